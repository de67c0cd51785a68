// What the solvers of a device are given, and what they find.
//
// They always find a plan of mass 1. Under a penalty its sums are the weights, tilted by the
// potentials and normalised again, and ./masses.ts then finds the true mass in closed form. That
// takes out the one direction, f + λ and g − λ, along which a large penalty would converge slowly.
import * as tf from '@tensorflow/tfjs-core';
import type { CloudSettings, DenseOutputs, DenseSettings, Marginals } from '../../dense.js';
import { MIN_MASS, UNREACHABLE } from '../../line-method.js';
import { exceeds, total } from '../rows.js';
import type { System } from './system.js';
import type { Tiled, Tiles } from './tiles.js';

export interface Penalty {
  /** 1 / ρ for the rows and for the columns, which is 0 for a marginal that is held exactly. */
  softness: number[];
  /** [batch, 1]: a factor on both penalties. */
  scale: tf.Tensor;
  /** Whether the entropy is measured against a ⊗ b, as in the divergence. */
  isRelative: boolean;
}

export interface Costs {
  tiles: Tiles;
  cost: Tiled;
  /** The points that the cost is between, if any. */
  clouds?: { x: tf.Tensor; y: tf.Tensor; metric: CloudSettings['metric'] };
}

/** It has no more columns than rows, and each row of its weights sums to 1. */
export interface Problem extends Costs, Marginals {
  /** [batch, 1] */
  epsilon: tf.Tensor;
  penalty?: Penalty;
}

export interface Start {
  /** The columns' potential, less ε log b. */
  g: tf.Tensor;
  /** [batch, 1]: the share of the cost's range by which it may be off. */
  doubt: tf.Tensor;
}

export interface Solved extends Pick<DenseOutputs, 'f' | 'g'> {
  marginalError: tf.Tensor;
  /** What the same routines' `solveSystem` needs. */
  state: tf.Tensor[];
  /** For a cost of one tile: Π. */
  shares(): tf.Tensor;
  /** Likewise. `value` holds only without a penalty. */
  outputs(): Omit<DenseOutputs, 'f' | 'g'>;
}

/** The loops of the kernels, which shaders can replace. */
export interface DenseRoutines {
  solve(problem: Problem, settings: DenseSettings, start?: Start): Solved;
  /** For a cloud and itself, with equal penalties. */
  solveSymmetric(problem: Problem): Solved;
  solveSystem(problem: Problem, state: tf.Tensor[], system: System, right: tf.Tensor): tf.Tensor;
  squaredDistances(x: tf.Tensor, y: tf.Tensor): tf.Tensor;
  /** Σ_j P_ij (x_i − y_j) */
  displacements(plan: tf.Tensor, x: tf.Tensor, y: tf.Tensor): tf.Tensor;
  /** The most entries in one tensor. */
  maxEntries(): number;
}

/** log weights, with `zero` for log 0. */
export function logOf(weights: tf.Tensor, zero: number = UNREACHABLE): tf.Tensor {
  return tf.where(tf.greater(weights, 0), tf.log(weights), zero);
}

/** Puts 0 for what only forbidden pairs and points of no weight have gone into. */
export function reached(values: tf.Tensor): tf.Tensor {
  return tf.tidy(() => tf.where(tf.greater(tf.abs(values), -UNREACHABLE / 10), 0, values));
}

/** The weights as a solver takes them. Those too small to divide by count as none. */
export function toShares({ weights, targetWeights }: Marginals, penalty?: Penalty): Marginals {
  const kept = (given: tf.Tensor): tf.Tensor => {
    const shares = penalty ? tf.div(given, tf.maximum(total(given), 1e-37)) : given;
    return tf.mul(shares, exceeds(shares, MIN_MASS));
  };
  return { weights: kept(weights), targetWeights: kept(targetWeights) };
}

export function toPenalty(
  { marginalPenalty }: DenseSettings,
  { weights, penaltyScale }: Marginals & { penaltyScale?: tf.Tensor },
  isWide: boolean,
  isRelative = false,
): Penalty | undefined {
  if (!marginalPenalty) return undefined;
  const softness = marginalPenalty.map((penalty) => 1 / penalty);
  const scale = tf.reshape(penaltyScale ?? tf.ones([weights.shape[0]]), [-1, 1]);
  return { softness: isWide ? softness.reverse() : softness, scale, isRelative };
}

/** κ = ε / ρ, for the rows and for the columns. */
export function kappas({ softness, scale }: Penalty, epsilon: tf.Tensor): tf.Tensor[] {
  return softness.map((side) => tf.mul(tf.div(epsilon, scale), side));
}

export const transposed = (matrix: tf.Tensor): tf.Tensor => tf.transpose(matrix, [0, 2, 1]);

const OTHER_SIDE: Record<string, string> = {
  weights: 'targetWeights',
  targetWeights: 'weights',
  f: 'g',
  g: 'f',
  x: 'y',
  y: 'x',
};

/**
 * The linear systems are over the columns, which should be the smaller side. This transposes the
 * parts of a wide problem, there or back, and leaves those of any other alone.
 */
export function orient<Parts extends object>(isWide: boolean, parts: Parts): Parts {
  if (!isWide) return parts;
  const swapped = Object.entries(parts).map(([name, part]) => [
    OTHER_SIDE[name] ?? name,
    name === 'cost' || name === 'plan' ? transposed(part) : part,
  ]);
  return Object.fromEntries(swapped);
}

export function isWide({ weights, targetWeights }: Marginals): boolean {
  return weights.shape[1]! < targetWeights.shape[1]!;
}
