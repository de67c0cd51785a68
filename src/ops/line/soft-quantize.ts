import * as tf from '@tensorflow/tfjs-core';
import { checkNumber } from '../../checks/options.js';
import type { TensorInput } from '../input.js';
import type { MultiAxisOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * Splits each slice into `numLevels` bins of equal weight, and replaces each value by the mean of
 * its bin.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param numLevels The number of bins.
 * @param options The smoothing `epsilon`, the `axis`, `weights` and a `mask`.
 * @returns The new values, shaped like `x`.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range. Also if `numLevels` is not a positive integer.
 * @example
 * ```js
 * import { softQuantize } from 'tfjs-ot';
 *
 * softQuantize([0.3, -1.2, 2, 0.7], 2).print(); // about [-0.45, -0.45, 1.35, 1.35]
 * ```
 */
export function softQuantize(
  x: TensorInput,
  numLevels: number,
  options: MultiAxisOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices({ caller: 'softQuantize', multiAxis: true }, x, options);
    checkNumber('softQuantize', 'numLevels', numLevels, { integer: true, min: 1 });
    const targets = slices.equalTargets(numLevels);
    return slices.layout.fromRows(slices.toSources(targets, slices.sorted(targets)));
  });
}
