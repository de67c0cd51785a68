import { DEFAULT_TOLERANCE } from '../../checks/stopping-rule.js';
import { dot } from '../vectors.js';
import { findPotential } from './potential.js';
import { costMoments, destinations, LOG_OF_ZERO, orient, RELATIVE_EPSILON } from './problem.js';
import type { DenseProblem, OrientedProblem, Side } from './problem.js';
import { RowSoftmax } from './row-softmax.js';

const DEFAULT_MAX_ITERATIONS = 2000;

export interface Potentials {
  f: Float64Array;
  g: Float64Array;
}

export interface TransportSettings {
  /** By default, RELATIVE_EPSILON times the standard deviation of the cost. */
  epsilon?: number;
  tolerance?: number;
  maxIterations?: number;
  /** The solution of a nearby problem. A poor one costs a few iterations, and is then dropped. */
  start?: Potentials;
}

/** Everything but the plan, which is exp((f ⊕ g − cost) / ε). The potentials have Σ a f = Σ b g. */
export interface TransportSummary extends Potentials {
  epsilon: number;
  /** <P, C> */
  transportCost: number;
  /** <P, C> + ε Σ P (log P − 1) */
  value: number;
}

export interface TransportSolution<Plan = Float64Array> extends TransportSummary {
  /** n × m, row-major. */
  plan: Plan;
  /** The sums on the larger side are exact. This is the L1 error of those on the smaller. */
  marginalError: number;
  iterations: number;
}

/** Entropic transport, in float64. Callers check the input, and look at `marginalError`. */
export function solveTransport(
  problem: DenseProblem,
  settings: TransportSettings = {},
): TransportSolution {
  return solveTransportInto(new Float64Array(problem.cost.length), problem, settings);
}

/** As `solveTransport`, with the plan written to an array of zeros that the caller provides. */
export function solveTransportInto<Plan extends Float32Array | Float64Array>(
  plan: Plan,
  problem: DenseProblem,
  settings: TransportSettings,
): TransportSolution<Plan> {
  const oriented = orient(problem);
  const { rows, columns, reorder } = oriented;
  const {
    epsilon = RELATIVE_EPSILON * (costMoments(oriented).deviation || 1),
    tolerance = DEFAULT_TOLERANCE,
    maxIterations = DEFAULT_MAX_ITERATIONS,
    start,
  } = settings;

  const softmax = new RowSoftmax(oriented);
  const guess = start && toScaledPotential(reorder(start.f, start.g)[1], columns, epsilon);
  const iterations = findPotential(softmax, epsilon, { tolerance, maxIterations }, guess);
  softmax.keepSmallEntries();

  const { a, C, stride, offsets } = softmax;
  let transportCost = 0;
  softmax.forEachRow((i, count, at, values) => {
    const row = rows.support[i] * rows.stride;
    const weight = a[i];
    let sum = 0;
    for (let k = 0; k < count; k++) {
      plan[row + offsets[at[k]]] = weight * values[k];
      sum += values[k] * C[i * stride + at[k]];
    }
    transportCost += weight * sum;
  });

  const [rowPotential, columnPotential] = potentials(oriented, softmax);
  const value = dot(rows.shares, rowPotential) + dot(columns.shares, columnPotential) - epsilon;
  const [f, g] = reorder(rowPotential, columnPotential);
  return { plan, f, g, epsilon, transportCost, value, marginalError: softmax.error, iterations };
}

/** h = potential / ε, on the points that have weight. */
export function toScaledPotential(
  potential: Float64Array,
  { support, weights }: Side,
  epsilon: number,
): Float64Array {
  return weights.map((_, j) => potential[support[j]] / epsilon);
}

/** The potentials of the rows and of the columns, for every point. */
function potentials(
  { cost, rows, columns }: OrientedProblem,
  softmax: RowSoftmax,
): [Float64Array, Float64Array] {
  const { a, b, h, epsilon } = softmax;
  const scaled = softmax.logSums().map((logSum, i) => Math.log(a[i]) - logSum);
  const shift = (dot(a, scaled) - dot(b, h)) / 2;
  const f = new Float64Array(rows.shares.length);
  const g = new Float64Array(columns.shares.length);
  rows.support.forEach((row, i) => (f[row] = epsilon * (scaled[i] - shift)));
  columns.support.forEach((column, j) => (g[column] = epsilon * (h[j] + shift)));
  const addWeightless = (
    side: Side,
    own: Float64Array,
    other: Side,
    others: Float64Array,
  ): void => {
    for (const point of side.weightless) {
      const { logSum } = destinations(cost, point * side.stride, other, others, epsilon);
      own[point] = epsilon * (LOG_OF_ZERO - logSum);
    }
  };
  addWeightless(rows, f, columns, g);
  addWeightless(columns, g, rows, f);
  return [f, g];
}
