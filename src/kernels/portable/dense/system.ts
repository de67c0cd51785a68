// The linear system of a Newton step, and of the implicit gradient. With κ = ε / ρ for each side,
// τ = 1 / (1 + κ₁), the column sums c and their target t, its matrix is
//
//     H = τ S + diag((1 − τ) c + κ₂ t)
//
// so penalties only add a ridge to the Schur complement S.
import * as tf from '@tensorflow/tfjs-core';
import { FEW_TARGETS, MIN_MASS } from '../../line-method.js';
import { padAxis, perRow, sumColumns } from '../rows.js';
import {
  balanced,
  conductances,
  conjugateGradient,
  multiplySchur,
  solveLaplacian,
} from '../schur.js';
import type { Plans } from '../schur.js';
import type { Part, Tiled, Tiles } from './tiles.js';

/** A share of the mass, or a slope, that is float32's rounding. */
export const ROUNDING = 1e-7;

export interface System {
  tiles: Tiles;
  /** Π, whose rows sum to 1. */
  plan: Tiled;
  /** The plan's sums by row, and by column. */
  a: tf.Tensor;
  c: tf.Tensor;
  /** κ₁ and κ₂, under a penalty. */
  kappas?: tf.Tensor[];
  /** By default c, as at a solution. */
  target?: tf.Tensor;
}

function plansOf({ plan, a, c }: System, part: Part): Plans {
  return { plan: plan(part), a: part(a), c };
}

/** x / (1 + κ), or x if there is no penalty. */
export function relaxed(x: tf.Tensor, kappa?: tf.Tensor): tf.Tensor {
  return kappa ? tf.div(x, tf.add(kappa, 1)) : x;
}

/** The diagonal of H / τ − S. */
function penaltyRidge({ c, kappas, target = c }: System): tf.Tensor | number {
  if (!kappas) return 0;
  const [rows, columns] = kappas;
  return tf.add(tf.mul(c, rows), tf.mul(target, tf.mul(columns, tf.add(rows, 1))));
}

function multiplyWithRidge(system: System, v: tf.Tensor, ridge: tf.Tensor | number): tf.Tensor {
  const product = system.tiles.columns((part) => multiplySchur(plansOf(system, part), v));
  return tf.add(product, tf.mul(v, ridge));
}

/** H v */
export function multiplySystem(system: System, v: tf.Tensor): tf.Tensor {
  return relaxed(multiplyWithRidge(system, v, penaltyRidge(system)), system.kappas?.[0]);
}

/** Solves (H + τ diag(ridge)) x = right, once the total of `right` is taken out. */
export function solveSystem(
  system: System,
  right: tf.Tensor,
  ridge: tf.Tensor | number,
  products: number,
): tf.Tensor {
  const { tiles, plan, a, c, kappas } = system;
  const added = tf.add(tf.add(tf.mul(c, ROUNDING), MIN_MASS), tf.add(ridge, penaltyRidge(system)));
  const scaled = balanced(kappas ? tf.mul(right, tf.add(kappas[0], 1)) : right, c);
  if (c.shape[1]! <= FEW_TARGETS) {
    // A ridge is a link to one more node, the ground.
    const among = tiles.columns((part) => conductances(plansOf(system, part)));
    const links = tf.concat([among, perRow(added)], 2);
    const solved = solveLaplacian(padAxis(links, 1, 0, 1), padAxis(scaled, 1, 0, 1));
    return tf.slice(solved, 0, c.shape);
  }
  // S_jj = Σ_i a_i Π_ij (1 − Π_ij), and a little more: where it all but vanishes, dividing by it
  // would magnify rounding.
  const ownDiagonal = tiles.columns((part) => {
    const shares = plan(part);
    return sumColumns(tf.mul(shares, tf.sub(1.001, shares)), part(a));
  });
  const diagonal = tf.add(ownDiagonal, added);
  return conjugateGradient(
    (v) => multiplyWithRidge(system, v, added),
    (residual) => tf.div(residual, diagonal),
    scaled,
    products,
  );
}
