import * as tf from '@tensorflow/tfjs-core';
import { checkNumber } from '../../checks/options.js';
import type { TensorInput } from '../input.js';
import type { LineOptions } from './options.js';
import { Slices } from './slices.js';

/**
 * The `k` largest values of each slice, largest first. One target takes all the others, so the
 * cost grows with n·k.
 *
 * ```js
 * softTopK([0.3, -1.2, 2, 0.7], 2).print();
 * ```
 */
export function softTopK(x: TensorInput, k: number, options: LineOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices('softTopK', x, options);
    checkNumber('softTopK', 'k', k, { integer: true, min: 1, max: slices.n });
    const fillers = k < slices.n ? 1 : 0;
    const weights = new Float32Array(fillers + k).fill(1).fill(slices.n - k, 0, fillers);
    const targets = tf.tensor(weights, [1, weights.length]);
    const { output } = slices.transport('toTargets', targets, slices.x);
    return slices.fromRows(tf.reverse(tf.slice(output, [0, fillers], [-1, k]), 1));
  });
}

/**
 * How far each value is among the `k` largest of its slice, from 0 to 1. Without weights, a slice
 * sums to `k`.
 *
 * ```js
 * softTopKMask([0.3, -1.2, 2, 0.7], 2, { epsilon: 0.1 }).print();
 * ```
 */
export function softTopKMask(x: TensorInput, k: number, options: LineOptions = {}): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices('softTopKMask', x, options);
    checkNumber('softTopKMask', 'k', k, { integer: true, min: 1, max: slices.n });
    const targets = tf.tensor([[slices.n - k, k]]);
    return slices.fromRows(slices.transport('toSources', targets, tf.tensor([[0, 1]])).output);
  });
}
