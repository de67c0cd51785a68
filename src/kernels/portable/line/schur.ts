// The solvers of ../../../numeric/line/schur.ts, for a batch. Cut k lies before target k.
import * as tf from '@tensorflow/tfjs-core';
import { FEW_TARGETS, minConductance } from '../../line-schedule.js';
import { dot, exceeds, indices, next, previous } from '../rows.js';
import {
  balanced,
  conductances,
  conjugateGradient,
  multiplySchur,
  solveLaplacian,
} from '../schur.js';
import type { Plans } from '../schur.js';

/** What must cross each cut from left to right. */
export function flowAcrossCuts(residual: tf.Tensor, c: tf.Tensor): tf.Tensor {
  return tf.neg(tf.cumsum(balanced(residual, c), 1, true));
}

/** Solves S x = right with c·x = 0, after adding `ridge` to the conductance across each cut. */
export function solveLineSchur(
  plans: Plans,
  right: tf.Tensor,
  ridge: tf.Tensor,
  products: number,
): tf.Tensor {
  const { c } = plans;
  const m = c.shape[1]!;
  const grid = indices(m);
  const added = tf.mul(tf.add(ridge, minConductance(m)), exceeds(grid, 0));
  const centre = (v: tf.Tensor): tf.Tensor => tf.sub(v, dot(c, v));
  if (m <= FEW_TARGETS) {
    const neighbours = tf.cast(tf.equal(tf.sub(grid, tf.transpose(grid)), 1), 'float32');
    const M = conductances(plans);
    return centre(
      solveLaplacian(tf.add(M, tf.mul(neighbours, tf.expandDims(added, 1))), balanced(right, c)),
    );
  }
  const slope = multiplySchur(plans, tf.sub(grid, m / 2));
  const path = tf.add(tf.add(tf.abs(tf.cumsum(slope, 1, true)), ridge), minConductance(m));
  const diagonal = tf.add(tf.add(c, added), next(added));
  const multiply = (v: tf.Tensor): tf.Tensor => {
    const current = tf.mul(added, tf.sub(v, previous(v)));
    return tf.sub(tf.add(multiplySchur(plans, v), current), next(current));
  };
  const precondition = (r: tf.Tensor): tf.Tensor =>
    centre(
      tf.add(tf.div(balanced(r, c), diagonal), tf.cumsum(tf.div(flowAcrossCuts(r, c), path), 1)),
    );
  return conjugateGradient(multiply, precondition, right, products);
}
