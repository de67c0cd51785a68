import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';

export * as webgpu from './webgpu-probes.js';
export { measure } from './measure.js';
export * as training from './training-probes.js';
export * as webgl from './webgl-probes.js';
export * as webglLine from './webgl-line-probes.js';

/** With no forwarding of small tensors to the CPU, so that the shaders really run. */
export async function start(backend) {
  tf.env().set('SOFTWARE_WEBGL_ENABLED', true);
  tf.env().set('WEBGL_CPU_FORWARD', false);
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  if (!(await tf.setBackend(backend))) throw new Error(`The ${backend} backend did not start.`);
}
