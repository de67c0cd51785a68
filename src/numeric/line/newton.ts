import { absoluteDifference, addScaled, dot } from '../vectors.js';
import type { EntropicPlan } from './plan.js';
import { solveSchur } from './schur.js';

/** How far a first step may move one target's potential against its neighbour's. */
const FIRST_RADIUS = 4;
const MAX_BACKTRACKS = 6;
/** The iterations given to light targets once the marginal error is within its tolerance. */
const MAX_SETTLING = 16;
/** Above any column that the plans round to zero, so a Sinkhorn step never overshoots. */
const MIN_COLUMN_MASS = 1e-13;
const NEGLIGIBLE_MASS = 1e-8;

/**
 * Damped Newton on the convex function Σ a_i logsumexp_j(τ_j + 2 w_i y_j / ε) − b·τ, whose
 * gradient is c − b and whose Hessian is S.
 *
 * At small ε the cuts between neighbouring targets hardly interact, and one may have far to go
 * while another is almost there. So each cut has a trust radius of its own, kept by a ridge.
 */
export class NewtonSolver {
  private readonly step: Float64Array;
  /** The mass that is missing to the left of each cut. */
  private readonly deficit: Float64Array;
  private readonly radius: Float64Array;
  private readonly ridge: Float64Array;

  constructor(readonly size: number) {
    this.step = new Float64Array(size);
    this.deficit = new Float64Array(size);
    this.radius = new Float64Array(size);
    this.ridge = new Float64Array(size);
  }

  /** Improves `tau` in place, leaves `plan` evaluated there, and returns Σ |c − b|. */
  solve(
    plan: EntropicPlan,
    b: Float64Array,
    tau: Float64Array,
    tolerance: number,
    maxIterations: number,
  ): number {
    plan.evaluate(tau);
    const c = plan.columnMass;
    let error = absoluteDifference(c, b);
    let best = error;
    let sinkhornAllowed = true;
    let newtonFailed = false;
    let settling = MAX_SETTLING;
    this.radius.fill(FIRST_RADIUS);
    for (let iteration = 0; iteration < maxIterations; iteration++) {
      const ratio = worstRatio(c, b);
      // A light target, such as a top-k bin, can be far off and add little to the error.
      const isSettled = ratio <= 1 + Math.max(100 * tolerance, 1e-4);
      if (Number.isNaN(error) || (error <= tolerance && (isSettled || settling-- === 0))) break;
      // Newton changes a column by about a factor e a step, while Sinkhorn mends any factor at once.
      if (newtonFailed || (sinkhornAllowed && (ratio > 3 || error <= tolerance))) {
        for (let j = 0; j < b.length; j++) {
          tau[j] += Math.log(Math.max(b[j], MIN_COLUMN_MASS) / Math.max(c[j], MIN_COLUMN_MASS));
        }
        plan.evaluate(tau);
        sinkhornAllowed = newtonFailed = false;
      } else {
        const accuracy = Math.min(0.1, Math.max(error, (0.1 * tolerance) / error));
        newtonFailed = !this.newtonStep(plan, b, tau, accuracy, 0.9 * best);
        sinkhornAllowed = true;
      }
      error = absoluteDifference(c, b);
      best = Math.min(best, error);
    }
    return error;
  }

  /**
   * Takes a step that either lowers the objective or brings the error under `goodError`.
   * By convexity the objective is lower wherever its slope along the step is still negative,
   * which float32 can tell long after it has lost the difference of two values.
   */
  private newtonStep(
    plan: EntropicPlan,
    b: Float64Array,
    tau: Float64Array,
    accuracy: number,
    goodError: number,
  ): boolean {
    const { step, deficit, radius, ridge } = this;
    const c = plan.columnMass;
    for (let j = 0, missing = 0; j < b.length; j++) {
      step[j] = b[j] - c[j];
      deficit[j] = missing += step[j];
      ridge[j] = Math.abs(missing) / radius[j];
    }
    solveSchur(plan, step, accuracy, ridge);
    const demand = dot(b, step);
    const firstSlope = dot(c, step) - demand;
    if (!(firstSlope < 0)) return false;

    let taken = 0;
    for (let attempt = 0, length = 1; attempt <= MAX_BACKTRACKS; attempt++) {
      addScaled(tau, length - taken, step);
      taken = length;
      plan.evaluate(tau);
      if (attempt === 0) this.adaptRadii(c, b);
      const slope = dot(c, step) - demand;
      if (slope <= 0 || absoluteDifference(c, b) < goodError) return true;
      length *= Math.min(0.7, Math.max(0.1, firstSlope / (firstSlope - slope)));
    }
    addScaled(tau, -taken, step);
    plan.evaluate(tau);
    return false;
  }

  /** Widens the radius of a cut that fell well short, and narrows that of one that overshot. */
  private adaptRadii(c: Float64Array, b: Float64Array): void {
    const { step, deficit, radius } = this;
    for (let k = 0, missing = 0; k < b.length - 1; k++) {
      missing += b[k] - c[k];
      const remaining = missing / deficit[k];
      const moved = Math.abs(step[k + 1] - step[k]);
      if (remaining > 0.25) radius[k] = Math.max(radius[k], 3 * moved);
      else if (remaining < -0.5) radius[k] = Math.max(1, Math.min(radius[k], moved) / 3);
    }
  }
}

/** The largest factor by which a column misses its weight, ignoring masses far under any value's. */
function worstRatio(c: Float64Array, b: Float64Array): number {
  let worst = 1;
  for (let j = 0; j < b.length; j++) {
    const ratio = (c[j] + NEGLIGIBLE_MASS) / (b[j] + NEGLIGIBLE_MASS);
    worst = Math.max(worst, ratio, 1 / ratio);
  }
  return worst;
}
