import * as tf from '@tensorflow/tfjs-core';
import { checkNumber } from '../../checks/options.js';
import type { TensorInput } from '../input.js';
import type { LineOptions, MultiAxisOptions } from './options.js';
import { Slices } from './slices.js';
import type { Targets } from './slices.js';

/**
 * The `k` largest values of each slice, largest first. One target takes all the others. A slice
 * that has fewer than `k` values, once masked ones and those of no weight are left out, ends in zeros.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param k How many to keep, from 1 to the length of a slice.
 * @param options The smoothing `epsilon`, the `axis`, `weights` and a `mask`.
 * @returns The shape of `x`, with `k` along the axis.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range. Also if `k` is out of range.
 * @example
 * ```js
 * import { softTopK } from 'tfjs-ot';
 *
 * softTopK([0.3, -1.2, 2, 0.7], 2, { epsilon: 0 }).print(); // [2, 0.7]
 * ```
 */
export function softTopK(x: TensorInput, k: number, options: LineOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices({ caller: 'softTopK', descending: true }, x, options);
    const sorted = slices.sorted(topTargets(slices, k));
    return slices.layout.targetsFromRows(tf.slice(sorted, 0, [-1, k]));
  });
}

/**
 * How far each value is among the `k` largest of its slice, from 0 to 1. Without weights, a slice
 * sums to `k`, or to the number of its values if a mask leaves fewer.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param k How many to keep, from 1 to the length of a slice.
 * @param options The smoothing `epsilon`, the `axis`, `weights` and a `mask`.
 * @returns The memberships, shaped like `x`.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range. Also if `k` is out of range.
 * @example
 * ```js
 * import { softTopKMask } from 'tfjs-ot';
 *
 * softTopKMask([0.3, -1.2, 2, 0.7], 2).print(); // about [0, 0, 1, 1]
 * ```
 */
export function softTopKMask(x: TensorInput, k: number, options: MultiAxisOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices({ caller: 'softTopKMask', multiAxis: true }, x, options);
    const { n, supports } = slices;
    checkNumber('softTopKMask', 'k', k, { integer: true, min: 1, max: n });
    const weights =
      typeof supports === 'number'
        ? slices.constant([n - k, k])
        : tf.concat([tf.relu(tf.sub(supports, k)), tf.minimum(supports, k)], 1);
    return slices.layout.fromRows(slices.toSources({ weights }, slices.constant([0, 1])));
  });
}

/** For descending slices: `k` targets that take one value each, and a last that takes the rest. */
export function topTargets(slices: Slices, k: number): Targets {
  const { caller, n, supports } = slices;
  checkNumber(caller, 'k', k, { integer: true, min: 1, max: n });
  if (k === n) return slices.equalTargets(undefined, supports);
  if (typeof supports === 'number') {
    return { weights: slices.constant(new Float32Array(k + 1).fill(1).fill(n - k, k)) };
  }
  const rest = tf.relu(tf.sub(supports, k));
  const weights = tf.concat([tf.ones([supports.shape[0], k]), rest], 1);
  return { weights, counts: tf.minimum(supports, k + 1) };
}
