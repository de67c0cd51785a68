// The worker's side of a page. tf.js runs only here, so the page never waits for it.
import * as tf from '@tensorflow/tfjs';
import { setWasmPaths } from '@tensorflow/tfjs-backend-wasm';
import simd from '@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm';
import threaded from '@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-threaded-simd.wasm';
import plain from '@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm.wasm';
import { expose } from 'comlink';
import { isSoftware, rendererName } from './renderer.js';

// Otherwise tf.js may refuse a WebGL without a GPU. The page decides what to do about one.
tf.env().set('SOFTWARE_WEBGL_ENABLED', true);
setWasmPaths({
  'tfjs-backend-wasm.wasm': plain,
  'tfjs-backend-wasm-simd.wasm': simd,
  'tfjs-backend-wasm-threaded-simd.wasm': threaded,
});

/** What one step cost, and how many tensors are alive after it. */
export interface Reading {
  milliseconds: number;
  tensors: number;
}

export async function measure<Result extends object>(
  step: () => Promise<Result>,
): Promise<Result & Reading> {
  const start = performance.now();
  const result = await step();
  return { ...result, milliseconds: performance.now() - start, tensors: tf.memory().numTensors };
}

/** Runs `compute`, waits for its tensors' values without blocking, and frees all that it made. */
export async function readAll<Name extends string>(
  compute: () => Record<Name, tf.Tensor>,
): Promise<Record<Name, Float32Array>> {
  const tensors = tf.tidy(compute);
  try {
    const reads = Object.entries<tf.Tensor>(tensors).map(async ([name, tensor]) => [
      name,
      await tensor.data(),
    ]);
    return Object.fromEntries(await Promise.all(reads));
  } finally {
    tf.dispose(tensors);
  }
}

/** Whether the backend starts, and if so whether it only emulates a GPU. */
async function useBackend(name: string): Promise<'missing' | 'emulated' | 'ready'> {
  // Some phones draw only to half floats, which are too coarse for the solvers.
  if (name === 'webgl' && !tf.env().getBool('WEBGL_RENDER_FLOAT32_CAPABLE')) return 'missing';
  if (name === 'webgpu') {
    if (!(await navigator.gpu?.requestAdapter())) return 'missing';
    // Only a visitor who asks for it downloads it.
    await import('@tensorflow/tfjs-backend-webgpu');
  }
  if (!tf.findBackendFactory(name) || !(await tf.setBackend(name))) return 'missing';
  return isSoftware(await rendererName()) ? 'emulated' : 'ready';
}

export type Service = { useBackend: typeof useBackend };

/** Offers `methods` to the page. Calls take turns, so the backend never changes under one. */
export function serve(methods: Record<string, (...inputs: never[]) => unknown>): void {
  let queue: Promise<unknown> = Promise.resolve();
  const queued = Object.entries({ ...methods, useBackend }).map(([name, method]) => [
    name,
    (...inputs: [never]) => {
      const result = queue.then(() => method(...inputs));
      queue = result.catch(() => {});
      return result;
    },
  ]);
  expose(Object.fromEntries(queued));
}
