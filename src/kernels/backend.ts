import * as tf from '@tensorflow/tfjs-core';
import { checkChoice } from '../checks/options.js';

/** The backends whose tensors can live in main memory. */
const HOST_BACKENDS: readonly string[] = ['cpu', 'wasm', 'tensorflow'];

const CHOICES = ['auto', 'host', 'portable'] as const;
export type KernelChoice = (typeof CHOICES)[number];

let choice: KernelChoice = 'auto';

/**
 * Chooses the kernels of all later calls.
 * - `'host'`: WebAssembly and float64 on the CPU. On a GPU backend it reads tensors back.
 * - `'portable'`: stock tf.js ops, which read nothing back.
 * - `'auto'`, the default: host on cpu, wasm, tfjs-node and WebGL 1, fused shaders on webgl and webgpu,
 *   and portable on tfjs-node-gpu and any other backend.
 *
 * ```js
 * setKernels('portable');
 * ```
 */
export function setKernels(kernels: KernelChoice): void {
  choice = checkChoice('setKernels', 'kernels', kernels, CHOICES);
}

/**
 * The kernels that run on the current backend.
 *
 * ```js
 * console.log(getKernels());
 * ```
 */
export function getKernels(): 'host' | 'webgl' | 'webgpu' | 'portable' {
  // Asking for the backend itself starts the default one if none has been chosen.
  const backend = tf.backend() as { isGPUPackage?: boolean };
  const name = tf.getBackend();
  if (choice !== 'auto') return choice;
  if (name === 'webgpu') return 'webgpu';
  if (name === 'webgl' && tf.env().getNumber('WEBGL_VERSION') >= 2) return 'webgl';
  // WebGL 1 cannot run the shaders, and some drivers round its stock ops too coarsely for a solver.
  if (name === 'webgl' && tf.env().getBool('WEBGL_RENDER_FLOAT32_ENABLED')) return 'host';
  // tfjs-node and tfjs-node-gpu register the same name.
  return HOST_BACKENDS.includes(name) && !backend.isGPUPackage ? 'host' : 'portable';
}

/** Whether host kernels run, which is also when ops may read their tensors. */
export function usesHostKernels(): boolean {
  return getKernels() === 'host';
}
