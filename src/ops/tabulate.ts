import type * as tf from '@tensorflow/tfjs-core';
import { getKernels } from '../kernels/backend.js';
import { derivatives } from '../kernels/formula/derivative.js';
import { entriesOf, formulaOf, Index } from '../kernels/formula/expression.js';
import type { Expression, Formula } from '../kernels/formula/expression.js';
import { writeShader } from '../kernels/formula/shader.js';
import type { Shader, ShaderRunner } from '../kernels/formula/shader.js';
import { evaluateInStockOps } from '../kernels/formula/stock.js';
import { webglFormulas } from '../kernels/formula/webgl.js';
import { webgpuFormulas } from '../kernels/formula/webgpu.js';
import { MAX_TURNS } from '../kernels/webgl/launcher.js';
import { isTracked, untracked, withGradient } from './tape.js';

export {
  constantEntriesOf,
  entriesOf,
  largestOver,
  sumOver,
} from '../kernels/formula/expression.js';
export type { Expression, Index } from '../kernels/formula/expression.js';

function shaderRunner(): ShaderRunner | undefined {
  const kernels = getKernels();
  return kernels === 'webgl' ? webglFormulas : kernels === 'webgpu' ? webgpuFormulas : undefined;
}

/** Whether a formula takes one launch, and not one for each of its steps. */
export function fusesFormulas(): boolean {
  return shaderRunner() !== undefined;
}

/**
 * The matrix of this shape whose entries a formula gives, differentiable in the matrices that it reads.
 * On WebGL and WebGPU it takes one launch, and one for each gradient. Elsewhere, and where a sum is
 * too long for that, it runs in stock ops.
 */
export function tabulate(shape: number[], entry: (i: Index, j: Index) => Expression): tf.Tensor {
  const formula = formulaOf(shape, entry);
  const runner = shaderRunner();
  if (!runner) return evaluateInStockOps(formula);
  const forward = writeShader(formula, runner.dialect);
  // This stands for the upstream gradient until there is one.
  const upstream = { shape } as tf.Tensor;
  const dEntry = entriesOf(upstream)(new Index(formula.row), new Index(formula.column));
  const gradients = isTracked() ? derivatives(formula, dEntry) : new Map<tf.Tensor, Formula>();
  const backward = [...gradients.values()].map((gradient) => writeShader(gradient, runner.dialect));
  if ([forward, ...backward].some(({ turns }) => turns > MAX_TURNS))
    return evaluateInStockOps(formula);

  const run = (
    shader: Shader,
    { row, column }: Formula,
    replace = (matrix: tf.Tensor) => matrix,
  ): tf.Tensor =>
    runner.run({ ...shader, matrices: shader.matrices.map(replace) }, [row.length, column.length]);
  const value = untracked(() => run(forward, formula));
  if (gradients.size === 0) return value;
  return withGradient(value, [...gradients.keys()], forward.matrices, (dOutput, saved) => {
    const replace = (matrix: tf.Tensor): tf.Tensor =>
      saved[forward.matrices.indexOf(matrix)] ?? dOutput;
    return [...gradients.values()].map((gradient, k) => run(backward[k], gradient, replace));
  });
}
