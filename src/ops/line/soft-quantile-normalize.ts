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
 * Gives each slice of `x` the distribution of `quantiles`, and keeps its order: `Π q`.
 * Differentiable in `x`, the quantiles and both sets of weights.
 *
 * ```js
 * softQuantileNormalize([0.3, -1.2, 2, 0.7], [0, 1, 10], { epsilon: 0.05 }).print();
 * ```
 *
 * @param quantiles Increasing values: `[m]` for all slices, or the shape of `x` with m along the
 *   axis for one target each.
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
