import * as tf from '@tensorflow/tfjs';

/** The backends whose tensors live in main memory. */
export const HOST_BACKENDS: readonly string[] = ['cpu', 'wasm', 'tensorflow'];

/** Whether host kernels run, which is also when reading a tensor costs no trip to a device. */
export function usesHostKernels(): boolean {
  // Asking for the backend itself starts the default one if none has been chosen.
  tf.backend();
  return HOST_BACKENDS.includes(tf.getBackend());
}
