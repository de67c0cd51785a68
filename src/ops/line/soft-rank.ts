import * as tf from '@tensorflow/tfjs-core';
import type { FlatArray } from '../../checks/read-array.js';
import type { TensorInput } from '../input.js';
import { runningTotal } from '../running-total.js';
import { normalizeWeights } from '../weights.js';
import type { MultiAxisOptions, OrderOptions } from './options.js';
import { Slices } from './slices.js';
import type { Targets } from './slices.js';

export interface SoftRankOptions extends MultiAxisOptions, Omit<OrderOptions, 'axis'> {
  /** The targets' weights, from that of the smallest values to that of the largest. Default: equal. */
  targetWeights?: TensorInput;
}

/**
 * The rank of each value in its slice, from 1 to n, with a gradient. Here n counts the values that
 * have weight and are not masked. Ties share their rank.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param options The smoothing `epsilon`, the `axis`, a `mask`, and the order.
 * @returns The ranks, shaped like `x`.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range.
 * @example
 * ```js
 * import { softRank } from 'tfjs-ot';
 *
 * softRank([0.3, -1.2, 2, 0.7], { epsilon: 0.001 }).print(); // about [2, 1, 4, 3]
 * ```
 */
export function softRank(x: TensorInput, options: SoftRankOptions = {}): tf.Tensor {
  return ranksAs('softRank', 'x', x, options);
}

/** `softRank`, with other names for the function and its input in errors and warnings. */
export function ranksAs(
  caller: string,
  input: string,
  x: TensorInput | FlatArray,
  options: SoftRankOptions,
): tf.Tensor {
  return tf.tidy(() => {
    const ownOptions = ['descending', 'numTargets', 'targetWeights'] as const;
    const slices = new Slices({ caller, input, options: ownOptions, multiAxis: true }, x, options);
    const { targetWeights, numTargets } = options;
    let targets = slices.targets(targetWeights, numTargets, slices.supports);
    let ranks: tf.Tensor;
    if (targetWeights === undefined) {
      ranks = ranksOfEqualTargets(slices, targets);
    } else {
      if (slices.descending) targets = { weights: tf.reverse(targets.weights, 1) };
      const b = normalizeWeights(targets.weights);
      ranks = tf.add(tf.mul(tf.sub(runningTotal(b), tf.div(b, 2)), slices.supports), 0.5);
    }
    return slices.layout.fromRows(slices.toSources(targets, ranks));
  });
}

function ranksOfEqualTargets(slices: Slices, { weights, counts }: Targets): tf.Tensor {
  const m = weights.size;
  const spread = (count: number, offset: number): tf.Tensor => {
    const ranks = new Float32Array(m);
    for (let j = 0; j < m; j++) ranks[j] = (count * (j + 0.5)) / m + offset;
    return slices.constant(ranks);
  };
  // With a target for each value, the ranks are 1, 2, … however many there are.
  if (counts !== undefined) return spread(m, 0.5);
  const { supports } = slices;
  if (typeof supports === 'number') return spread(supports, 0.5);
  return tf.add(tf.mul(spread(1, 0), supports), 0.5);
}
