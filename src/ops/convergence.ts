import type * as tf from '@tensorflow/tfjs-core';
import { warnNotConverged } from '../checks/warn.js';
import { usesHostKernels } from '../kernels/backend.js';

/** Warns once of a solve that stopped short, on the backends where reading its error is free. */
export function checkConverged(caller: string, marginalError: tf.Tensor, tolerance: number): void {
  if (!usesHostKernels()) return;
  const worst = marginalError.dataSync<'float32'>().reduce((a, b) => Math.max(a, b));
  if (!(worst <= Math.fround(tolerance))) warnNotConverged(caller, worst, tolerance);
}
