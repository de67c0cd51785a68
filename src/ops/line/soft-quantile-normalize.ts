import * as tf from '@tensorflow/tfjs-core';
import { checkIncreasing, checkWeights } from '../../checks/arrays.js';
import type { TensorInput } from '../input.js';
import type { LineOptions } from './options.js';
import { Slices } from './slices.js';

export interface SoftQuantileNormalizeOptions extends LineOptions {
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
    const slices = new Slices('softQuantileNormalize', x, options, ['targetWeights']);
    const values = slices.along('quantiles', quantiles, checkIncreasing);
    const m = values.shape[1];
    const targetWeights =
      options.targetWeights === undefined
        ? slices.uniformTargets(m)
        : slices.along('targetWeights', options.targetWeights, checkWeights, m);
    return slices.fromRows(slices.transport('toSources', targetWeights, values).output);
  });
}
