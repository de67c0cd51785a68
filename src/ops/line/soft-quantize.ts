import * as tf from '@tensorflow/tfjs-core';
import { checkNumber } from '../../checks/options.js';
import type { TensorInput } from '../input.js';
import type { MultiAxisOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * Splits each slice into `numLevels` bins of equal weight, and replaces each value by the mean of
 * its bin: `Π (Pᵀ x / c)`.
 *
 * ```js
 * softQuantize([0.3, -1.2, 2, 0.7], 2).print();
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
