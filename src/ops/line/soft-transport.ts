import * as tf from '@tensorflow/tfjs-core';
import type { TensorInput } from '../input.js';
import type { TargetCountOptions } from './options.js';
import { Slices } from './slices.js';

export interface SoftTransportOptions extends TargetCountOptions {
  /** `[m]` for all slices, or the shape of `x` with m along the axis. Default: equal. */
  targetWeights?: TensorInput;
}

export type SoftTransportResult = {
  /** P, as `[...other axes, n, m]`. Its rows sum to the weights, and all of it to 1. */
  plan: tf.Tensor;
  /** How far the columns' sums are from the target weights, in all, for each slice. */
  marginalError: tf.Tensor;
};

/**
 * The plan that takes each slice to increasing targets. With as many targets as values,
 * `n · plan` is a soft permutation matrix.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param options The smoothing `epsilon`, the `axis`, a `mask`, and the number or the weights of
 *   the targets.
 * @returns The plan of each slice, and how well it meets the targets.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range. Also if the plans have more than 2²⁸ entries.
 * @example
 * ```js
 * import { softTransport } from 'tfjs-ot';
 *
 * softTransport([0.3, -1.2, 2, 0.7]).plan.mul(4).print();
 * ```
 */
export function softTransport(
  x: TensorInput,
  options: SoftTransportOptions = {},
): SoftTransportResult {
  return tf.tidy(() => {
    const ownOptions = ['targetWeights', 'numTargets'] as const;
    const slices = new Slices({ caller: 'softTransport', options: ownOptions }, x, options);
    const targets = slices.targets(options.targetWeights, options.numTargets);
    const { output, marginalError } = slices.plans(targets);
    const { batchShape } = slices.layout;
    return {
      plan: tf.reshape(output, [...batchShape, ...output.shape.slice(1)]),
      marginalError: tf.reshape(marginalError, batchShape),
    };
  });
}
