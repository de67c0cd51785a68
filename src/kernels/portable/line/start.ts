import * as tf from '@tensorflow/tfjs';
import { MIN_SPLIT } from '../../line-schedule.js';
import type { Schedule } from '../../line-schedule.js';
import { exceeds, iterate, next, previous, sumColumns } from '../rows.js';

const FAR = 1e30;

/** The least and the greatest value of each row among those that have weight. */
export function weightedRange(values: tf.Tensor, a: tf.Tensor): [tf.Tensor, tf.Tensor] {
  const weighted = a.greater(0);
  return [
    tf.where(weighted, values, 3e38).min(1, true),
    tf.where(weighted, values, -3e38).max(1, true),
  ];
}

/**
 * The τ of ../../../numeric/line/start.ts. Bisection takes the place of the sort, and the values in
 * its last cell take the place of the atom that two targets share.
 */
export function quantileStart(
  w: tf.Tensor,
  a: tf.Tensor,
  b: tf.Tensor,
  { kappa, halvings }: Schedule,
): tf.Tensor {
  return tf.tidy(() => {
    const [lowest, highest] = weightedRange(w, a);
    const values = tf.where(a.greater(0), w, lowest).expandDims(2);
    const under = (bound: tf.Tensor): tf.Tensor => exceeds(bound.expandDims(1), values);
    const level = tf.cumsum(b, 1, true);
    const range = highest.sub(lowest).mul(1.001).add(1e-6);
    const low = iterate(halvings, lowest.add(tf.zerosLike(b)), (bound, k) => {
      const half = range.mul(0.5 ** (k + 1));
      return bound.add(half.mul(exceeds(level, sumColumns(under(bound.add(half)), a))));
    });
    const high = low.add(range.mul(0.5 ** halvings));
    const atom = low.add(high).div(2);
    const [before, upTo] = [under(low), under(high)];

    // A target that lies inside one atom gets its weight as a factor, and counts as an average one
    // at its two cuts. So its weight never meets the clamps below, which would make τ drift.
    const average = 1 / b.shape[1]!;
    const inside = previous(low).equal(low);
    const nextInside = next(inside.toFloat()).greater(0);
    const left = tf.where(inside, average, level.sub(sumColumns(before, a))).maximum(MIN_SPLIT);
    const right = tf.where(nextInside, average, sumColumns(upTo, a).sub(level)).maximum(MIN_SPLIT);
    const share = tf.where(nextInside.logicalAnd(b.greater(0)), b.div(average), 1);
    const below = values.add(before.sub(1).mul(FAR)).max(1);
    const above = values.add(upTo.mul(FAR)).min(1);
    const cuts = atom
      .add(left.div(right).log().div(kappa))
      .maximum(atom.add(below).div(2))
      .minimum(atom.add(above).div(2));
    return tf.cumsum(cuts, 1).mul(-kappa).add(share.log());
  });
}
