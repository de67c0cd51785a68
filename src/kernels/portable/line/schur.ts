// The solvers of ../../../numeric/line/solver/schur.ts, for a batch. Cut k lies before target k.
import * as tf from '@tensorflow/tfjs-core';
import { FEW_TARGETS, minConductance } from '../../line-method.js';
import { dot, exceeds, indices, next, perColumn, previous } from '../rows.js';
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
    // 1 at (j, j + 1), where the conductance across cut j + 1 goes.
    const neighbours = tf.cast(tf.equal(tf.sub(grid, tf.transpose(grid)), 1), 'float32');
    const links = tf.add(conductances(plans), tf.mul(neighbours, perColumn(added)));
    return centre(solveLaplacian(links, balanced(right, c)));
  }
  const multiply = (v: tf.Tensor): tf.Tensor => {
    const addedFlow = tf.mul(added, tf.sub(v, previous(v)));
    return tf.sub(tf.add(multiplySchur(plans, v), addedFlow), next(addedFlow));
  };

  // The preconditioner is diag(c)⁻¹ + L⁻¹, where L is the Laplacian of the path through the
  // targets that acts on a ramp as S does.
  const rampImage = multiplySchur(plans, tf.sub(grid, m / 2));
  const rampFlow = tf.abs(tf.cumsum(rampImage, 1, true));
  const pathConductances = tf.add(tf.add(rampFlow, ridge), minConductance(m));
  const diagonal = tf.add(tf.add(c, added), next(added));
  const precondition = (residual: tf.Tensor): tf.Tensor => {
    const byDiagonal = tf.div(balanced(residual, c), diagonal);
    const byPath = tf.cumsum(tf.div(flowAcrossCuts(residual, c), pathConductances), 1);
    return centre(tf.add(byDiagonal, byPath));
  };
  return conjugateGradient(multiply, precondition, right, products);
}
