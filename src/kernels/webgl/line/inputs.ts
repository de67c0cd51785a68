// How the line's shaders read their inputs and write their results, with masks and ragged targets.
import type * as tf from '@tensorflow/tfjs-core';
import { isPerTarget, variableInputs } from '../../line.js';
import type { InputName, LineGradients, LineInputs, LineKernelSettings } from '../../line.js';
import { Launcher } from '../launcher.js';
import type { Batch, Grids } from '../launcher.js';

/**
 * A launcher with the uniforms `n` and `m`, and a function for each input. What is absent reads as 0.
 * `method.functions` must define `isFilled()` and `isInvalid()`, which speak of the whole slice.
 */
export function lineLauncher(
  inputs: LineInputs,
  { readout }: LineKernelSettings,
  dOutput: tf.Tensor | undefined,
  method: Omit<Batch, 'count' | 'matrices'>,
): Launcher {
  const { x, weights, targetWeights, carried, mask, targetCounts } = inputs;
  const [count, n] = x.shape;
  const reader = (name: string, isThere: string, value: string): string =>
    `float ${name}(int k) { return ${isThere} ? ${value} : 0.; }`;
  const carriedIsThere = isPerTarget('carried', readout) ? AT_TARGET : AT_SOURCE;
  return new Launcher({
    ...method,
    count,
    integers: { n, m: targetWeights.shape[1]!, ...method.integers },
    matrices: {
      givenX: x,
      givenWeights: weights,
      givenTargetWeights: targetWeights,
      givenCarried: carried,
      givenDOutput: dOutput,
      mask,
      targetCounts,
    },
    functions: {
      isTotal: 'bool isTotal(float weight) { return isFinite(weight) && weight > 0.; }',
      targetCount: `int targetCount() { return ${targetCounts ? 'min(int(targetCounts(0)), m)' : 'm'}; }`,
      hasSource: `bool hasSource(int i) { return ${mask ? 'mask(i) > 0.' : 'true'}; }`,
      hasTarget: `bool hasTarget(int j) { return ${targetCounts ? 'j < targetCount()' : 'true'}; }`,
      x: reader('x', AT_SOURCE, 'givenX(k)'),
      weights: reader('weights', AT_SOURCE, weights ? 'givenWeights(k)' : '1.'),
      targetWeights: reader('targetWeights', AT_TARGET, 'givenTargetWeights(k)'),
      carried: reader('carried', carriedIsThere, 'givenCarried(k)'),
      dOutput: reader('dOutput', OUTPUT_IS_THERE[readout], 'givenDOutput(k)'),
      ...method.functions,
    },
  });
}

const AT_SOURCE = 'hasSource(k)';
const AT_TARGET = 'hasTarget(k)';
const OUTPUT_IS_THERE = {
  toSources: AT_SOURCE,
  toTargets: AT_TARGET,
  plan: 'hasSource(k / m) && hasTarget(k % m)',
};

export function sizesOf({ batch }: Launcher): Record<'count' | 'n' | 'm', number> {
  return { count: batch.count, n: batch.integers!.n, m: batch.integers!.m };
}

/** A device cannot throw, so a slice with bad values or weights gives NaN. */
function guarded(isThere: string, expression: string): string {
  return `!(isFilled() && ${isThere}) ? 0. : isInvalid() ? NAN : (${expression})`;
}

/** The kernel's `output`, whose entry k of each slice is `expression`. */
export function writeOutput(
  gl: Launcher,
  grids: Grids,
  { readout }: LineKernelSettings,
  expression: string,
): tf.Tensor {
  const { count, n, m } = sizesOf(gl);
  const sides = { toSources: [n], toTargets: [m], plan: [n, m] }[readout];
  return gl.matrix([count, ...sides], grids, guarded(OUTPUT_IS_THERE[readout], expression));
}

export function writeMarginalError(gl: Launcher, grids: Grids, expression: string): tf.Tensor {
  return gl.matrix([gl.batch.count], grids, guarded('true', expression));
}

/** The gradient of each input that needs one. */
export function writeGradients(
  gl: Launcher,
  grids: Grids,
  inputs: LineInputs,
  settings: LineKernelSettings,
  expressions: Record<InputName, string>,
): LineGradients {
  const gradients: LineGradients = {};
  for (const name of variableInputs(inputs, settings)) {
    const isThere = isPerTarget(name, settings.readout) ? AT_TARGET : AT_SOURCE;
    gradients[name] = gl.matrix(inputs[name]!.shape, grids, guarded(isThere, expressions[name]));
  }
  return gradients;
}

/** The grids that `forward` saved under `names`, in that order. */
export function namedGrids(names: readonly string[], saved: tf.Tensor[]): Grids {
  return Object.fromEntries(names.map((name, k) => [name, saved[k]]));
}
