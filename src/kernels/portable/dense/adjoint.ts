// The linear system of the implicit gradient. ../../../numeric/dense/gradient.ts has the formulas.
import * as tf from '@tensorflow/tfjs-core';
import { MIN_MASS } from '../../line-method.js';
import { dot, exceeds, perColumn, perRow, sumColumns, total } from '../rows.js';
import { balanced, centred } from '../schur.js';
import type { Masses } from './masses.js';
import type { Problem } from './problem.js';
import { multiplySystem, relaxed } from './system.js';
import type { System } from './system.js';
import type { Part, Tiled } from './tiles.js';

export const GRADIENT_PRODUCTS = 80;
/** A penalty often leaves columns lighter than this, which would swamp conjugate gradients. */
const LIGHT = 1e-9;

export type SystemSolver = (system: System, right: tf.Tensor) => tf.Tensor;

/** The gradients of a loss for the two potentials and, if it is one tile, for the plan of mass 1. */
interface Pulls {
  F: tf.Tensor;
  Gamma: tf.Tensor;
  G?: tf.Tensor;
  /** Whether the loss ignores a constant in either potential. */
  isShiftFree?: boolean;
}

interface Adjoint {
  /** The multipliers of the columns. */
  beta: tf.Tensor;
  /** For a tile: the multipliers of its rows, and the gradients of its weights and its cost. */
  rows(part: Part): Record<'alpha' | 'weights' | 'cost', tf.Tensor>;
}

/** The x of H x = right, but for a constant. */
function solveAllColumns(system: System, right: tf.Tensor, solve: SystemSolver): tf.Tensor {
  const { c, kappas } = system;
  const jacobi = (residual: tf.Tensor): tf.Tensor =>
    relaxed(tf.div(residual, tf.maximum(c, MIN_MASS)), kappas?.[1]);
  const residualOf = (x: tf.Tensor): tf.Tensor => tf.sub(right, multiplySystem(system, x));
  let x: tf.Tensor;
  if (kappas) {
    const isHeavy = exceeds(c, LIGHT);
    const light = tf.mul(jacobi(right), tf.sub(1, isHeavy));
    x = tf.add(light, solve(system, tf.mul(residualOf(light), isHeavy)));
    x = tf.sub(x, dot(c, x));
  } else {
    x = solve(system, right);
  }
  // For the targets that are too light to count in that system.
  return tf.add(x, jacobi(residualOf(x)));
}

/** `plan` is Π. */
export function solveAdjoint(
  { tiles, epsilon }: Problem,
  plan: Tiled,
  { sides: [rows], kappas }: Masses,
  { F, Gamma, G, isShiftFree }: Pulls,
  solve: SystemSolver,
): Adjoint {
  const a = rows.shares;
  const tau = (x: tf.Tensor): tf.Tensor => relaxed(x, kappas?.[0]);
  // 1 − τ: the share of a change to a row that goes into its mass.
  const give = kappas ? tau(kappas[0]) : 0;

  // H β = ε (Γ − τ Πᵀ F) + Σ_i a_i Π_ij (G_ij − τ Σ_k Π_ik G_ik)
  const [c, fromRows, fromPlan] = tiles.sweep((part) => {
    const [shares, own] = [plan(part), part(a)];
    const meanG = G ? tf.mul(tf.sum(tf.mul(shares, G), 2), tf.mul(own, give)) : 0;
    const pull = tf.sub(meanG, tf.mul(tau(part(F)), epsilon));
    const sums = [sumColumns(shares, own), sumColumns(shares, pull)];
    return { rows: [], columns: G ? [...sums, sumColumns(centred(shares, G), own)] : sums };
  }).columns;
  const uncentred = tf.add(tf.mul(Gamma, epsilon), fromRows);
  const right = balanced(tf.add(uncentred, fromPlan ?? 0), c);
  const varying = solveAllColumns({ tiles, plan, a, c, kappas }, right, solve);
  // The constant in β grows with the penalty, so it is kept apart from the rest.
  const constant = kappas && !isShiftFree ? tf.div(total(uncentred), tf.add(give, kappas[1])) : 0;

  // α_i = τ (Σ_j Π_ij (G_ij − β_j) + ε F_i / a_i)
  const scaledF = tf.mul(tf.mul(F, epsilon), exceeds(rows.weights, 0));
  const [perShare, perWeight] = [a, rows.weights].map((by) =>
    tf.div(scaledF, tf.maximum(by, MIN_MASS)),
  );
  return {
    beta: tf.add(varying, constant),
    rows(part) {
      const shares = plan(part);
      const gaps = tf.sub(G ?? 0, perColumn(varying));
      const mean = tf.sub(tf.sum(tf.mul(shares, gaps), 2), constant);
      const perMass = tf.div(part(a), epsilon);
      const alongRow = tf.sub(tau(part(F)), tf.mul(tf.mul(mean, give), perMass));
      const ratio = typeof rows.ratio === 'number' ? rows.ratio : part(rows.ratio);
      return {
        alpha: tau(tf.add(mean, part(perShare))),
        weights: tau(tf.add(tf.mul(mean, ratio), part(perWeight))),
        cost: tf.sub(
          tf.mul(shares, perRow(alongRow)),
          tf.mul(centred(shares, gaps), perRow(perMass)),
        ),
      };
    },
  };
}
