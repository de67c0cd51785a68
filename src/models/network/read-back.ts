import * as tf from '@tensorflow/tfjs';

/** tf.js waits for WebGL on timers, which a hidden tab slows. Blocking there holds up no one. */
export async function readBack(tensor: tf.Tensor): Promise<Float32Array> {
  const isHidden = typeof document === 'object' && document.hidden;
  if (isHidden && tf.getBackend() === 'webgl') return tensor.dataSync<'float32'>();
  return tensor.data<'float32'>();
}
