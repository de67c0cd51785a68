import * as tf from '@tensorflow/tfjs';

/** Puts `fallback` where a non-negative tensor is zero. Unlike a comparison, it has a gradient. */
export function replaceZeros(tensor: tf.Tensor, fallback: tf.Tensor | number): tf.Tensor {
  return tensor.add(tf.sub(1, tf.step(tensor)).mul(fallback));
}
