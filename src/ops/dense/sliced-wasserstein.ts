import * as tf from '@tensorflow/tfjs-core';
import { checkNumber, checkOptions } from '../../checks/options.js';
import { preciseMatMul } from '../../kernels/portable/product.js';
import { randomDirections } from '../../numeric/directions.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { lineWasserstein } from '../line/wasserstein.js';
import { untracked } from '../tape.js';
import { toBatches } from './clouds.js';
import { readWeights, toMarginals } from './options.js';

const CALLER = 'slicedWasserstein';
const DEFAULT_PROJECTIONS = 64;
/** The most projected values, of both clouds and the whole batch. Each takes about 100 bytes. */
const MAX_VALUES = 2 ** 26;

export interface SlicedWassersteinOptions {
  /** Non-negative weights of the points of `x`: `[n]`, or `[..., n]` in a batch. Default: equal. */
  weights?: TensorInput;
  /** The same for `y`. */
  targetWeights?: TensorInput;
  /** The number of random directions. Default: 64. */
  projections?: number;
  /** The power of the distance, at least 1. Default: 2. */
  p?: number;
  /** Fixes the directions. By default each call draws new ones, which is what training needs. */
  seed?: number;
}

/**
 * The sliced Wasserstein distance to the power p: Wₚᵖ between the clouds' projections on a line,
 * averaged over random directions. It is exact for clouds on the line, takes O((n + m) log(n + m)) for
 * each direction, and is differentiable in the points and both weights.
 *
 * @param x `[n, d]`, `[..., n, d]` for a batch, or `[n]` for points on the line.
 * @param y The same with m points. A single cloud is compared with each cloud of a batch.
 * @param options The weights, and the directions.
 * @returns A scalar, or one number for each pair of the batch. No root is taken.
 * @throws RangeError if the shapes do not fit, a point is not finite, a weight is negative, or there
 * would be over 2²⁶ projected values.
 * @example
 * ```js
 * import { slicedWasserstein } from 'tfjs-ot';
 *
 * slicedWasserstein([[0, 0], [1, 0]], [[0, 1], [1, 1], [2, 1]], { seed: 1 }).print();
 * ```
 */
export function slicedWasserstein(
  x: TensorInput,
  y: TensorInput,
  options: SlicedWassersteinOptions = {},
): tf.Tensor {
  checkOptions(CALLER, options, ['weights', 'targetWeights', 'projections', 'p', 'seed']);
  const { projections = DEFAULT_PROJECTIONS, p = 2, weights, targetWeights } = options;
  const { seed = Math.floor(Math.random() * 2 ** 32) } = options;
  checkNumber(CALLER, 'projections', projections, { integer: true, min: 1 });
  checkNumber(CALLER, 'p', p, { min: 1 });
  checkNumber(CALLER, 'seed', seed, { integer: true });
  return tf.tidy(() => {
    const named = { x: toTensor(CALLER, 'x', x), y: toTensor(CALLER, 'y', y) };
    const given = readWeights(CALLER, options);
    const { clouds, batchShape } = toBatches(CALLER, named, given);
    const [sources, targets] = clouds;
    const [batch, n, dimensions] = sources.shape;
    const m = targets.shape[1]!;
    const count = dimensions === 1 ? 1 : projections;
    if (batch * count * (n + m) > MAX_VALUES) {
      throw new RangeError(
        `${CALLER}: ${batch * (n + m)} points × ${count} projections is past the limit of ` +
          `${MAX_VALUES} values. Use fewer projections, or fewer points`,
      );
    }
    const marginals = toMarginals(CALLER, given, {}, batchShape, n, m);
    const directions = tf.tensor(randomDirections(count, dimensions, seed), [count, dimensions]);
    // Far from the origin, the rounding of a projection would swamp the gaps between points.
    const centre = untracked(() =>
      tf.sum(tf.mul(sources, tf.expandDims(marginals.weights, 2)), 1, true),
    );
    const project = (cloud: tf.Tensor, shares: tf.Tensor): tf.Tensor => {
      // Padding goes to the centre, where its size cannot drown the other weights' gradients.
      const isPresent = untracked(() => tf.expandDims(tf.step(shares), 2));
      const points = tf.reshape(tf.mul(tf.sub(cloud, centre), isPresent), [-1, dimensions]);
      return tf.reshape(preciseMatMul(directions, tf.transpose(points)), [count * batch, -1]);
    };
    const forEachDirection = (rows: tf.Tensor): tf.Tensor =>
      tf.reshape(tf.add(rows, tf.zeros([count, 1, 1])), [count * batch, -1]);
    const isWeighted = weights !== undefined || targetWeights !== undefined;
    const distances = lineWasserstein(
      CALLER,
      [project(sources, marginals.weights), project(targets, marginals.targetWeights)],
      p,
      isWeighted
        ? [forEachDirection(marginals.weights), forEachDirection(marginals.targetWeights)]
        : undefined,
    );
    return tf.reshape(tf.mean(tf.reshape(distances, [count, batch]), 0), batchShape);
  });
}
