// A transport problem, and the view of it that the solver works on.
import { StoredCost } from './cost.js';
import type { Cost } from './cost.js';
import { findStranded } from './feasibility.js';
import { toSide, withoutStranded } from './side.js';
import type { Side } from './side.js';

/** Weights are non-negative, with any positive total. A cost of Infinity forbids its pair. */
export interface DenseProblem<AnyCost = ArrayLike<number>> {
  /** n × m. As an array, it is row-major. */
  cost: AnyCost;
  weights: ArrayLike<number>;
  targetWeights: ArrayLike<number>;
}

/** What is minimised. ../../kernels/dense.ts has the formulas. */
export interface Objective {
  /** For the sources and the targets; one may be Infinity. With it, weights are not normalised. */
  marginalPenalty?: readonly [number, number];
  /** Under a penalty, measures the entropy against a ⊗ b. The potentials then hold ε log a. */
  relativeEntropy?: boolean;
}

/** The gradients of the loss for the outputs that it uses. */
export interface TransportUpstream {
  plan?: ArrayLike<number>;
  transportCost?: number;
  value?: number;
  f?: ArrayLike<number>;
  g?: ArrayLike<number>;
}

export type TransportGradient = Record<keyof DenseProblem, Float64Array>;

/** The default ε, as a share of the standard deviation of the cost. */
export const RELATIVE_EPSILON = 0.05;
/** Stands for log 0 in the potential of a weightless point: its exponential is 0 in float32. */
export const LOG_OF_ZERO = -104;
/** A second moment is mostly the square of the first past this share. */
const MAX_BIAS_SHARE = 0.99;

/** The problem turned so that the columns, where the linear systems live, are the smaller side. */
export interface OrientedProblem<AnyCost extends Cost = Cost> {
  /** From every source to every target. */
  cost: AnyCost;
  /** From the support of the rows to that of the columns. */
  supportCost: AnyCost;
  rows: Side;
  columns: Side;
  isBalanced: boolean;
  /** Puts a (source, target) pair in the order (rows, columns), and the other way round. */
  reorder<Item>(first: Item, second: Item): [Item, Item];
}

/** The view of a problem whose cost is an array. */
export function orient(problem: DenseProblem, objective: Objective = {}): OrientedProblem {
  const cost = new StoredCost(problem.cost, problem.weights.length);
  return orientCost<Cost>({ ...problem, cost }, objective);
}

export function orientCost<AnyCost extends Cost>(
  { cost, weights, targetWeights }: DenseProblem<AnyCost>,
  { marginalPenalty, relativeEntropy: isRelative = false }: Objective,
): OrientedProblem<AnyCost> {
  const [sourcePenalty, targetPenalty] = marginalPenalty ?? [Infinity, Infinity];
  let sources = toSide(weights, {
    name: 'source',
    penalty: sourcePenalty,
    isRelative,
    stride: cost.m,
  });
  let targets = toSide(targetWeights, {
    name: 'target',
    penalty: targetPenalty,
    isRelative,
    stride: 1,
  });
  if (cost.range().forbids) {
    const [strandedSources, strandedTargets] = findStranded(cost, sources, targets);
    sources = withoutStranded(sources, strandedSources);
    targets = withoutStranded(targets, strandedTargets);
  }
  const isTransposed = sources.support.length < targets.support.length;
  const reorder: OrientedProblem['reorder'] = (first, second) =>
    isTransposed ? [second, first] : [first, second];
  const [rows, columns] = reorder(sources, targets);
  const supportCost = cost.select(sources.support, targets.support, isTransposed) as AnyCost;
  return { cost, supportCost, rows, columns, isBalanced: !marginalPenalty, reorder };
}

/** The cost with some points of `side` as its rows, and the support of the `other` as its columns. */
export function costFrom(cost: Cost, side: Side, points: number[], other: Side): Cost {
  const picked = new Int32Array(points);
  return side.name === 'source'
    ? cost.select(picked, other.support, false)
    : cost.select(other.support, picked, true);
}

export interface CostMoments {
  mean: number;
  deviation: number;
  /** The share of weights ⊗ targetWeights on the pairs that are allowed. */
  allowed: number;
}

/** The mean and standard deviation of the finite costs, under the product of the weights. */
export function costMoments(problem: OrientedProblem): CostMoments {
  const { supportCost: cost, columns } = problem;
  // Measured from one of its entries, a constant cost has a deviation of exactly 0.
  const firstAllowed = columns.weights.findIndex((_, j) => cost.entry(0, j) < Infinity);
  const entry = cost.entry(0, firstAllowed);
  const rough = momentsAbout(problem, entry);
  const mean = entry + rough.first;
  // From an entry that is far out, the variance would be lost to rounding.
  const isFarOut = rough.first ** 2 > MAX_BIAS_SHARE * rough.second;
  const { allowed, first, second } = isFarOut ? momentsAbout(problem, mean) : rough;
  return { mean, deviation: Math.sqrt(Math.max(second - first ** 2, 0)), allowed };
}

function momentsAbout(
  { supportCost: cost, rows, columns }: OrientedProblem,
  centre: number,
): { allowed: number; first: number; second: number } {
  const b = columns.weights;
  let allowed = 0;
  let first = 0;
  let second = 0;
  for (let i = 0; i < cost.n; i++) {
    const weight = rows.weights[i];
    for (let j = 0; j < b.length; j++) {
      const difference = cost.entry(i, j) - centre;
      if (difference === Infinity) continue;
      const share = weight * b[j];
      allowed += share;
      first += share * difference;
      second += share * difference * difference;
    }
  }
  return { allowed, first: first / allowed, second: second / allowed };
}
