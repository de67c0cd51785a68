// The two builds of ./solver/, behind one interface.
import { borrowSimdHeap } from '../wasm/heap.js';
import { LINE_MODULE } from '../wasm/line.generated.js';
import * as javaScript from './solver/exports.js';

export type SolverExports = typeof javaScript;

export interface Runtime {
  readonly exports: SolverExports;
  /** False once another borrower has taken the memory, and with it every solver in it. */
  isCurrent(): boolean;
  /** An array that an export returned, as one that JavaScript can use until the memory next grows. */
  view(array: Float64Array): Float64Array;
}

export const JAVASCRIPT: Runtime = {
  exports: javaScript,
  isCurrent: () => true,
  view: (array) => array,
};

/** Borrows the shared memory, which the solver grows past `bytes` if it needs to. */
export function webAssemblyRuntime(bytes: number): Runtime | undefined {
  const heap = borrowSimdHeap<SolverExports & { resetHeap(): void }>(LINE_MODULE, bytes);
  if (!heap) return undefined;
  heap.exports.resetHeap();
  let words = new Uint32Array(heap.buffer);
  return {
    exports: heap.exports,
    isCurrent: () => heap.isCurrent,
    view(pointer) {
      // The pointer is to the array's first entry. Just before that is its size in bytes.
      const start = Number(pointer) >>> 0;
      if (words.length === 0) words = new Uint32Array(heap.buffer);
      const bytes = words[start / 4 - 1];
      return new Float64Array(heap.buffer, start, bytes / 8);
    },
  };
}
