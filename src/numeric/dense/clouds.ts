// Transport between two point clouds: what the divergence and the map share.
import { solveExact } from '../exact/solve.js';
import type { ExactSolution } from '../exact/solve.js';
import { sumRowPairs } from '../row-pairs.js';
import { CloudCost } from './cloud-cost.js';
import type { Metric } from './cloud-cost.js';
import type { Floats } from './passes.js';
import { orientCost } from './problem.js';
import type { DenseProblem, OrientedProblem } from './problem.js';
import type { RowSoftmax } from './row-softmax.js';
import { solveSoftmax } from './solve.js';
import type { TransportSettings } from './solve.js';

export interface Cloud {
  /** One row of coordinates for each weight. */
  points: Floats;
  weights: ArrayLike<number>;
}

export type CloudGradient = Record<keyof Cloud, Float64Array>;

export interface CloudSettings extends Omit<TransportSettings, 'start'> {
  epsilon: number;
  /** Default: 'sqeuclidean'. */
  metric?: Metric;
}

export function dimensionsOf({ points, weights }: Cloud): number {
  return points.length / weights.length;
}

export function zeroGradient({ points, weights }: Cloud): CloudGradient {
  return { points: new Float64Array(points.length), weights: new Float64Array(weights.length) };
}

export function orientClouds(
  sources: Cloud,
  targets: Cloud,
  settings: CloudSettings,
): OrientedProblem<CloudCost> {
  const { metric = 'sqeuclidean' } = settings;
  const cost = new CloudCost(sources.points, targets.points, dimensionsOf(sources), metric);
  return orientCost({ cost, weights: sources.weights, targetWeights: targets.weights }, settings);
}

export function solveClouds(
  problem: OrientedProblem<CloudCost>,
  settings: CloudSettings,
): RowSoftmax {
  const { cost, rows, columns } = problem;
  const isSymmetric =
    cost.x === cost.y &&
    rows.penalty === columns.penalty &&
    rows.total === columns.total &&
    rows.shares.every((share, k) => share === columns.shares[k]);
  return solveSoftmax(problem, { ...settings, isSymmetric, allowsFloat32: true }).softmax;
}

/** The linear programme needs the whole cost. */
export function solveCloudsExactly(
  sources: Cloud,
  targets: Cloud,
  { metric }: CloudSettings,
): { problem: DenseProblem; solution: ExactSolution } {
  const squares = sumRowPairs(sources.points, targets.points, dimensionsOf(sources), 'squaredGap');
  const cost = metric === 'euclidean' ? squares.map(Math.sqrt) : squares;
  const problem = { cost, weights: sources.weights, targetWeights: targets.weights };
  return { problem, solution: solveExact(problem) };
}
