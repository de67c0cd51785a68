import * as tf from '@tensorflow/tfjs-core';
import type { TensorInput } from '../input.js';
import type { OrderOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * Sorts each slice: `Pᵀ x / c`. With `numTargets`, gives the means of that many equal bins.
 * Under a mask, the values that are left come first, and then zeros.
 *
 * ```js
 * softSort([0.3, -1.2, 2, 0.7], { epsilon: 0.05 }).print();
 * ```
 */
export function softSort(x: TensorInput, options: OrderOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices(
      { caller: 'softSort', options: ['descending', 'numTargets'] },
      x,
      options,
    );
    return slices.layout.targetsFromRows(slices.sorted(slices.equalTargets(options.numTargets)));
  });
}
