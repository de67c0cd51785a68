import * as tf from '@tensorflow/tfjs-core';
import type { CloudInputs } from '../../kernels/dense.js';
import { checkConverged } from '../convergence.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { isTracked, untracked, withGradient } from '../tape.js';
import { checkPairCount, toCloudProblem } from './clouds.js';
import type { CloudOptions } from './clouds.js';
import { denseSettings, kernelsFor } from './options.js';

const CALLER = 'sinkhornDivergence';

/**
 * How far apart two point clouds are: `OT(x, y) − ½ OT(x, x) − ½ OT(y, y)`, where OT is the value
 * of entropic transport. It is 0 for equal clouds and positive otherwise, and is differentiable in
 * the points and both weights. By default ε is 0.05 times the cost at the root mean square distance
 * from one cloud to the other.
 *
 * @param x `[n, d]`, `[..., n, d]` for a batch, or `[n]` for points on the line.
 * @param y The same with m points. A single cloud is compared with each cloud of a batch.
 * @param options The weights, ε, the metric, and a penalty for unbalanced transport.
 * @returns `[...]`: one number for each pair of clouds.
 * @throws RangeError if a shape or a value is wrong, or a cloud is past the size limit.
 * @example
 * ```js
 * import { sinkhornDivergence } from 'tfjs-ot';
 *
 * sinkhornDivergence([[0, 0], [1, 0]], [[0, 1], [1, 1], [2, 1]], { epsilon: 0.1 }).print();
 * ```
 */
export function sinkhornDivergence(
  x: TensorInput,
  y: TensorInput,
  options: CloudOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const given = denseSettings(CALLER, options, ['metric']);
    const named = { x: toTensor(CALLER, 'x', x), y: toTensor(CALLER, 'y', y) };
    const { inputs, settings, batchShape, costScale } = toCloudProblem(
      CALLER,
      named,
      options,
      given,
    );
    const [n, m] = [inputs.x.shape[1]!, inputs.y.shape[1]!];
    const isExact = settings.epsilon === 0;
    if (isExact) checkPairCount(CALLER, settings, n, m);
    else checkPairCount(CALLER, settings, Math.max(n, m), Math.max(n, m));

    const needsGradients = isTracked();
    const solution = untracked(() =>
      kernelsFor(settings).divergence(inputs, { ...settings, needsGradients }),
    );
    if (!isExact) checkConverged(CALLER, solution.marginalError, settings.tolerance);
    const names = Object.keys(inputs) as (keyof CloudInputs)[];
    const divergence = !needsGradients
      ? solution.divergence
      : withGradient(
          solution.divergence,
          names.map((name) => inputs[name]!),
          names.map((name) => solution.gradients[name]!),
          (upstream, gradients) =>
            gradients.map((gradient) =>
              tf.mul(gradient, tf.reshape(upstream, [-1, 1, 1].slice(0, gradient.rank))),
            ),
        );
    return tf.reshape(costScale ? tf.mul(divergence, costScale) : divergence, batchShape);
  });
}
