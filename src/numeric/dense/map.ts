// The transport map: T(z) = Σ_j softmax_j((g_j − cost(z, y_j)) / ε) values_j, and its gradient.
import { addScaled } from '../vectors.js';
import { addToPoints, CloudCost, pickPoints } from './cloud-cost.js';
import { averageColumns, pointGradients, spreadRows } from './cloud-products.js';
import type { CloudSoftmax, LowRank } from './cloud-products.js';
import { orientClouds, solveClouds, zeroGradient } from './clouds.js';
import type { Cloud, CloudGradient, CloudSettings } from './clouds.js';
import type { Floats } from './passes.js';
import { massRatio } from './penalty.js';
import { costFrom, LOG_OF_ZERO } from './problem.js';
import type { OrientedProblem } from './problem.js';
import { RowSoftmax } from './row-softmax.js';
import { SchurSolver } from './schur.js';
import { rowLogSums } from './softmax-stream.js';
import { choosePrecision, readPotentials, suitsFloat32, toScaledPotential } from './solve.js';
import type { Potentials } from './solve.js';

const ACCURACIES = { float32: 1e-5, float64: 1e-8 };
/** Holds the one-sided slope at a weight of 0 to what float32 can carry. */
const MAX_LOG_SHARE = 20;

export interface MapProblem {
  sources: Cloud;
  targets: Cloud;
  /** The points to map. */
  at: Floats;
  /** One row for each target. */
  values: Floats;
}

export interface MapSolution extends Potentials {
  /** One row for each point of `at`. */
  mapped: Floats;
}

/** When balanced, those for the weights are for their shares, and up to a constant. */
export interface MapGradient {
  sources: CloudGradient;
  targets: CloudGradient;
  at: Float64Array;
  values: Float64Array;
  /** For the logarithm of a factor on both penalties. */
  logPenalty: number;
}

export function zeroMapGradient({ sources, targets, at, values }: MapProblem): MapGradient {
  return {
    sources: zeroGradient(sources),
    targets: zeroGradient(targets),
    at: new Float64Array(at.length),
    values: new Float64Array(values.length),
    logPenalty: 0,
  };
}

/** Writes the images to `mapped`. */
export function solveMap(
  map: MapProblem,
  settings: CloudSettings,
  mapped: Floats,
): MapSolution & { marginalError: number } {
  const problem = orientClouds(map.sources, map.targets, settings);
  const softmax = solveClouds(problem, settings);
  const { f, g } = readPotentials(problem, softmax);
  const { toTargets, values, channels } = destinations(map, problem, g, settings.epsilon);
  averageColumns(toTargets, values, channels, mapped);
  return { f, g, mapped, marginalError: softmax.error };
}

/** The softmax from the points to map to the targets that have weight, and what those carry. */
function destinations(
  map: MapProblem,
  { cost: { y, dimensions, metric }, rows, columns, reorder }: OrientedProblem<CloudCost>,
  g: Float64Array,
  epsilon: number,
): { toTargets: CloudSoftmax; values: Floats; channels: number } {
  const [, targets] = reorder(rows, columns);
  const cost = new CloudCost(
    map.at,
    pickPoints(y, dimensions, targets.support),
    dimensions,
    metric,
  );
  const h = toScaledPotential(g, targets, epsilon);
  const precision = suitsFloat32(cost, epsilon) ? 'float32' : 'float64';
  const channels = map.values.length / g.length;
  const values = pickPoints(map.values, channels, targets.support);
  return { toTargets: { cost, h, epsilon, precision }, values, channels };
}

/** The gradient of Σ upstream · mapped. */
export function mapGradient(
  map: MapProblem,
  settings: CloudSettings,
  solution: MapSolution,
  upstream: Floats,
): MapGradient {
  const { epsilon } = settings;
  const problem = orientClouds(map.sources, map.targets, settings);
  const [, targets] = problem.reorder(problem.rows, problem.columns);
  const { toTargets, values, channels } = destinations(map, problem, solution.g, epsilon);
  const gradient = zeroMapGradient(map);
  addToPoints(gradient.values, targets.support, spreadRows(toTargets, upstream, channels));

  const direct = pointGradients(
    toTargets,
    scoreFactors(upstream, solution.mapped, values, channels),
  );
  addScaled(gradient.at, -1 / epsilon, direct.forRows);
  addToPoints(gradient.targets.points, targets.support, direct.forColumns, -1 / epsilon);
  addThroughPotential(problem, settings, solution, direct.columnSums, gradient);
  if (targets.weightless.length > 0) {
    addForNewTargets(map, problem, toTargets, solution, upstream, gradient);
  }
  return gradient;
}

/** The gradient for the score of the pair (i, j) is Π_ij times upstream_i · (values_j − mapped_i). */
function scoreFactors(upstream: Floats, mapped: Floats, values: Floats, channels: number): LowRank {
  const rank = channels + 1;
  const left = new Float64Array((upstream.length / channels) * rank);
  const right = new Float64Array((values.length / channels) * rank).fill(1);
  // Taken from one of them, values far from 0 keep their digits.
  for (let at = 0; at < values.length; at++) {
    right[at + Math.floor(at / channels)] = values[at] - values[at % channels];
  }
  for (let at = 0; at < upstream.length; at++) {
    const row = Math.floor(at / channels);
    left[at + row] = upstream[at];
    left[row * rank + channels] -= upstream[at] * (mapped[at] - values[at % channels]);
  }
  return { left, right, rank };
}

/** The implicit part, by the equations of gradient.ts with G = 0. `forH` is ε Γ on the support. */
function addThroughPotential(
  problem: OrientedProblem<CloudCost>,
  settings: CloudSettings,
  { f, g }: Potentials,
  forH: Float64Array,
  gradient: MapGradient,
): void {
  const { rows, columns, supportCost: cost, reorder } = problem;
  const { epsilon } = settings;
  const [rowPotential, columnPotential] = reorder(f, g);
  const precision = choosePrecision(problem, settings);
  const scaled = toScaledPotential(columnPotential, columns, epsilon);
  const h = scaled.map((entry) => entry - scaled[0]);
  const softmax = new RowSoftmax(problem, precision);
  softmax.reset(h, epsilon);
  const { a, n, m } = softmax;
  const damping = 1 - softmax.rows.rate;
  // Multipliers here are those of gradient.ts times the mass.
  const targetsAreRows = rows.name === 'target';
  const own = a.map((share, i) => (targetsAreRows ? (damping * forH[i]) / share : 0));
  const right = targetsAreRows ? softmax.spread(own).map((entry) => -entry) : forH;
  // A constant added to g leaves the map alone, so the right side sums to 0 but for rounding.
  const beta = new SchurSolver(softmax).solveAdjoint(right, ACCURACIES[precision], 0);
  const alpha = softmax.average(beta).map((mean, i) => own[i] - damping * mean);

  const left = new Float64Array(2 * n).map((_, at) => a[at >> 1] * (at % 2 ? 1 : alpha[at >> 1]));
  const factors = new Float64Array(2 * m).map((_, at) => (at % 2 ? beta[at >> 1] : 1));
  const found = pointGradients({ cost, h, epsilon, precision }, { left, right: factors, rank: 2 });
  const [forRows, forColumns] = reorder(gradient.sources, gradient.targets);
  addToPoints(forRows.points, rows.support, found.forRows, 1 / epsilon);
  addToPoints(forColumns.points, columns.support, found.forColumns, 1 / epsilon);

  const sides = [
    { side: rows, potential: rowPotential, multiplier: alpha, shares: a, out: forRows.weights },
    {
      side: columns,
      potential: columnPotential,
      multiplier: beta,
      shares: softmax.b,
      out: forColumns.weights,
    },
  ];
  const mass = Math.exp(softmax.logMass) || Number.MIN_VALUE;
  sides.forEach(({ side, potential, multiplier, shares, out }, which) => {
    side.support.forEach((point, k) => {
      const forLogWeight = shares[k] * multiplier[k];
      out[point] = forLogWeight / (side.weights[k] * (problem.isBalanced ? 1 : side.total));
      gradient.logPenalty += (forLogWeight * potential[point]) / side.penalty;
    });
    if (side.weightless.length === 0) return;
    // A point that gains a little weight takes it from where it would send it.
    const other = sides[1 - which];
    const toOthers: CloudSoftmax = {
      cost: costFrom(problem.cost, side, side.weightless, other.side) as CloudCost,
      h: toScaledPotential(other.potential, other.side, epsilon),
      epsilon,
      precision: 'float64',
    };
    const means = averageColumns(toOthers, other.multiplier, 1, new Float64Array(toOthers.cost.n));
    side.weightless.forEach((point, k) => {
      const ratio = massRatio(side, potential[point], point) / mass;
      out[point] = (-ratio * means[k]) / (1 + epsilon / side.penalty);
    });
  });
}

/** A target that gains a little weight also draws the mapped points towards its values. */
function addForNewTargets(
  { at, values }: MapProblem,
  { cost, rows, columns, reorder }: OrientedProblem<CloudCost>,
  { cost: toSupport, h, epsilon }: CloudSoftmax,
  { g, mapped }: MapSolution,
  upstream: Floats,
  gradient: MapGradient,
): void {
  const [, targets] = reorder(rows, columns);
  const channels = values.length / g.length;
  const toAll = new CloudCost(at, cost.y, cost.dimensions, cost.metric);
  const logSums = rowLogSums(toSupport, h, epsilon, 'float64');
  for (const j of targets.weightless) {
    const score = g[j] / epsilon - LOG_OF_ZERO / (1 + epsilon / targets.penalty);
    logSums.forEach((logSum, i) => {
      const share = Math.exp(Math.min(score - toAll.entry(i, j) / epsilon - logSum, MAX_LOG_SHARE));
      for (let k = 0; k < channels; k++) {
        const gap = values[j * channels + k] - mapped[i * channels + k];
        gradient.targets.weights[j] += share * upstream[i * channels + k] * gap;
      }
    });
  }
}
