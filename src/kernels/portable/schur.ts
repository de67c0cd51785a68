// Systems in the Schur complement S = diag(c) − Πᵀ diag(a) Π, for a batch of plans.
import * as tf from '@tensorflow/tfjs';
import { MIN_MASS } from '../line-schedule.js';
import { dot, iterate, sumColumns, total } from './rows.js';

/** Under this, the curvature along a direction is rounding. */
const MIN_CURVATURE = 1e-14;

export interface Plans {
  /** Π, [batch, n, m] */
  plan: tf.Tensor;
  a: tf.Tensor;
  /** Πᵀ a */
  c: tf.Tensor;
}

type LinearMap = (rows: tf.Tensor) => tf.Tensor;

/** Π_ij (v_ij − Σ_k Π_ik v_ik) */
export function centred(plan: tf.Tensor, values: tf.Tensor): tf.Tensor {
  return tf.tidy(() => plan.mul(values.sub(dot(plan, values))));
}

/** Rounding leaves a residual with a total, which has nowhere to go. */
export function balanced(residual: tf.Tensor, c: tf.Tensor): tf.Tensor {
  return residual.sub(c.mul(total(residual)));
}

/** M = Πᵀ diag(a) Π */
export function conductances({ plan, a }: Plans): tf.Tensor {
  return tf.matMul(plan.mul(a.expandDims(2)), plan, true);
}

/** S v */
export function multiplySchur({ plan, a }: Plans, v: tf.Tensor): tf.Tensor {
  return tf.tidy(() => sumColumns(centred(plan, v.expandDims(1)), a));
}

/**
 * As ../../numeric/laplacian.ts: each pivot is a sum of conductances, never a difference.
 * Only the strict upper triangle of `conductance`, [batch, m, m], is read.
 */
export function solveLaplacian(conductance: tf.Tensor, right: tf.Tensor): tf.Tensor {
  // The right-hand side rides along as a last column, which a last unknown of 1 picks up.
  const eliminate = (system: tf.Tensor): tf.Tensor => {
    const [batch, size] = system.shape;
    if (size === 1) return tf.tensor([[[0, 1]]]).tile([batch, 1, 1]);
    const row = system.slice([0, 0, 1], [-1, 1, -1]);
    const links = row.slice(0, [-1, 1, size - 1]);
    const shares = row.div(total(links).maximum(MIN_MASS));
    const later = eliminate(system.slice([0, 1, 1]).add(links.reshape([batch, -1, 1]).mul(shares)));
    return tf.concat([dot(shares, later), later], 2);
  };
  return tf.tidy(() =>
    eliminate(tf.concat([conductance, right.expandDims(2)], 2))
      .squeeze([1])
      .slice(0, right.shape),
  );
}

/** A fixed number of preconditioned iterations. Those after convergence change nothing. */
export function conjugateGradient(
  multiply: LinearMap,
  precondition: LinearMap,
  right: tf.Tensor,
  iterations: number,
): tf.Tensor {
  return tf.tidy(() => {
    // At unit scale, the energies below neither vanish nor overflow.
    const scale = total(right.abs()).maximum(MIN_MASS);
    const first = [tf.zerosLike(right), right.div(scale), tf.zerosLike(right), tf.onesLike(scale)];
    const [solution] = iterate(iterations, first, ([x, residual, last, lastEnergy]) => {
      const smoothed = precondition(residual);
      const energy = dot(residual, smoothed).maximum(MIN_MASS);
      const direction = smoothed.add(last.mul(energy.div(lastEnergy)));
      const image = multiply(direction);
      const curvature = dot(direction, image);
      const length = energy
        .div(curvature.maximum(MIN_MASS))
        .mul(curvature.sub(MIN_CURVATURE).step());
      return [x.add(direction.mul(length)), residual.sub(image.mul(length)), direction, energy];
    });
    return solution.mul(scale);
  });
}
