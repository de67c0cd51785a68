// The first potential of an entropic solve, which cuts the values at the targets' quantiles.
import * as tf from '@tensorflow/tfjs-core';
import { MIN_SPLIT } from '../../line-method.js';
import type { MethodParameters } from '../../line-method.js';
import { exceeds, iterate, next, perColumn, perRow, previous, sumColumns } from '../rows.js';

/** Moves a value out of the reach of a minimum or a maximum. */
const FAR = 1e30;

/** The least and the greatest value of each row among those that have weight. */
export function weightedRange(
  values: tf.Tensor,
  a: tf.Tensor,
): Record<'lowest' | 'highest', tf.Tensor> {
  const weighted = tf.greater(a, 0);
  return {
    lowest: tf.min(tf.where(weighted, values, 3e38), 1, true),
    highest: tf.max(tf.where(weighted, values, -3e38), 1, true),
  };
}

/**
 * The τ of ../../../numeric/line/solver/start.ts. Bisection takes the place of the sort, and the values in
 * its last cell take the place of the atom that two targets share.
 */
export function quantileStart(
  w: tf.Tensor,
  a: tf.Tensor,
  b: tf.Tensor,
  { kappa, halvings }: MethodParameters,
): tf.Tensor {
  return tf.tidy(() => {
    const { lowest, highest } = weightedRange(w, a);
    const values = perRow(tf.where(tf.greater(a, 0), w, lowest));
    // 1 at (i, j) if value i is under bound j.
    const under = (bounds: tf.Tensor): tf.Tensor => exceeds(perColumn(bounds), values);

    // The cell [low, high) of cut j holds the quantile at its level, Σ b before target j.
    const level = tf.cumsum(b, 1, true);
    const range = tf.add(tf.mul(tf.sub(highest, lowest), 1.001), 1e-6);
    const low = iterate(halvings, tf.add(lowest, tf.zerosLike(b)), (bound, k) => {
      const half = tf.mul(range, 0.5 ** (k + 1));
      const massUnderMiddle = sumColumns(under(tf.add(bound, half)), a);
      return tf.add(bound, tf.mul(half, exceeds(level, massUnderMiddle)));
    });
    const high = tf.add(low, tf.mul(range, 0.5 ** halvings));
    const atom = tf.div(tf.add(low, high), 2);
    const underLow = under(low);
    const underHigh = under(high);

    // A target that lies inside one atom gets its weight as a factor, and counts as an average one
    // at its two cuts. So its weight never meets the clamps below, which would make τ drift.
    const average = 1 / b.shape[1]!;
    const previousIsInside = tf.equal(previous(low), low);
    const isInside = tf.greater(next(tf.cast(previousIsInside, 'float32')), 0);
    const factor = tf.where(tf.logicalAnd(isInside, tf.greater(b, 0)), tf.div(b, average), 1);

    // The atom's mass on each side of the cut.
    const massLeft = tf.sub(level, sumColumns(underLow, a));
    const massRight = tf.sub(sumColumns(underHigh, a), level);
    const left = tf.maximum(tf.where(previousIsInside, average, massLeft), MIN_SPLIT);
    const right = tf.maximum(tf.where(isInside, average, massRight), MIN_SPLIT);

    // cut = atom + log(left / right) / κ, but at most halfway to the nearest value on either side.
    const freeCuts = tf.add(atom, tf.div(tf.log(tf.div(left, right)), kappa));
    const below = tf.max(tf.add(values, tf.mul(tf.sub(underLow, 1), FAR)), 1);
    const above = tf.min(tf.add(values, tf.mul(underHigh, FAR)), 1);
    const halfwayDown = tf.div(tf.add(atom, below), 2);
    const halfwayUp = tf.div(tf.add(atom, above), 2);
    const cuts = tf.minimum(tf.maximum(freeCuts, halfwayDown), halfwayUp);

    // τ_j = −κ Σ_{k ≤ j} cut_k + log factor_j
    return tf.add(tf.mul(tf.cumsum(cuts, 1), -kappa), tf.log(factor));
  });
}
