// The dense solver: a plan for a stored cost, and the potentials alone for any cost.
import { DEFAULT_TOLERANCE } from '../../checks/stopping-rule.js';
import { solveExact } from '../exact/solve.js';
import { dot } from '../vectors.js';
import type { Cost } from './cost.js';
import { checkHallCondition } from './feasibility.js';
import type { Floats } from './passes.js';
import { weightSlope } from './penalty.js';
import { findPotential } from './potential.js';
import { costFrom, costMoments, LOG_OF_ZERO, orient, RELATIVE_EPSILON } from './problem.js';
import type { DenseProblem, Objective, OrientedProblem } from './problem.js';
import type { Side } from './side.js';
import { RowSoftmax } from './row-softmax.js';
import { rowLogSums } from './softmax-stream.js';
import type { Precision } from './workspace.js';

const DEFAULT_MAX_ITERATIONS = 2000;
/** The top of float32's range. */
const MAX_LOG_MASS = 88;

/** Float32 is twice as fast, and serves within these bounds. */
const FLOAT32 = {
  minEntries: 2 ** 14,
  minTolerance: 2e-6,
  minShare: 1e-12,
  /** Of the largest cost over ε. Exponents are then right to 1e-3 at worst, as is the cost itself. */
  maxExponent: 2 ** 14,
  /** Of the range of the cost over ε. With less, the rounding of 1 + range / ε would hide the cost. */
  minContrast: 0.25,
  /** Of ε and its inverse, which keeps costs and their products in range. */
  maxScale: 1e20,
  /** A search that has not ended by then goes on in float64. */
  maxIterations: 60,
};

export interface Potentials {
  f: Float64Array;
  g: Float64Array;
}

export interface TransportSettings extends Objective {
  /** By default, RELATIVE_EPSILON times the standard deviation of the cost. 0 is exact transport. */
  epsilon?: number;
  tolerance?: number;
  maxIterations?: number;
  /** The solution of a nearby problem. A poor one costs a few iterations, and is then dropped. */
  start?: Potentials;
}

/** Everything but the plan, which is exp((f ⊕ g − cost) / ε). When balanced, Σ a f = Σ b g. */
export interface TransportSummary extends Potentials {
  epsilon: number;
  /** <P, C> */
  transportCost: number;
  /** <P, C> + ε Σ P (log P − 1), and the penalties. */
  value: number;
}

export interface TransportSolution<Plan = Float64Array> extends TransportSummary {
  /** n × m, row-major. */
  plan: Plan;
  /** The sums on the larger side are exact. This is the L1 error of those on the smaller. */
  marginalError: number;
  iterations: number;
}

/** Transport in float64. Callers check the input, and look at `marginalError`. */
export function solveTransport(
  problem: DenseProblem,
  settings: TransportSettings = {},
): TransportSolution {
  if (settings.epsilon === 0) return solveExact(problem);
  return solveTransportInto(new Float64Array(problem.cost.length), problem, settings);
}

/**
 * As `solveTransport`, with the plan written to an array of zeros that the caller provides. If that
 * is float32, so may the work be.
 */
export function solveTransportInto<Plan extends Floats>(
  plan: Plan,
  problem: DenseProblem,
  settings: TransportSettings,
): TransportSolution<Plan> {
  if (settings.epsilon === 0) {
    const exact = solveExact(problem);
    plan.set(exact.plan);
    return { ...exact, plan };
  }
  const oriented = orient(problem, settings);
  const { rows, columns, reorder } = oriented;
  const { epsilon = RELATIVE_EPSILON * (costMoments(oriented).deviation || 1), start } = settings;
  const { softmax, iterations } = solveSoftmax(oriented, {
    ...settings,
    epsilon,
    guess: start && toScaledPotential(reorder(start.f, start.g)[1], columns, epsilon),
    allowsFloat32: plan instanceof Float32Array,
  });
  if (softmax.logMass > MAX_LOG_MASS) {
    throw new RangeError(
      `sinkhorn: the plan's mass would be exp(${softmax.logMass.toPrecision(3)}), which overflows. ` +
        'Under a marginalPenalty, negative costs create mass: raise them, or the penalty',
    );
  }
  softmax.keepSmallEntries();

  const offsets = columns.support.map((column) => column * columns.stride);
  const isContiguous = offsets.at(-1) === offsets.length - 1;
  const transportCost = softmax.forEachPlanRow((i, masses) => {
    const row = rows.support[i] * rows.stride;
    if (isContiguous) plan.set(masses, row);
    else for (let j = 0; j < offsets.length; j++) plan[row + offsets[j]] = masses[j];
  });

  const { f, g } = readPotentials(oriented, softmax);
  const [sources, targets] = reorder(rows, columns);
  const termOf = (side: Side, potential: Float64Array): number =>
    (oriented.isBalanced ? 1 : side.total) *
    dot(
      side.shares,
      potential.map((entry, k) => weightSlope(side, entry, k)),
    );
  const value = termOf(sources, f) + termOf(targets, g) - epsilon * Math.exp(softmax.logMass);
  return { plan, f, g, epsilon, transportCost, value, marginalError: softmax.error, iterations };
}

export interface SoftmaxSettings extends Pick<TransportSettings, 'tolerance' | 'maxIterations'> {
  epsilon: number;
  allowsFloat32: boolean;
  /** At h. */
  guess?: Float64Array;
  isSymmetric?: boolean;
}

/** Whether float32 can hold the exponentials of a cost. */
export function suitsFloat32(cost: Cost, epsilon: number): boolean {
  if (cost.n * cost.m < FLOAT32.minEntries) return false;
  const { low, high } = cost.range();
  return (
    Math.max(-low, high) <= FLOAT32.maxExponent * epsilon &&
    high - low >= FLOAT32.minContrast * epsilon &&
    Math.max(epsilon, 1 / epsilon) <= FLOAT32.maxScale
  );
}

export function choosePrecision(
  { supportCost, rows, columns }: OrientedProblem,
  { epsilon, tolerance = DEFAULT_TOLERANCE }: { epsilon: number; tolerance?: number },
): Precision {
  const isHeavy = (share: number): boolean => share >= FLOAT32.minShare;
  const suits =
    tolerance >= FLOAT32.minTolerance &&
    suitsFloat32(supportCost, epsilon) &&
    rows.weights.every(isHeavy) &&
    columns.weights.every(isHeavy);
  return suits ? 'float32' : 'float64';
}

/** The solver proper, for any cost. */
export function solveSoftmax(
  problem: OrientedProblem,
  settings: SoftmaxSettings,
): { softmax: RowSoftmax; iterations: number } {
  const { epsilon, guess, isSymmetric } = settings;
  const { tolerance = DEFAULT_TOLERANCE, maxIterations = DEFAULT_MAX_ITERATIONS } = settings;
  const run = (
    precision: Precision,
    limit: number,
    start: Float64Array | undefined,
  ): { softmax: RowSoftmax; iterations: number } => {
    const softmax = new RowSoftmax(problem, precision);
    const mayBeInfeasible = problem.isBalanced && softmax.costRange.forbids;
    const onSlowProgress = mayBeInfeasible
      ? () => checkHallCondition(problem, softmax.h)
      : undefined;
    const search = { epsilon, tolerance, maxIterations: limit, start, isSymmetric, onSlowProgress };
    const iterations = findPotential(softmax, search);
    if (softmax.error > tolerance) onSlowProgress?.();
    return { softmax, iterations };
  };
  const start = guess && usableStart(problem, guess, epsilon);
  if (!settings.allowsFloat32 || choosePrecision(problem, settings) === 'float64') {
    return run('float64', maxIterations, start);
  }

  const first = run('float32', Math.min(maxIterations, FLOAT32.maxIterations), start);
  if (first.softmax.error <= tolerance || first.iterations === maxIterations) return first;
  const reached = usableStart(problem, first.softmax.h, epsilon);
  const { softmax, iterations } = run('float64', maxIterations - first.iterations, reached);
  return { softmax, iterations: first.iterations + iterations };
}

/** A guess less its mean, unless it spreads far wider than a solution does and would drown the cost. */
function usableStart(
  { columns, supportCost }: OrientedProblem,
  h: Float64Array,
  epsilon: number,
): Float64Array | undefined {
  const { low, high, forbids } = supportCost.range();
  const widest = (forbids ? h.length : 2) * ((high - low) / epsilon - 2 * LOG_OF_ZERO);
  const mean = dot(columns.weights, h) / columns.weights.reduce((x, y) => x + y);
  const centred = h.map((entry) => entry - mean);
  return centred.every((entry) => Math.abs(entry) <= widest) ? centred : undefined;
}

/** h = potential / ε, on the points that have weight. */
export function toScaledPotential(
  potential: Float64Array,
  { support, weights }: Side,
  epsilon: number,
): Float64Array {
  return weights.map((_, j) => potential[support[j]] / epsilon);
}

/** The potentials of every point. This borrows the SIMD heap, which ends the softmax's passes. */
export function readPotentials(problem: OrientedProblem, softmax: RowSoftmax): Potentials {
  const { cost, rows, columns, isBalanced, reorder } = problem;
  const { a, b, h, epsilon, logMass } = softmax;
  const scaled = softmax.logSums.map((logSum, i) => logMass + softmax.rows.logShares[i] - logSum);
  const shift = isBalanced ? (dot(a, scaled) - dot(b, h)) / 2 : softmax.translation;
  const ofRows = scaled.map((entry) => entry - shift);
  const ofColumns = h.map((entry) => entry + shift);
  const extend = (
    side: Side,
    own: Float64Array,
    other: Side,
    others: Float64Array,
  ): Float64Array => {
    const potential = new Float64Array(side.shares.length);
    side.support.forEach((point, k) => (potential[point] = epsilon * own[k]));
    for (const point of side.stranded) potential[point] = -LOG_OF_ZERO * side.penalty;
    if (side.weightless.length === 0) return potential;
    const damping = 1 / (1 + epsilon / side.penalty);
    const logWeight = side.isRelative ? LOG_OF_ZERO : damping * LOG_OF_ZERO;
    const theirCost = costFrom(cost, side, side.weightless, other);
    rowLogSums(theirCost, others, epsilon, 'float64').forEach((logSum, k) => {
      const reach = logSum === -Infinity ? 0 : damping * logSum;
      potential[side.weightless[k]] = epsilon * (logWeight - reach);
    });
    return potential;
  };
  const [f, g] = reorder(
    extend(rows, ofRows, columns, ofColumns),
    extend(columns, ofColumns, rows, ofRows),
  );
  return { f, g };
}
