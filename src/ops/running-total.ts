import * as tf from '@tensorflow/tfjs-core';

/**
 * `tf.cumsum` along the last axis, with a gradient that is right on every backend. The stock one
 * is a reverse cumsum, and WebGPU's keeps the first length that it is given.
 */
export function runningTotal(values: tf.Tensor): tf.Tensor {
  // The axis must not be given as −1.
  const last = values.rank - 1;
  return tf.customGrad(() => ({
    value: tf.cumsum(values, last),
    gradFunc: (upstream: tf.Tensor) =>
      tf.reverse(tf.cumsum(tf.reverse(upstream, last), last), last),
  }))(values);
}
