// The targets of `softQuantile`: a thin bin on each level, and fillers that take the rest.
import * as tf from '@tensorflow/tfjs-core';
import { padAxis } from '../../kernels/portable/rows.js';
import { replaceZeros } from '../replace-zeros.js';
import { untracked } from '../tape.js';
import { normalizeWeights } from '../weights.js';
import type { Slices } from './slices.js';

/** The narrowest bin under fractional weights, as a share of the average one. */
const MIN_WIDTH = 1e-3;
/** Whole-number weights count as repeats up to this total, below which float32 can place one. */
const MAX_REPEATS = 2 ** 23;

/** The total weight of each slice and that of a bin, in one unit: [slices or 1, 1]. */
export interface SliceScale {
  total: tf.Tensor;
  width: tf.Tensor | number;
}

/** A bin is as heavy as one repeat or else as the lightest value. Undefined if all n values count alike. */
export function sliceScale({ weights, supports, n }: Slices): SliceScale | undefined {
  if (typeof supports === 'number') return undefined;
  const counts = tf.maximum(supports, 1);
  if (!weights) return { total: counts, width: 1 };
  const { areRepeats, total } = untracked(() => {
    const sum = tf.sum(weights, 1, true);
    const areWhole = tf.all(tf.equal(weights, tf.floor(weights)), 1, true);
    const areRepeats = tf.logicalAnd(areWhole, tf.lessEqual(sum, MAX_REPEATS));
    return { areRepeats, total: tf.where(areRepeats, tf.maximum(sum, 1), counts) };
  });
  const scaled = tf.mul(normalizeWeights(weights), counts);
  const lightest = tf.maximum(tf.min(replaceZeros(scaled, n), 1, true), MIN_WIDTH);
  return { total, width: tf.where(areRepeats, tf.onesLike(total), lightest) };
}

/** The weights of filler, bin, filler, …, bin, filler, for increasing `levels`. */
export function binsAround(slices: Slices, levels: number[], scale?: SliceScale): tf.Tensor {
  const count = levels.length;
  // From 0 to the first level, from each level to the next, and from the last to 1.
  const gaps = [...levels, 1].map((level, k) => level - (levels[k - 1] ?? 0));
  // A bin reaches at most halfway to its neighbour, and all the way to an end.
  const room = levels.map((_, k) =>
    Math.min(k > 0 ? gaps[k] / 2 : 1, k + 1 < count ? gaps[k + 1] / 2 : 1),
  );
  if (!scale) return slices.constant(equalWeightBins(gaps, room, slices.n));

  const inUnits = (shares: number[]): tf.Tensor => tf.mul(scale.total, [shares]);
  // The gradient of minimum does not undo broadcasting, so div does the broadcasting.
  const halfWidth = tf.div(scale.width, tf.fill([1, count], 2));
  const reach = tf.minimum(halfWidth, inUnits(room));
  const down = tf.minimum(reach, inUnits(gaps.slice(0, -1)));
  const up = tf.minimum(reach, inUnits(gaps.slice(1)));
  const taken = tf.add(padAxis(down, 1, 0, 1), padAxis(up, 1, 1, 0));
  const fillers = tf.relu(tf.sub(inUnits(gaps), taken));
  const pairs = tf.stack([fillers, padAxis(tf.add(down, up), 1, 0, 1)], 2);
  return tf.slice(tf.reshape(pairs, [-1, 2 * count + 2]), 0, [-1, 2 * count + 1]);
}

/** The same for n values of weight 1, where nothing depends on a tensor. */
function equalWeightBins(gaps: number[], room: number[], n: number): number[] {
  const weights: number[] = [];
  let taken = 0;
  // Rounding the gaps first leaves a filler of exactly 0 between two bins that touch.
  const gap = (k: number): number => Math.fround(n * gaps[k]);
  room.forEach((share, k) => {
    const reach = Math.min(0.5, Math.fround(n * share));
    const down = Math.min(reach, gap(k));
    const up = Math.min(reach, gap(k + 1));
    weights.push(Math.max(0, gap(k) - taken - down), down + up);
    taken = up;
  });
  return [...weights, Math.max(0, gap(room.length) - taken)];
}
