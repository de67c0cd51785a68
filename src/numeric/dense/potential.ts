// Finds the h at which the column sums c of the plan equal b, by minimising the convex function
// Σ a_i logsumexp_j(h_j − C_ij / ε) − <b, h>. Its gradient is c − b and its Hessian is S.
// Under penalties each of the two terms becomes the soft mean of marginal.ts. The gradient is still
// c − b, and a constant added to h still changes nothing, so a large penalty is no slower than none.
import { dot } from '../vectors.js';
import { Anderson } from './anderson.js';
import type { RowSoftmax } from './row-softmax.js';
import { SchurSolver } from './schur.js';

/** ε falls by this factor from one stage to the next. */
const STAGE_RATIO = 4;
/** A cold start is easy while the costs span no more than this many ε. */
const EASY_RANGES = { float32: 250, float64: 100 };
/** From further up, the potentials would be too large for float64 to resolve the last ε. */
const MAX_DESCENT = 1e9;
/** Stages before the last stop at an error of the lightest weight, within these bounds. */
const MIN_STAGE_ERROR = 1e-7;
const MAX_STAGE_ERROR = 1e-3;
/** Where ε is large enough for float32, a rough start serves the next stage as well. */
const ROUGH_STAGE_ERROR = 3e-2;
/** A warm start is dropped if it has not converged in this many iterations. */
const WARM_ITERATIONS = 20;
/** Accelerated steps are cheaper than Newton steps while so many of them halve the error. */
const PATIENCE = { float32: 24, float64: 4 };
/** The acceleration starts again from its best point if the error grows by this factor. */
const MAX_SETBACK = 3;
/** The iterations between two calls of `onSlowProgress`. */
const SLOW_ITERATIONS = 4;
/** A smaller column sum may have lost terms to underflow. */
const SMALLEST_SUMS = { float32: 1e-18, float64: 1e-100 };
/** The rounding in a change of the objective, beside that of large potentials. */
const OBJECTIVE_NOISE = { float32: 1e-6, float64: 0, unbalanced: 1e-10 };
const FIRST_DAMPING = 0.03;
/** A shortened step must end where the slope is within this share of the slope at its start. */
const MAX_SLOPE_LEFT = 0.7;
const MAX_BISECTIONS = 40;

export interface Search {
  epsilon: number;
  tolerance: number;
  maxIterations: number;
  /** A guess at h. */
  start?: Float64Array;
  /** The rows and the columns are the same points, with the same weights and penalty. */
  isSymmetric?: boolean;
  /** May throw, to end a search that cannot succeed. */
  onSlowProgress?: () => void;
}

/** Leaves `plan` as near its solution as the limits allow, and returns the number of iterations. */
export function findPotential(plan: RowSoftmax, search: Search): number {
  const { epsilon, tolerance, maxIterations, start, isSymmetric } = search;
  const schur = new SchurSolver(plan);
  const logB = plan.columns.logShares.slice();
  const weights = plan.b.slice();
  const lighter = (x: number, y: number): number => Math.min(x, y);
  const lightest = Math.min(plan.a.reduce(lighter), plan.b.reduce(lighter), MAX_STAGE_ERROR);
  const stageError = plan.precision === 'float32' ? ROUGH_STAGE_ERROR : lightest;
  let used = 0;
  if (start) {
    plan.reset(start, epsilon);
    const limit = Math.min(WARM_ITERATIONS, maxIterations);
    used = converge(plan, schur, { ...search, maxIterations: limit });
    if (plan.error <= tolerance || used === maxIterations) return used;
  }

  // Follow the solution down from a large ε. Apart from its term ε log b, the potential ε h is
  // close to linear in ε, so two stages predict the next. A symmetric problem is easy at any ε.
  const range = isSymmetric ? 0 : plan.costRange.high - plan.costRange.low;
  const descent = Math.min(range / (EASY_RANGES[plan.precision] * epsilon), MAX_DESCENT);
  const stages = Math.max(0, Math.ceil(Math.log(descent) / Math.log(STAGE_RATIO)));
  let guess = new Float64Array(plan.m);
  let previous: Float64Array | undefined;
  for (let stage = stages; ; stage--) {
    const stageEpsilon = epsilon * STAGE_RATIO ** stage;
    const h = guess.map((entry, j) => entry / stageEpsilon + logB[j]);
    plan.reset(h, stageEpsilon);
    const goal = stage > 0 ? Math.max(tolerance, stageError, MIN_STAGE_ERROR) : tolerance;
    const remaining = maxIterations - used;
    used += converge(plan, schur, { ...search, tolerance: goal, maxIterations: remaining });
    if (stage === 0) return used;
    const centre = dot(weights, plan.h) - dot(weights, logB);
    const found = plan.h.map((entry, j) => (entry - logB[j] - centre) * stageEpsilon);
    const before = previous ?? found;
    guess = found.map((entry, j) => entry + (entry - before[j]) / STAGE_RATIO);
    previous = found;
  }
}

/**
 * Iterates at one ε: a plain step, then a run of accelerated ones, then Newton steps. A Sinkhorn
 * step follows each of those, and settles the light columns.
 */
function converge(plan: RowSoftmax, schur: SchurSolver, search: Search): number {
  const { tolerance, maxIterations, isSymmetric, onSlowProgress } = search;
  const anderson = new Anderson(plan.b.slice());
  const h = new Float64Array(plan.m);
  const step = new Float64Array(plan.m);
  const findStep = isSymmetric ? symmetricStep : sinkhornStep;
  const advance = (): void => {
    h.set(plan.h);
    anderson.advance(h, findStep(plan, step));
    plan.moveTo(h);
  };
  let damping = FIRST_DAMPING;
  for (let iteration = 1; iteration <= maxIterations; iteration++) {
    if (iteration === 1) advance();
    else if (iteration === 2) accelerate(plan, anderson, advance, tolerance);
    else {
      const length = newtonStep(plan, schur, damping, tolerance);
      damping = length === 1 ? damping / 4 : Math.min(damping / length, 10);
      plan.moveTo(sinkhornStep(plan, step).map((entry, j) => entry + plan.h[j]));
    }
    if (plan.error <= tolerance) return iteration;
    if (iteration % SLOW_ITERATIONS === 0) onSlowProgress?.();
  }
  return maxIterations;
}

/** Takes accelerated steps for as long as they pay, and ends at the best point that they met. */
function accelerate(
  plan: RowSoftmax,
  anderson: Anderson,
  advance: () => void,
  tolerance: number,
): void {
  const best = { h: plan.h.slice(), error: plan.error };
  let milestone = plan.error;
  for (let waited = 0; waited < PATIENCE[plan.precision]; waited++) {
    advance();
    if (plan.error <= tolerance) return;
    if (plan.error < best.error) {
      best.h.set(plan.h);
      best.error = plan.error;
    }
    if (plan.error < milestone / 2) {
      milestone = plan.error;
      waited = -1;
    } else if (!(plan.error < MAX_SETBACK * best.error)) {
      anderson.forget();
      plan.moveTo(best.h);
    }
  }
  if (plan.error > best.error) plan.moveTo(best.h);
}

/** The change in h that brings c to b, if the rows' potential stays. */
function sinkhornStep(plan: RowSoftmax, step: Float64Array): Float64Array {
  const { m, b, c, columns } = plan;
  const smallest = SMALLEST_SUMS[plan.precision];
  for (let j = 0; j < m; j++) {
    const isSound = c[j] > 1e-10 * b[j] && c[j] > smallest;
    const logSum = isSound ? Math.log(c[j]) : logColumnSum(plan, j);
    step[j] = (columns.logShares[j] - logSum) / (1 - columns.rate);
  }
  return step;
}

/** log c_j, from the cost itself. */
function logColumnSum({ n, h, cost, rows, logSums, epsilon }: RowSoftmax, j: number): number {
  let top = -Infinity;
  let sum = 0;
  for (let i = 0; i < n; i++) {
    const score = rows.logShares[i] - logSums[i] - cost.entry(i, j) / epsilon;
    if (score > top) {
      sum = sum * Math.exp(top - score) + 1;
      top = score;
    } else if (score > top - 40) sum += Math.exp(score - top);
  }
  return h[j] + top + Math.log(sum);
}

/** Half the way from h to the rows' potential. Near the solution it at least halves the error. */
function symmetricStep({ h, b, rows, logSums }: RowSoftmax, step: Float64Array): Float64Array {
  for (let j = 0; j < h.length; j++) step[j] = (rows.logShares[j] - logSums[j] - h[j]) / 2;
  const mean = dot(b, step);
  for (let j = 0; j < h.length; j++) step[j] -= mean;
  return step;
}

/**
 * Solves (S + ridge) δ = b − c, moves along δ, and returns the share of it taken. The ridge shrinks
 * with the error, which keeps the convergence quadratic, and holds each entry of δ to about
 * 1 / damping where the plan has fallen into blocks.
 *
 * At a small ε the objective is nearly piecewise linear. A step that is too long is bisected until
 * it ends near the kink between two pieces. There mass has begun to flow between two blocks, so the
 * next S couples them. Plain backtracking would zigzag across the kink.
 */
function newtonStep(
  plan: RowSoftmax,
  schur: SchurSolver,
  damping: number,
  tolerance: number,
): number {
  const { b, c, error } = plan;
  const residual = b.map((weight, j) => weight - c[j]);
  const ridge = b.map((weight, j) => damping * (error * weight + Math.abs(residual[j])));
  const accuracy = Math.min(0.1, Math.max(Math.sqrt(error), (0.3 * tolerance) / error));
  const step = schur.solve(residual, ridge, accuracy);
  const slope = dot(step, residual);
  const initial = { rows: plan.rows.save(), columns: plan.columns.save() };
  const from = initial.columns.values;
  const rounding =
    1e-14 * from.reduce((top, entry) => Math.max(top, Math.abs(entry)), 1) +
    1e-15 * dot(plan.a, plan.logSums.map(Math.abs)) +
    OBJECTIVE_NOISE[plan.precision] +
    (plan.softness > 0 ? OBJECTIVE_NOISE.unbalanced : 0);
  let tooShort = 0;
  let tooLong = 1;
  let length = 1;
  for (let bisections = 0; bisections < MAX_BISECTIONS; bisections++) {
    plan.moveTo(from.map((entry, j) => entry + length * step[j]));
    const change = plan.rows.changeSince(initial.rows) - plan.columns.changeSince(initial.columns);
    const slopeLeft = step.reduce((total, entry, j) => total + entry * (b[j] - c[j]), 0) / slope;
    if (slopeLeft < -MAX_SLOPE_LEFT || (slopeLeft < 0 && change > rounding)) tooLong = length;
    else if (slopeLeft > MAX_SLOPE_LEFT && length < 1) tooShort = length;
    else break;
    length = (tooShort + tooLong) / 2;
  }
  return length;
}
