import * as tf from '@tensorflow/tfjs-core';
import { checkIncreasing } from '../../checks/arrays.js';
import type { TensorInput } from '../input.js';
import type { MultiAxisOptions } from './options.js';
import { Slices } from './slices.js';

export interface SoftQuantileNormalizeOptions extends MultiAxisOptions {
  /** The quantiles' weights, shaped as they may be. Default: equal. */
  targetWeights?: TensorInput;
}

/**
 * Gives each slice of `x` the distribution of `quantiles`, and keeps its order.
 * Differentiable in `x`, the quantiles and both sets of weights.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param quantiles Increasing values: `[m]` for all slices, or the shape of `x` with m along the
 *   axis for one target each.
 * @param options The smoothing `epsilon`, the `axis`, a `mask`, and the quantiles' weights.
 * @returns The new values, shaped like `x`.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range. Also if the quantiles are out of order.
 * @example
 * ```js
 * import { softQuantileNormalize } from 'tfjs-ot';
 *
 * softQuantileNormalize([0.3, -1.2, 2], [0, 1, 10], { epsilon: 0 }).print(); // [1, 0, 10]
 * ```
 */
export function softQuantileNormalize(
  x: TensorInput,
  quantiles: TensorInput,
  options: SoftQuantileNormalizeOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const operator = {
      caller: 'softQuantileNormalize',
      options: ['targetWeights'] as const,
      multiAxis: true,
    };
    const slices = new Slices(operator, x, options);
    const values = slices.perTarget('quantiles', quantiles, checkIncreasing);
    const targets = slices.targets(options.targetWeights, values.shape[1]);
    return slices.layout.fromRows(slices.toSources(targets, values));
  });
}
