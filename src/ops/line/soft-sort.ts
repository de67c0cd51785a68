import * as tf from '@tensorflow/tfjs-core';
import { checkBoolean } from '../../checks/options.js';
import type { TensorInput } from '../input.js';
import type { OrderOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * Sorts each slice: `Pᵀ x / c`. With `numTargets`, gives the means of that many equal bins.
 *
 * ```js
 * softSort([0.3, -1.2, 2, 0.7], { epsilon: 0.05 }).print();
 * ```
 */
export function softSort(x: TensorInput, options: OrderOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices('softSort', x, options, ['descending', 'numTargets']);
    const descending = checkBoolean('softSort', 'descending', options.descending ?? false);
    const targets = slices.uniformTargets(options.numTargets);
    const { output } = slices.transport('toTargets', targets, slices.x);
    return slices.fromRows(descending ? tf.reverse(output, 1) : output);
  });
}
