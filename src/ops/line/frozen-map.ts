import * as tf from '@tensorflow/tfjs-core';
import { replaceZeros } from '../replace-zeros.js';

/** One increasing function for each row, fixed by the slice that it was solved on. */
export interface FrozenMap {
  /** [rows, 1] */
  mean: tf.Tensor;
  /** [rows, 1]; zero makes the row's function constant. */
  deviation: tf.Tensor;
  /** The transport's dual potential on the m quantiles, [rows, m]. */
  potential: tf.Tensor;
  /** [rows or 1, m] */
  quantiles: tf.Tensor;
  epsilon: number;
}

/** Maps each entry of `x`, [rows, n], on its own, in stock ops. */
export function applyFrozenMap(x: tf.Tensor, map: FrozenMap): tf.Tensor {
  return tf.tidy(() => {
    const { mean, deviation, potential, quantiles, epsilon } = map;
    const m = potential.shape[1]!;
    const inverseDeviation = tf.div(tf.step(deviation), replaceZeros(deviation, 1));
    const scores = tf.mul(tf.sub(x, mean), inverseDeviation);
    const grid = tf.div(tf.range(0, m), Math.max(m - 1, 1));
    // The gradient of squaredDifference throws when it broadcasts.
    const cost = tf.square(tf.sub(tf.expandDims(tf.sigmoid(scores), 2), grid));
    const plan = tf.softmax(tf.sub(tf.expandDims(potential, 1), tf.div(cost, epsilon)));
    return tf.sum(tf.mul(plan, tf.expandDims(quantiles, 1)), 2);
  });
}
