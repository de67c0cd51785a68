import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';

/** The shaders that `run` dispatches on WebGPU, and the peak growth of the buffers in use. */
export function webgpuCost<Result>(run: () => Result) {
  const backend = tf.backend() as WebGPUBackend;
  const original = Reflect.get(backend, 'recordAndSubmit');
  const before = backend.bufferManager.numBytesUsed;
  let launches = 0;
  let peak = before;
  Reflect.set(backend, 'recordAndSubmit', (...args: unknown[]) => {
    launches++;
    peak = Math.max(peak, backend.bufferManager.numBytesUsed);
    original.apply(backend, args);
  });
  try {
    const result = run();
    return { result, launches, bytes: peak - before };
  } finally {
    Reflect.set(backend, 'recordAndSubmit', original);
  }
}
