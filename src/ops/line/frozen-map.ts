import * as tf from '@tensorflow/tfjs';
import { replaceZeros } from '../replace-zeros.js';

/** One increasing function for each row, fixed by the slice that it was solved on. */
export interface FrozenMap {
  /** [rows, 1] */
  mean: tf.Tensor;
  /** [rows, 1]; zero makes the row's function constant. */
  deviation: tf.Tensor;
  /** h, [rows, m] */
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
    const scores = x.sub(mean).mul(tf.step(deviation).div(replaceZeros(deviation, 1)));
    const grid = tf.range(0, m).div(Math.max(m - 1, 1));
    // The gradient of squaredDifference throws when it broadcasts.
    const cost = tf.sigmoid(scores).expandDims(2).sub(grid).square();
    const plan = tf.softmax(potential.expandDims(1).sub(cost.div(epsilon)));
    return plan.mul(quantiles.expandDims(1)).sum(2);
  });
}
