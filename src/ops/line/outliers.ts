import type * as tf from '@tensorflow/tfjs-core';
import { isFlattened } from '../../checks/flattening.js';
import { hasWarned, warnOnce } from '../../checks/warn.js';
import { usesHostKernels } from '../../kernels/backend.js';

/** Warns once of a slice that an outlier has flattened, on the backends where reading it is free. */
export function warnOfOutliers(
  caller: string,
  name: string,
  rows: tf.Tensor,
  weights: tf.Tensor | undefined,
  epsilon: number,
): void {
  if (!usesHostKernels() || hasWarned(caller, 'outlier')) return;
  const n = rows.shape[1]!;
  const values = rows.dataSync<'float32'>();
  const allWeights = weights?.dataSync<'float32'>();
  // The smoothing blurs values over about 3√ε standard deviations. This is a small part of that.
  const width = 0.02 * Math.sqrt(Math.min(epsilon, 0.01));
  for (let start = 0; start < values.length; start += n) {
    const at = allWeights ? start % allWeights.length : 0;
    if (!isFlattened(values.subarray(start, start + n), allWeights?.subarray(at, at + n), width)) {
      continue;
    }
    return warnOnce(
      caller,
      'outlier',
      `an outlier has flattened the rest of slice ${start / n} of ${name}, whose values now get ` +
        'almost the same result. If it is padding, leave it out with mask. If not, compress the ' +
        'values first, or give a robust squash.',
    );
  }
}
