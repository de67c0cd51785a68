// Systems in the Schur complement S = diag(c) − Πᵀ diag(a) Π, for a batch of plans.
import * as tf from '@tensorflow/tfjs-core';
import { MIN_MASS } from '../line-method.js';
import { preciseMatMul } from './product.js';
import { dot, iterate, perColumn, perRow, sumColumns, total } from './rows.js';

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

/** Takes out, in proportion to c, the total that rounding leaves: S x always sums to 0. */
export function balanced(residual: tf.Tensor, c: tf.Tensor): tf.Tensor {
  return tf.sub(residual, tf.mul(c, total(residual)));
}

/** M = Πᵀ diag(a) Π */
export function conductances({ plan, a }: Plans): tf.Tensor {
  return preciseMatMul(tf.mul(plan, perRow(a)), plan, true);
}

/** S v */
export function multiplySchur({ plan, a }: Plans, v: tf.Tensor): tf.Tensor {
  return tf.tidy(() => sumColumns(centred(plan, perColumn(v)), a));
}

/**
 * As ../../numeric/laplacian.ts: each pivot is a sum of conductances, never a difference.
 * Only the strict upper triangle of `conductance`, [batch, m, m], is read.
 */
export function solveLaplacian(conductance: tf.Tensor, right: tf.Tensor): tf.Tensor {
  // The right-hand side is a last column. Each call returns its unknowns, then a 1 for that column.
  const eliminate = (system: tf.Tensor): tf.Tensor => {
    const [batch, size] = system.shape;
    if (size === 1) return tf.tile(tf.tensor([[[0, 1]]]), [batch, 1, 1]);
    const row = tf.slice(system, [0, 0, 1], [-1, 1, -1]);
    const links = tf.slice(row, 0, [-1, 1, size - 1]);
    const shares = tf.div(row, tf.maximum(total(links), MIN_MASS));
    // Taking out the first node hands its links on to its neighbours.
    const handedOn = tf.mul(tf.reshape(links, [batch, -1, 1]), shares);
    const later = eliminate(tf.add(tf.slice(system, [0, 1, 1]), handedOn));
    return tf.concat([dot(shares, later), later], 2);
  };
  return tf.tidy(() => {
    const augmented = tf.concat([conductance, perRow(right)], 2);
    const unknowns = tf.squeeze(eliminate(augmented), [1]);
    return tf.slice(unknowns, 0, right.shape);
  });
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
    const first = {
      x: tf.zerosLike(right),
      residual: tf.div(right, scale),
      direction: tf.zerosLike(right),
      energy: tf.onesLike(scale),
    };
    const { x } = iterate(iterations, first, (last) => {
      const preconditioned = precondition(last.residual);
      const energy = tf.maximum(dot(last.residual, preconditioned), MIN_MASS);
      const momentum = tf.div(energy, last.energy);
      const direction = tf.add(preconditioned, tf.mul(last.direction, momentum));
      const image = multiply(direction);
      const curvature = dot(direction, image);
      const isCurved = tf.step(tf.sub(curvature, MIN_CURVATURE));
      const length = tf.mul(tf.div(energy, tf.maximum(curvature, MIN_MASS)), isCurved);
      return {
        x: tf.add(last.x, tf.mul(direction, length)),
        residual: tf.sub(last.residual, tf.mul(image, length)),
        direction,
        energy,
      };
    });
    return tf.mul(x, scale);
  });
}
