import * as tf from '@tensorflow/tfjs';

/** The shaders that `run` launches on WebGL, and the peak growth of the textures in use. */
export function webglCost(run) {
  const backend = tf.backend();
  const { gpgpu, numBytesInGPU: before } = backend;
  const { executeProgram } = gpgpu;
  let [launches, peak] = [0, before];
  gpgpu.executeProgram = () => {
    launches++;
    peak = Math.max(peak, backend.numBytesInGPU);
    executeProgram.call(gpgpu);
  };
  try {
    const result = run();
    return { result, launches, bytes: peak - before };
  } finally {
    gpgpu.executeProgram = executeProgram;
  }
}
