import * as tf from '@tensorflow/tfjs-core';
import { entryError } from '../../checks/arrays.js';
import { describeShape, describeValue } from '../../checks/describe.js';
import type { FlatArray } from '../../checks/read-array.js';
import type { DenseOutputs, WarmStart } from '../../kernels/dense.js';
import { findRange } from '../../numeric/dense/cost.js';
import { checkConverged } from '../convergence.js';
import {
  batchShapeOf,
  checkProblemSize,
  denseSettings,
  kernelsFor,
  readWeights,
  repeatRows,
  toBatchRows,
  toMarginals,
} from './options.js';
import type { TransportOptions } from './options.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { untracked, withGradient } from '../tape.js';

export interface SinkhornOptions extends TransportOptions {
  /** The potentials of a nearby problem, such as an earlier result. They change only the time taken. */
  initial?: { f: TensorInput; g: TensorInput };
}

/** All but `marginalError` are differentiable. */
export type SinkhornResult = {
  /** `[..., n, m]`: P = exp((f ⊕ g − C) / ε). */
  plan: tf.Tensor;
  /** `[...]`: ⟨P, C⟩. */
  transportCost: tf.Tensor;
  /** `[...]`: the minimum, ⟨P, C⟩ + ε Σ P (log P − 1), with the penalties if there are any. */
  value: tf.Tensor;
  /** `[..., n]`: the sources' potential. When balanced, the two are shifted so that Σ a f = Σ b g. */
  f: tf.Tensor;
  /** `[..., m]`: the targets' potential. */
  g: tf.Tensor;
  /** `[...]`: the L1 distance of the plan's sums from what they should be, over its mass. */
  marginalError: tf.Tensor;
};

/**
 * Entropic optimal transport: the plan P whose rows sum to the weights and whose columns sum to
 * the target weights, with the least `⟨P, C⟩ + ε Σ P (log P − 1)`. Differentiable in the cost and
 * both weights. By default ε is 0.05 times the standard deviation of the cost, and `epsilon: 0`
 * solves the linear programme.
 *
 * @param cost `[n, m]`, or `[..., n, m]` for a batch. Infinity forbids a pair. One cost may serve a
 *   batch of weights.
 * @param options The weights, ε, a penalty for unbalanced transport, and a warm start.
 * @returns The plan, its cost, the minimum and the potentials.
 * @throws RangeError if a shape or a value is wrong, or the forbidden pairs leave no plan.
 * @example
 * ```js
 * import { sinkhorn } from 'tfjs-ot';
 *
 * const { plan } = sinkhorn([[0, 1], [1, 0]], { weights: [1, 3], epsilon: 0.1 });
 * plan.print();
 * ```
 */
export function sinkhorn(cost: TensorInput, options: SinkhornOptions = {}): SinkhornResult {
  return sinkhornAs('sinkhorn', cost, options);
}

/** `sinkhorn`, with another op's name on its errors and warnings. */
export function sinkhornAs(
  caller: string,
  input: TensorInput,
  options: SinkhornOptions,
): SinkhornResult {
  return tf.tidy(() => {
    const settings = denseSettings(caller, options, ['initial']);
    const tensor = toTensor(caller, 'cost', input, checkCost);
    if (tensor.rank < 2) {
      throw new RangeError(
        `${caller}: cost must have shape [..., n, m], not ${describeShape(tensor.shape)}`,
      );
    }
    const given = readWeights(caller, options);
    const batchShape = batchShapeOf(tensor.shape.slice(0, -2), given);
    const [n, m] = tensor.shape.slice(-2);
    checkProblemSize(caller, n, m);
    const inputs = {
      cost: tf.reshape(tensor, [-1, n, m]),
      ...toMarginals(caller, given, settings, batchShape, n, m),
    };
    const initial = toWarmStart(caller, options.initial, batchShape, n, m);
    const kernels = kernelsFor(settings);
    const solution = untracked(() => kernels.solve(inputs, settings, initial));
    if (settings.epsilon !== 0) checkConverged(caller, solution.marginalError, settings.tolerance);

    // Each output has a backward pass of its own, so only those that the loss uses are run.
    const sources = [inputs.cost, inputs.weights, inputs.targetWeights];
    const output = (name: keyof DenseOutputs): tf.Tensor =>
      tf.reshape(
        withGradient(
          solution[name],
          sources,
          [...sources, ...solution.state],
          (upstream, saved) => {
            const [cost, weights, targetWeights, ...state] = saved;
            const found = kernels.gradient(
              { cost, weights, targetWeights },
              state,
              { [name]: upstream },
              settings,
            );
            return [found.cost, found.weights, found.targetWeights];
          },
        ),
        [...batchShape, ...solution[name].shape.slice(1)],
      );
    return {
      plan: output('plan'),
      transportCost: output('transportCost'),
      value: output('value'),
      f: output('f'),
      g: output('g'),
      marginalError: tf.reshape(solution.marginalError, batchShape),
    };
  });
}

function checkCost(caller: string, name: string, array: FlatArray): void {
  const values = array.values as Float32Array;
  if (findRange(values).low > -Infinity) return;
  const at = values.findIndex((entry) => !(entry > -Infinity));
  throw entryError(caller, name, array, at, 'it must be finite, or Infinity to forbid the pair');
}

function toWarmStart(
  caller: string,
  initial: SinkhornOptions['initial'],
  batchShape: number[],
  n: number,
  m: number,
): WarmStart | undefined {
  if (initial === undefined) return undefined;
  if (initial?.f === undefined || initial.g === undefined) {
    throw new TypeError(`${caller}: initial must hold f and g, not ${describeValue(initial)}`);
  }
  const toRows = (key: keyof WarmStart, length: number): tf.Tensor => {
    const name = `initial.${key}`;
    const rows = toBatchRows(
      caller,
      name,
      toTensor(caller, name, initial[key]),
      batchShape,
      length,
    );
    return repeatRows(rows, tf.util.sizeFromShape(batchShape));
  };
  return { f: toRows('f', n), g: toRows('g', m) };
}
