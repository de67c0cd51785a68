// The solvers of ../../../numeric/line/schur.ts, for a batch. Cut k lies before target k.
import * as tf from '@tensorflow/tfjs';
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
  return tf.cumsum(balanced(residual, c), 1, true).neg();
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
  const added = ridge.add(minConductance(m)).mul(exceeds(grid, 0));
  const centre = (v: tf.Tensor): tf.Tensor => v.sub(dot(c, v));
  if (m <= FEW_TARGETS) {
    const neighbours = grid.sub(grid.transpose()).equal(1).toFloat();
    const M = conductances(plans);
    return centre(solveLaplacian(M.add(neighbours.mul(added.expandDims(1))), balanced(right, c)));
  }
  const slope = multiplySchur(plans, grid.sub(m / 2));
  const path = tf.cumsum(slope, 1, true).abs().add(ridge).add(minConductance(m));
  const diagonal = c.add(added).add(next(added));
  const multiply = (v: tf.Tensor): tf.Tensor => {
    const current = added.mul(v.sub(previous(v)));
    return multiplySchur(plans, v).add(current).sub(next(current));
  };
  const precondition = (r: tf.Tensor): tf.Tensor =>
    centre(
      balanced(r, c)
        .div(diagonal)
        .add(tf.cumsum(flowAcrossCuts(r, c).div(path), 1)),
    );
  return conjugateGradient(multiply, precondition, right, products);
}
