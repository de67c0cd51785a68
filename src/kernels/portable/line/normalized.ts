// What ./kernels.ts hands to the entropic and the exact kernels, and what it asks of them.
import type * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../line.js';

/** The inputs with a row for every slice, and the weights normalised as `a` and `b`. */
export interface NormalizedInputs extends LineInputs {
  weights: tf.Tensor;
  a: tf.Tensor;
  b: tf.Tensor;
}

/** The gradients for `a` and `b` may be off by a constant in each row, and absent for constants. */
export type NormalizedGradients = { x: tf.Tensor } & Partial<
  Record<'a' | 'b' | 'carried', tf.Tensor>
>;

/** As `LineKernels`. */
export interface NormalizedKernels {
  forward(
    inputs: NormalizedInputs,
    settings: LineKernelSettings,
  ): ReturnType<LineKernels['forward']>;
  backward(
    inputs: NormalizedInputs,
    saved: tf.Tensor[],
    dOutput: tf.Tensor,
    settings: LineKernelSettings,
  ): NormalizedGradients;
}
