import * as tf from '@tensorflow/tfjs-core';
import { checkBoolean } from '../../checks/options.js';
import type { TensorInput } from '../input.js';
import type { OrderOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * The rank of each value in its slice, from 1 to n: `Π (n (cumsum b − b/2) + ½)`.
 * Ties share their rank.
 *
 * ```js
 * softRank([0.3, -1.2, 2, 0.7], { epsilon: 0.05 }).print();
 * ```
 */
export function softRank(x: TensorInput, options: OrderOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices('softRank', x, options, ['descending', 'numTargets']);
    const descending = checkBoolean('softRank', 'descending', options.descending ?? false);
    const targets = slices.uniformTargets(options.numTargets);
    const m = targets.size;
    const ranks = new Float32Array(m).map((_, j) => (slices.n * (j + 0.5)) / m + 0.5);
    const carried = tf.tensor(descending ? ranks.reverse() : ranks, [1, m]);
    return slices.fromRows(slices.transport('toSources', targets, carried).output);
  });
}
