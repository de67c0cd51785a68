import * as tf from '@tensorflow/tfjs-core';

/** Puts `fallback` where a non-negative tensor is zero. Unlike a comparison, it has a gradient. */
export function replaceZeros(tensor: tf.Tensor, fallback: tf.Tensor | number): tf.Tensor {
  return tf.add(tensor, tf.mul(tf.sub(1, tf.step(tensor)), fallback));
}
