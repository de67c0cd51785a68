import * as tf from '@tensorflow/tfjs-core';
import { MIN_SPLIT } from '../../line-schedule.js';
import type { Schedule } from '../../line-schedule.js';
import { exceeds, iterate, next, previous, sumColumns } from '../rows.js';

const FAR = 1e30;

/** The least and the greatest value of each row among those that have weight. */
export function weightedRange(values: tf.Tensor, a: tf.Tensor): [tf.Tensor, tf.Tensor] {
  const weighted = tf.greater(a, 0);
  return [
    tf.min(tf.where(weighted, values, 3e38), 1, true),
    tf.max(tf.where(weighted, values, -3e38), 1, true),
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
    const values = tf.expandDims(tf.where(tf.greater(a, 0), w, lowest), 2);
    const under = (bound: tf.Tensor): tf.Tensor => exceeds(tf.expandDims(bound, 1), values);
    const level = tf.cumsum(b, 1, true);
    const range = tf.add(tf.mul(tf.sub(highest, lowest), 1.001), 1e-6);
    const low = iterate(halvings, tf.add(lowest, tf.zerosLike(b)), (bound, k) => {
      const half = tf.mul(range, 0.5 ** (k + 1));
      return tf.add(bound, tf.mul(half, exceeds(level, sumColumns(under(tf.add(bound, half)), a))));
    });
    const high = tf.add(low, tf.mul(range, 0.5 ** halvings));
    const atom = tf.div(tf.add(low, high), 2);
    const [before, upTo] = [under(low), under(high)];

    // A target that lies inside one atom gets its weight as a factor, and counts as an average one
    // at its two cuts. So its weight never meets the clamps below, which would make τ drift.
    const average = 1 / b.shape[1]!;
    const inside = tf.equal(previous(low), low);
    const nextInside = tf.greater(next(tf.cast(inside, 'float32')), 0);
    const left = tf.maximum(
      tf.where(inside, average, tf.sub(level, sumColumns(before, a))),
      MIN_SPLIT,
    );
    const right = tf.maximum(
      tf.where(nextInside, average, tf.sub(sumColumns(upTo, a), level)),
      MIN_SPLIT,
    );
    const share = tf.where(tf.logicalAnd(nextInside, tf.greater(b, 0)), tf.div(b, average), 1);
    const below = tf.max(tf.add(values, tf.mul(tf.sub(before, 1), FAR)), 1);
    const above = tf.min(tf.add(values, tf.mul(upTo, FAR)), 1);
    const cuts = tf.minimum(
      tf.maximum(
        tf.add(atom, tf.div(tf.log(tf.div(left, right)), kappa)),
        tf.div(tf.add(atom, below), 2),
      ),
      tf.div(tf.add(atom, above), 2),
    );
    return tf.add(tf.mul(tf.cumsum(cuts, 1), -kappa), tf.log(share));
  });
}
