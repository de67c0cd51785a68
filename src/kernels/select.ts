import type { DenseKernels } from './dense.js';
import { hostDenseKernels } from './host/dense.js';
import { hostLineKernels } from './host/line.js';
import type { LineKernels } from './line.js';

/** The kernels for the current backend. */
export function lineKernels(): LineKernels {
  return hostLineKernels;
}

export function denseKernels(): DenseKernels {
  return hostDenseKernels;
}
