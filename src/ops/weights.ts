// Weights of any scale. Each row of a matrix is one set.
import * as tf from '@tensorflow/tfjs-core';
import { replaceZeros } from './replace-zeros.js';
import { untracked } from './tape.js';

/** Past this or its inverse, a sum of weights or its square could leave float32's range. */
const MAX_SCALE = 2 ** 32;
/** A power of two, so that weights keep their exact ratios. */
const RESCALING = 2 ** 80;

/** The same weights, with rows that are huge or tiny brought nearer to 1. */
export function rescaleExtremeWeights(rows: tf.Tensor): tf.Tensor {
  const factor = untracked(() => {
    const largest = tf.max(rows, 1, true);
    const unlessHuge = tf.where(tf.less(largest, 1 / MAX_SCALE), RESCALING, 1);
    return tf.where(tf.greater(largest, MAX_SCALE), 1 / RESCALING, unlessHuge);
  });
  return tf.mul(rows, factor);
}

/** Each row divided by its sum. A row of zeros stays so. */
export function normalizeWeights(rows: tf.Tensor): tf.Tensor {
  const rescaled = rescaleExtremeWeights(rows);
  return tf.div(rescaled, replaceZeros(tf.sum(rescaled, 1, true), 1));
}
