import * as tf from '@tensorflow/tfjs-core';
import { checkChoice } from '../checks/options.js';

/** The backends whose tensors can live in main memory. */
const HOST_BACKENDS: readonly string[] = ['cpu', 'wasm', 'tensorflow'];

const CHOICES = ['auto', 'host', 'portable'] as const;
/** @useDeclaredType */
export type KernelChoice = (typeof CHOICES)[number];

let choice: KernelChoice = 'auto';

/**
 * Chooses the kernels of all later calls.
 * - `'host'`: WebAssembly and float64 on the CPU. On a GPU backend it reads tensors back.
 * - `'portable'`: stock tf.js ops, which read nothing back.
 * - `'auto'`, the default: host on cpu, wasm, tfjs-node and WebGL 1, fused shaders on webgl and webgpu,
 *   and portable on tfjs-node-gpu and any other backend.
 *
 * @param kernels One of the three choices.
 * @throws If it is none of them.
 * @example
 * ```js
 * import { getKernels, setKernels } from 'tfjs-ot';
 *
 * setKernels('portable');
 * console.log(getKernels()); // portable
 * setKernels('auto');
 * ```
 */
export function setKernels(kernels: KernelChoice): void {
  choice = checkChoice('setKernels', 'kernels', kernels, CHOICES);
}

/**
 * The kernels that run on the current backend.
 *
 * @returns Their name. See `setKernels`.
 * @throws If tf.js's backend has not finished starting: `await tf.ready()` first.
 * @example
 * ```js
 * import { getKernels } from 'tfjs-ot';
 *
 * console.log(getKernels()); // host, on the cpu backend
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
