// Standardises each slice and maps it into (−½, ½), as ../../../numeric/line/solver/squash.ts does.
import * as tf from '@tensorflow/tfjs-core';
import { MAX_SCORE, MIN_MASS } from '../../line-method.js';
import { dot, exceeds, total } from '../rows.js';
import { weightedRange } from './start.js';

/** w = logistic(scores) − ½. The inverse of the deviation is 0 for a constant slice. */
export function squash(
  x: tf.Tensor,
  a: tf.Tensor,
): Record<'w' | 'scores' | 'inverseDeviation', tf.Tensor> {
  const limited = (values: tf.Tensor): tf.Tensor => tf.clipByValue(values, -MAX_SCORE, MAX_SCORE);
  return tf.tidy(() => {
    // In units of the range, no square overflows or vanishes. A constant slice takes a range of 1.
    const { lowest, highest } = weightedRange(x, a);
    const varies = exceeds(highest, lowest);
    const range = tf.add(tf.sub(highest, lowest), tf.sub(1, varies));
    const scaled = limited(tf.div(tf.sub(x, lowest), range));
    const gaps = tf.sub(scaled, dot(a, scaled));
    const variance = tf.maximum(dot(a, tf.square(gaps)), MIN_MASS);
    const factor = tf.mul(tf.rsqrt(variance), varies);
    const scores = limited(tf.mul(gaps, factor));
    return { w: tf.sub(tf.sigmoid(scores), 0.5), scores, inverseDeviation: tf.div(factor, range) };
  });
}

/** The gradients of x and a, from that of w and from `da`, which is that of a at a fixed w. */
export function backpropagateSquash(
  x: tf.Tensor,
  a: tf.Tensor,
  dw: tf.Tensor,
  da: tf.Tensor,
): Record<'x' | 'a', tf.Tensor> {
  const { w, scores, inverseDeviation } = squash(x, a);
  // The logistic's slope is ¼ − w².
  const dScores = tf.mul(dw, tf.sub(0.25, tf.square(w)));
  // A score depends on every value and weight of its slice, through their mean and deviation.
  const viaMean = total(dScores);
  const viaDeviation = tf.mul(scores, dot(dScores, scores));
  const forValues = tf.mul(a, tf.add(viaMean, viaDeviation));
  const forWeights = tf.mul(scores, tf.add(viaMean, tf.div(viaDeviation, 2)));
  return { x: tf.mul(tf.sub(dScores, forValues), inverseDeviation), a: tf.sub(da, forWeights) };
}
