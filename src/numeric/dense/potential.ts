// Finds the h at which the column sums c of the plan equal b, by minimising the convex function
// Σ a_i logsumexp_j(h_j − C_ij / ε) − <b, h>. Its gradient is c − b and its Hessian is S.
import { dot } from '../vectors.js';
import type { RowSoftmax } from './row-softmax.js';
import { SchurSolver } from './schur.js';

/** ε falls by this factor from one stage to the next. */
const STAGE_RATIO = 4;
/** A cold start is easy while the costs span no more than this many ε. */
const EASY_RANGE = 100;
/** From further up, the potentials would be too large for float64 to resolve the last ε. */
const MAX_DESCENT = 1e9;
/** Stages before the last stop at an error of the lightest weight, within these bounds. */
const MIN_STAGE_ERROR = 1e-7;
const MAX_STAGE_ERROR = 1e-3;
/** A warm start is dropped if it has not converged in this many iterations. */
const WARM_ITERATIONS = 20;
/** Sinkhorn steps are cheaper than Newton steps while each leaves less than this of the error. */
const FAST_CONTRACTION = 0.5;
const FIRST_DAMPING = 0.03;
/** A shortened step must end where the slope is within this share of the slope at its start. */
const MAX_SLOPE_LEFT = 0.7;
const MAX_BISECTIONS = 40;

export interface SearchLimits {
  tolerance: number;
  maxIterations: number;
}

/**
 * Leaves `plan` at `epsilon`, as near its solution as the limits allow, and returns the number of
 * iterations. `start` is a guess at h.
 */
export function findPotential(
  plan: RowSoftmax,
  epsilon: number,
  { tolerance, maxIterations }: SearchLimits,
  start?: Float64Array,
): number {
  const schur = new SchurSolver(plan);
  let used = 0;
  if (start) {
    plan.reset(start, epsilon);
    used = converge(plan, schur, tolerance, Math.min(WARM_ITERATIONS, maxIterations));
    if (plan.error <= tolerance || used === maxIterations) return used;
  }

  // Follow the solution down from a large ε. Apart from its term ε log b, the potential ε h is
  // close to linear in ε, so two stages predict the next.
  const logB = plan.b.map(Math.log);
  const descent = Math.min(plan.costRange / (EASY_RANGE * epsilon), MAX_DESCENT);
  const stages = Math.max(0, Math.ceil(Math.log(descent) / Math.log(STAGE_RATIO)));
  const stageError = [...plan.a, ...plan.b].reduce((x, y) => Math.min(x, y), MAX_STAGE_ERROR);
  let guess = new Float64Array(plan.m);
  let previous: Float64Array | undefined;
  for (let stage = stages; ; stage--) {
    const stageEpsilon = epsilon * STAGE_RATIO ** stage;
    const h = guess.map((entry, j) => entry / stageEpsilon + logB[j]);
    plan.reset(h, stageEpsilon);
    const goal = stage > 0 ? Math.max(tolerance, stageError, MIN_STAGE_ERROR) : tolerance;
    used += converge(plan, schur, goal, maxIterations - used);
    if (stage === 0) return used;
    const centre = dot(plan.b, plan.h) - dot(plan.b, logB);
    const found = plan.h.map((entry, j) => (entry - logB[j] - centre) * stageEpsilon);
    const before = previous ?? found;
    guess = found.map((entry, j) => entry + (entry - before[j]) / STAGE_RATIO);
    previous = found;
  }
}

/** Iterates at one ε. Each iteration ends in a Sinkhorn step, which settles the light columns. */
function converge(plan: RowSoftmax, schur: SchurSolver, tolerance: number, limit: number): number {
  let damping = FIRST_DAMPING;
  let needsNewton = false;
  for (let iteration = 1; iteration <= limit; iteration++) {
    if (needsNewton) {
      const length = newtonStep(plan, schur, damping, tolerance);
      damping = length === 1 ? damping / 4 : Math.min(damping / length, 10);
    }
    const before = plan.error;
    sinkhornStep(plan);
    if (plan.error <= tolerance) return iteration;
    needsNewton ||= plan.error > FAST_CONTRACTION * before;
  }
  return limit;
}

/** h += log b − log c */
function sinkhornStep(plan: RowSoftmax): void {
  const { n, a, b, c, h, C, stride, epsilon } = plan;
  let logSums: Float64Array | undefined;
  const next = h.map((entry, j) => {
    if (c[j] > 1e-10 * b[j]) return entry + Math.log(b[j] / c[j]);
    // So small a sum may have lost its terms to underflow: take it again from the cost.
    const rowLogSums = (logSums ??= plan.logSums());
    const score = (i: number): number => -C[i * stride + j] / epsilon - rowLogSums[i];
    let top = -Infinity;
    let sum = 0;
    for (let i = 0; i < n; i++) top = Math.max(top, score(i));
    for (let i = 0; i < n; i++) sum += a[i] * Math.exp(score(i) - top);
    return Math.log(b[j] / sum) - top;
  });
  plan.moveTo(next);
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
  const from = plan.h.slice();
  const initial = plan.objective;
  const rounding = 1e-14 * from.reduce((top, entry) => Math.max(top, Math.abs(entry)), 1);
  let tooShort = 0;
  let tooLong = 1;
  let length = 1;
  for (let bisections = 0; bisections < MAX_BISECTIONS; bisections++) {
    plan.moveTo(from.map((entry, j) => entry + length * step[j]));
    const { atFill, sinceFill } = plan.objective;
    const change = atFill - initial.atFill + (sinceFill - initial.sinceFill);
    const slopeLeft = step.reduce((total, entry, j) => total + entry * (b[j] - c[j]), 0) / slope;
    if (slopeLeft < -MAX_SLOPE_LEFT || (slopeLeft < 0 && change > rounding)) tooLong = length;
    else if (slopeLeft > MAX_SLOPE_LEFT && length < 1) tooShort = length;
    else break;
    length = (tooShort + tooLong) / 2;
  }
  return length;
}
