import * as tf from '@tensorflow/tfjs-core';
import { describeShape } from '../../checks/describe.js';
import { denseKernels } from '../../kernels/select.js';
import type { CloudInputs, DenseSettings } from '../../kernels/dense.js';
import { RELATIVE_EPSILON } from '../../numeric/dense/problem.js';
import { checkConverged } from '../convergence.js';
import { checkProblemSize, denseSettings, repeatRows, toMarginals } from './options.js';
import type { SinkhornOptions } from './options.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { replaceZeros } from '../replace-zeros.js';
import { untracked, withGradient } from '../tape.js';

const CALLER = 'sinkhornDivergence';

/**
 * How far apart two point clouds are: `OT(x, y) − ½ OT(x, x) − ½ OT(y, y)`, where OT is the `value`
 * of `sinkhorn` on squared Euclidean distances. It is 0 for equal clouds and positive otherwise.
 * Differentiable in the points and both weights. By default ε is 0.05 times the mean squared
 * distance from one cloud to the other.
 *
 * ```js
 * sinkhornDivergence([[0, 0], [1, 0]], [[0, 1], [1, 1], [2, 1]], { epsilon: 0.1 }).print();
 * ```
 *
 * @param x `[n, d]`, `[..., n, d]` for a batch, or `[n]` for points on the line.
 * @param y The same with m points. A single cloud is compared with each cloud of a batch.
 */
export function sinkhornDivergence(
  x: TensorInput,
  y: TensorInput,
  options: SinkhornOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const { epsilon, ...limits } = denseSettings(CALLER, options);
    const { batchShape, ...clouds } = toClouds(toTensor(CALLER, 'x', x), toTensor(CALLER, 'y', y));
    const n = clouds.x.shape[1]!;
    const m = clouds.y.shape[1]!;
    checkProblemSize(CALLER, Math.max(n, m), Math.max(n, m));
    const inputs = { ...clouds, ...toMarginals(CALLER, options, batchShape, n, m) };
    if (epsilon !== undefined)
      return tf.reshape(divergence(inputs, { ...limits, epsilon }), batchShape);

    // Scaling the points in place of ε lets the gradient flow through the choice.
    const { scale, ...standard } = standardize(inputs);
    const scaled = divergence({ ...inputs, ...standard }, { ...limits, epsilon: RELATIVE_EPSILON });
    return tf.mul(tf.reshape(scaled, batchShape), tf.reshape(scale, batchShape));
  });
}

function divergence(inputs: CloudInputs, settings: DenseSettings & { epsilon: number }): tf.Tensor {
  const solution = untracked(() =>
    denseKernels().divergence(inputs, { ...settings, metric: 'sqeuclidean' }),
  );
  checkConverged(CALLER, solution.marginalError, settings.tolerance);
  const names = ['x', 'y', 'weights', 'targetWeights'] as const;
  return withGradient(
    solution.divergence,
    names.map((name) => inputs[name]),
    names.map((name) => solution.gradients[name]),
    (upstream, gradients) =>
      gradients.map((gradient) =>
        tf.mul(gradient, tf.reshape(upstream, gradient.rank === 3 ? [-1, 1, 1] : [-1, 1])),
      ),
  );
}

/** Both clouds as [batch, points, dimensions]. */
function toClouds(
  x: tf.Tensor,
  y: tf.Tensor,
): { x: tf.Tensor; y: tf.Tensor; batchShape: number[] } {
  const [xShape, yShape] = [x, y].map(({ shape }) => (shape.length === 1 ? [...shape, 1] : shape));
  const batchShape = (x.rank > y.rank ? xShape : yShape).slice(0, -2);
  const fits = (shape: number[]): boolean =>
    shape.length === 2 || (shape.length > 2 && tf.util.arraysEqual(shape.slice(0, -2), batchShape));
  if (!fits(xShape) || !fits(yShape) || xShape.at(-1) !== yShape.at(-1)) {
    throw new RangeError(
      `${CALLER}: x and y must have shapes [..., n, d] and [..., m, d], not ` +
        `${describeShape(x.shape)} and ${describeShape(y.shape)}`,
    );
  }
  const toBatch = (cloud: tf.Tensor, shape: number[]): tf.Tensor =>
    repeatRows(tf.reshape(cloud, [-1, ...shape.slice(-2)]), tf.util.sizeFromShape(batchShape));
  return { x: toBatch(x, xShape), y: toBatch(y, yShape), batchShape };
}

/** The clouds moved together and divided by √scale, to a mean squared distance of 1. */
function standardize({
  x,
  y,
  weights,
  targetWeights,
}: CloudInputs): Record<'x' | 'y' | 'scale', tf.Tensor> {
  const a = tf.expandDims(weights, 2);
  const b = tf.expandDims(targetWeights, 2);
  const xMean = tf.sum(tf.mul(x, a), 1, true);
  const xCentred = tf.sub(x, xMean);
  const yCentred = tf.sub(y, xMean);
  const spread = (offsets: tf.Tensor, shares: tf.Tensor): tf.Tensor =>
    tf.sum(tf.mul(tf.mul(offsets, shares), offsets), [1, 2], true);
  const meanSquare = tf.add(spread(xCentred, a), spread(yCentred, b));
  // If all the points coincide, any scale gives 0.
  const scale = replaceZeros(meanSquare, 1);
  return { x: tf.div(xCentred, tf.sqrt(scale)), y: tf.div(yCentred, tf.sqrt(scale)), scale };
}
