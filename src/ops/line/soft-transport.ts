import * as tf from '@tensorflow/tfjs-core';
import { checkWeights } from '../../checks/arrays.js';
import { checkNumber } from '../../checks/options.js';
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
 * ```js
 * softTransport([0.3, -1.2, 2, 0.7]).plan.mul(4).print();
 * ```
 */
export function softTransport(
  x: TensorInput,
  options: SoftTransportOptions = {},
): SoftTransportResult {
  return tf.tidy(() => {
    const slices = new Slices('softTransport', x, options, ['targetWeights', 'numTargets']);
    const { targetWeights, numTargets } = options;
    if (numTargets !== undefined) {
      checkNumber('softTransport', 'numTargets', numTargets, { integer: true, min: 1 });
    }
    const { output, marginalError } = slices.plans(
      targetWeights === undefined
        ? slices.uniformTargets(numTargets)
        : slices.along('targetWeights', targetWeights, checkWeights, numTargets),
    );
    return {
      plan: tf.reshape(output, [...slices.batchShape, ...output.shape.slice(1)]),
      marginalError: tf.reshape(marginalError, slices.batchShape),
    };
  });
}
