import * as tf from '@tensorflow/tfjs-core';
import type { TensorInput } from '../input.js';
import type { OrderOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * Sorts each slice, with a gradient. With `numTargets`, gives the means of that many equal bins.
 * Under a mask, the values that are left come first, and then zeros.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param options The smoothing `epsilon`, the `axis`, a `mask`, and the order.
 * @returns The sorted values, shaped like `x` but with `numTargets` along the axis.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range.
 * @example
 * ```js
 * import { softSort } from 'tfjs-ot';
 *
 * softSort([0.3, -1.2, 2, 0.7], { epsilon: 0.05 }).print(); // [-1.01, 0.25, 0.76, 1.80]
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
