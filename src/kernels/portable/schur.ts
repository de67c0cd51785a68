// Systems in the Schur complement S = diag(c) − Πᵀ diag(a) Π, for a batch of plans.
import * as tf from '@tensorflow/tfjs-core';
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
  return tf.tidy(() => tf.mul(plan, tf.sub(values, dot(plan, values))));
}

/** Rounding leaves a residual with a total, which has nowhere to go. */
export function balanced(residual: tf.Tensor, c: tf.Tensor): tf.Tensor {
  return tf.sub(residual, tf.mul(c, total(residual)));
}

/** M = Πᵀ diag(a) Π */
export function conductances({ plan, a }: Plans): tf.Tensor {
  return tf.matMul(tf.mul(plan, tf.expandDims(a, 2)), plan, true);
}

/** S v */
export function multiplySchur({ plan, a }: Plans, v: tf.Tensor): tf.Tensor {
  return tf.tidy(() => sumColumns(centred(plan, tf.expandDims(v, 1)), a));
}

/**
 * As ../../numeric/laplacian.ts: each pivot is a sum of conductances, never a difference.
 * Only the strict upper triangle of `conductance`, [batch, m, m], is read.
 */
export function solveLaplacian(conductance: tf.Tensor, right: tf.Tensor): tf.Tensor {
  // The right-hand side rides along as a last column, which a last unknown of 1 picks up.
  const eliminate = (system: tf.Tensor): tf.Tensor => {
    const [batch, size] = system.shape;
    if (size === 1) return tf.tile(tf.tensor([[[0, 1]]]), [batch, 1, 1]);
    const row = tf.slice(system, [0, 0, 1], [-1, 1, -1]);
    const links = tf.slice(row, 0, [-1, 1, size - 1]);
    const shares = tf.div(row, tf.maximum(total(links), MIN_MASS));
    const later = eliminate(
      tf.add(tf.slice(system, [0, 1, 1]), tf.mul(tf.reshape(links, [batch, -1, 1]), shares)),
    );
    return tf.concat([dot(shares, later), later], 2);
  };
  return tf.tidy(() =>
    tf.slice(
      tf.squeeze(eliminate(tf.concat([conductance, tf.expandDims(right, 2)], 2)), [1]),
      0,
      right.shape,
    ),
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
    const scale = tf.maximum(total(tf.abs(right)), MIN_MASS);
    const first = [
      tf.zerosLike(right),
      tf.div(right, scale),
      tf.zerosLike(right),
      tf.onesLike(scale),
    ];
    const [solution] = iterate(iterations, first, ([x, residual, last, lastEnergy]) => {
      const smoothed = precondition(residual);
      const energy = tf.maximum(dot(residual, smoothed), MIN_MASS);
      const direction = tf.add(smoothed, tf.mul(last, tf.div(energy, lastEnergy)));
      const image = multiply(direction);
      const curvature = dot(direction, image);
      const length = tf.mul(
        tf.div(energy, tf.maximum(curvature, MIN_MASS)),
        tf.step(tf.sub(curvature, MIN_CURVATURE)),
      );
      return [
        tf.add(x, tf.mul(direction, length)),
        tf.sub(residual, tf.mul(image, length)),
        direction,
        energy,
      ];
    });
    return tf.mul(solution, scale);
  });
}
