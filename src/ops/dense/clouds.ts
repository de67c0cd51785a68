// The arguments of the ops on point clouds, in the form that the kernels take.
import * as tf from '@tensorflow/tfjs-core';
import { describeShape } from '../../checks/describe.js';
import { checkChoice } from '../../checks/options.js';
import type { CloudInputs, CloudSettings, DenseSettings, Marginals } from '../../kernels/dense.js';
import { RELATIVE_EPSILON } from '../../numeric/dense/problem.js';
import { replaceZeros } from '../replace-zeros.js';
import { untracked } from '../tape.js';
import { normalizeWeights } from '../weights.js';
import { batchShapeOf, checkProblemSize, readWeights, repeatRows, toMarginals } from './options.js';
import type { TransportOptions } from './options.js';

const METRICS = ['sqeuclidean', 'euclidean', 'cosine'] as const;
/** The most pairs in one solve. Memory is no bound, but each pass visits them all. */
const MAX_PAIRS = 2 ** 34;

export interface CloudOptions extends TransportOptions {
  /** The cost of a pair: ‖x − y‖², which is the default, ‖x − y‖, or 1 − cos(x, y). */
  metric?: (typeof METRICS)[number];
}

export interface CloudProblem {
  inputs: CloudInputs;
  settings: CloudSettings;
  batchShape: number[];
  /** The clouds that were given, each as [batch, points, dimensions]. */
  clouds: tf.Tensor[];
  /** Moves points as those of `inputs` were moved. */
  place(points: tf.Tensor): tf.Tensor;
  /** [batch]: the cost between the given points over that between those of `inputs`, unless it is 1. */
  costScale?: tf.Tensor;
}

export function checkPairCount(
  caller: string,
  { epsilon }: DenseSettings,
  n: number,
  m: number,
): void {
  if (epsilon === 0) checkProblemSize(caller, n, m);
  if (n * m > MAX_PAIRS) {
    throw new RangeError(
      `${caller}: ${n} × ${m} pairs of points are past the limit of ${MAX_PAIRS}`,
    );
  }
}

/** `named` holds x, y and any other points. Call it inside `tf.tidy`. */
export function toCloudProblem(
  caller: string,
  named: Record<string, tf.Tensor>,
  options: CloudOptions,
  given: DenseSettings,
): CloudProblem {
  const { metric = 'sqeuclidean' } = options;
  checkChoice(caller, 'metric', metric, METRICS);
  const weights = readWeights(caller, options);
  const { clouds, batchShape } = toBatches(caller, named, weights);
  const embed = metric === 'cosine' ? toSphere : (points: tf.Tensor) => points;
  const [x, y] = clouds.slice(0, 2).map(embed);
  const marginals = toMarginals(caller, weights, given, batchShape, x.shape[1]!, y.shape[1]!);
  const settings: CloudSettings = {
    ...given,
    epsilon: given.epsilon ?? RELATIVE_EPSILON,
    metric: metric === 'euclidean' ? metric : 'sqeuclidean',
  };
  if (given.epsilon !== undefined) {
    return { inputs: { x, y, ...marginals }, settings, batchShape, clouds, place: embed };
  }

  // Scaling the points in place of ε lets the gradient flow through the choice.
  const { centre, meanSquare } = measure(x, y, marginals, given);
  const length = tf.sqrt(meanSquare);
  const standardize = (points: tf.Tensor): tf.Tensor => tf.div(tf.sub(points, centre), length);
  const costScale = tf.reshape(metric === 'euclidean' ? length : meanSquare, [-1]);
  const inputs: CloudInputs = { x: standardize(x), y: standardize(y), ...marginals };
  if (given.marginalPenalty) inputs.penaltyScale = tf.div(1, costScale);
  const place = (points: tf.Tensor): tf.Tensor => standardize(embed(points));
  return { inputs, settings, batchShape, clouds, place, costScale };
}

/** Each of the `named` clouds as [batch, points, dimensions]. */
export function toBatches(
  caller: string,
  named: Record<string, tf.Tensor>,
  weights: Partial<Marginals>,
): { clouds: tf.Tensor[]; batchShape: number[] } {
  const tensors = Object.values(named);
  const shapes = tensors.map(({ shape }) => (shape.length === 1 ? [...shape, 1] : shape));
  const longest = shapes.reduce((best, shape) => (shape.length > best.length ? shape : best));
  const batchShape = batchShapeOf(longest.slice(0, -2), weights);
  const fits = (shape: number[]): boolean =>
    shape.at(-1) === shapes[0].at(-1) &&
    (shape.length === 2 ||
      (shape.length > 2 && tf.util.arraysEqual(shape.slice(0, -2), batchShape)));
  if (!shapes.every(fits)) {
    const list = (items: string[]): string =>
      `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
    const wanted = tensors.map((_, k) => `[..., ${'nmk'[k]}, d]`);
    throw new RangeError(
      `${caller}: ${list(Object.keys(named))} must have shapes ${list(wanted)}, not ` +
        list(tensors.map(({ shape }) => describeShape(shape))),
    );
  }
  const batch = tf.util.sizeFromShape(batchShape);
  const clouds = tensors.map((cloud, k) =>
    repeatRows(tf.reshape(cloud, [-1, ...shapes[k].slice(-2)]), batch),
  );
  return { clouds, batchShape };
}

/**
 * Points whose squared distances are the cosine distances of those given. A zero vector has no
 * direction, so it takes one more axis, at a right angle to every other point.
 */
function toSphere(points: tf.Tensor): tf.Tensor {
  const { size, isZero } = untracked(() => {
    const largest = tf.max(tf.abs(points), 2, true);
    return { size: replaceZeros(largest, 1), isZero: tf.sub(1, tf.sign(largest)) };
  });
  const lifted = tf.concat([tf.div(points, size), isZero], 2);
  return tf.div(lifted, tf.sqrt(tf.mul(tf.sum(tf.square(lifted), 2, true), 2)));
}

/** The mean of x, and the mean squared distance from one cloud to the other. */
function measure(
  x: tf.Tensor,
  y: tf.Tensor,
  { weights, targetWeights }: Marginals,
  { marginalPenalty }: DenseSettings,
): Record<'centre' | 'meanSquare', tf.Tensor> {
  const [a, b] = [weights, targetWeights].map((rows) =>
    tf.expandDims(marginalPenalty ? normalizeWeights(rows) : rows, 2),
  );
  const centre = tf.sum(tf.mul(x, a), 1, true);
  const spread = (offsets: tf.Tensor, shares: tf.Tensor): tf.Tensor =>
    tf.sum(tf.mul(tf.mul(offsets, shares), offsets), [1, 2], true);
  const meanSquare = tf.add(spread(tf.sub(x, centre), a), spread(tf.sub(y, centre), b));
  // If all the points coincide, any scale will do.
  return { centre, meanSquare: replaceZeros(meanSquare, 1) };
}
