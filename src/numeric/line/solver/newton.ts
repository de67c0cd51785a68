import type { Int } from '../../integers.js';
import { reserve } from './measure.js';
import { addMultiple, fillEach, logEach, momentOf } from './passes.js';
import { SchurSolver } from './schur.js';

/** How far a first step may move one target's potential against its neighbour's. */
const FIRST_RADIUS: number = 4;
const MAX_BACKTRACKS: Int = 6;
/** The iterations given to settling once the marginal error is within its tolerance. */
const MAX_SETTLING: Int = 16;
/** Above any density that the band rounds to zero, so a Sinkhorn step never overshoots. */
const MIN_DENSITY: number = 1e-7;
const NEGLIGIBLE_MASS: number = 1e-10;
/** In units of the tolerance: the most that the next step may be expected to move a cut. */
const MAX_NEXT_STEP: number = 10;
/** In the same units: an error so small that it ends the search however far a cut might still move. */
const NEGLIGIBLE_ERROR: number = 1e-3;

/**
 * Damped Newton on the convex function Σ a_i logsumexp_j(τ_j + 2 w_i y_j / ε) − b·τ, whose
 * gradient is c − b and whose Hessian is S.
 *
 * At small ε the cuts between neighbouring targets hardly interact, and one may have far to go
 * while another is almost there. So each cut has a trust radius of its own, kept by a ridge.
 */
export class NewtonSolver {
  /** How far the last step moved a cut, at most, for each unit of error. */
  private sensitivity: number = 0;
  private m: Int = 0;
  private b: Float64Array = new Float64Array(0);
  private step: Float64Array = new Float64Array(0);
  /** The mass that is missing to the left of each cut. */
  private deficit: Float64Array = new Float64Array(0);
  private radius: Float64Array = new Float64Array(0);
  private ridge: Float64Array = new Float64Array(0);

  constructor(private readonly schur: SchurSolver) {}

  /** Improves `tau` in place, leaves the coupling evaluated there, and returns Σ |c − b|. */
  solve(tau: Float64Array, warm: boolean, tolerance: number, maxIterations: Int): number {
    this.setUp();
    this.schur.evaluate(tau);
    let error = this.marginalError();
    this.sensitivity = warm ? 0 : Infinity;
    let best = error;
    let sinkhornAllowed = true;
    let newtonFailed = false;
    let settling = MAX_SETTLING;
    for (let iteration = 0; iteration < maxIterations && error < Infinity; iteration++) {
      const ratio = this.worstRatio();
      // A light target, such as a top-k bin, can be far off and add little to the error.
      const isSettled = ratio <= 1 + Math.max(5 * tolerance, 1e-5);
      // Where few values lie near a cut, a small error in mass is a large one in their rows.
      const isStill =
        error <= NEGLIGIBLE_ERROR * tolerance ||
        this.sensitivity * error <= MAX_NEXT_STEP * tolerance;
      if (error <= tolerance && ((isSettled && isStill) || settling-- === 0)) break;
      // Newton changes a column by about a factor e a step, while Sinkhorn mends any factor at once.
      if (newtonFailed || (sinkhornAllowed && (ratio > 3 || (error <= tolerance && !isSettled)))) {
        this.sinkhornStep(tau);
        sinkhornAllowed = false;
        newtonFailed = false;
      } else {
        const accuracy = Math.min(0.1, Math.max(error, (0.03 * tolerance) / error));
        newtonFailed = !this.newtonStep(tau, accuracy, 0.9 * best);
        sinkhornAllowed = true;
      }
      error = this.marginalError();
      best = Math.min(best, error);
    }
    return error;
  }

  private setUp(): void {
    const targets = this.schur.coupling.columns;
    this.m = targets.count;
    this.b = targets.weight;
    this.step = reserve(this.step, this.m);
    this.deficit = reserve(this.deficit, this.m);
    this.radius = reserve(this.radius, this.m);
    this.ridge = reserve(this.ridge, this.m);
    fillEach(FIRST_RADIUS, this.m, this.radius);
  }

  /** τ += log b − log c */
  private sinkhornStep(tau: Float64Array): void {
    const density = this.schur.coupling.density;
    for (let j = 0; j < this.m; j++)
      this.step[j] = density[j] > MIN_DENSITY ? density[j] : MIN_DENSITY;
    logEach(this.step, this.m, this.step);
    addMultiple(this.step, -1, this.m, tau);
    this.schur.evaluate(tau);
  }

  /**
   * Takes a step that either lowers the objective or brings the error under `goodError`.
   * By convexity the objective is lower wherever its slope along the step is still negative,
   * which can be told long after the difference of two values is lost in rounding.
   */
  private newtonStep(tau: Float64Array, accuracy: number, goodError: number): boolean {
    const m = this.m;
    const step = this.step;
    const c = this.schur.columnMass;
    let missing: number = 0;
    for (let j = 0; j < m; j++) {
      step[j] = this.b[j] - c[j];
      missing += step[j];
      this.deficit[j] = missing;
      this.ridge[j] = Math.abs(missing) / this.radius[j];
    }
    this.schur.solve(step, accuracy, this.ridge);
    const demand = momentOf(this.b, step, 0, false, m);
    const firstSlope = momentOf(c, step, 0, false, m) - demand;
    if (!(firstSlope < 0)) return false;
    let largestMove: number = 0;
    for (let k = 1; k < m; k++)
      largestMove = Math.max(largestMove, Math.abs(step[k] - step[k - 1]));
    this.sensitivity = largestMove / this.marginalError();

    let taken: number = 0;
    let length: number = 1;
    for (let attempt = 0; attempt <= MAX_BACKTRACKS; attempt++) {
      addMultiple(step, length - taken, m, tau);
      taken = length;
      this.schur.evaluate(tau);
      if (attempt === 0) this.adaptRadii();
      const slope = momentOf(c, step, 0, false, m) - demand;
      if (slope <= 0 || this.marginalError() < goodError) return true;
      length *= Math.min(0.7, Math.max(0.1, firstSlope / (firstSlope - slope)));
    }
    addMultiple(step, -taken, m, tau);
    this.schur.evaluate(tau);
    return false;
  }

  /** Widens the radius of a cut that fell well short, and narrows that of one that overshot. */
  private adaptRadii(): void {
    const c = this.schur.columnMass;
    const radius = this.radius;
    let missing: number = 0;
    for (let k = 0; k < this.m - 1; k++) {
      missing += this.b[k] - c[k];
      const remaining = missing / this.deficit[k];
      const moved = Math.abs(this.step[k + 1] - this.step[k]);
      if (remaining > 0.25) radius[k] = Math.max(radius[k], 3 * moved);
      else if (remaining < -0.5) radius[k] = Math.max(1, Math.min(radius[k], moved) / 3);
    }
  }

  private marginalError(): number {
    const b = this.b;
    const c = this.schur.columnMass;
    let total: number = 0;
    for (let j = 0; j < this.m; j++) total += Math.abs(c[j] - b[j]);
    return total;
  }

  /** The largest factor by which a column misses its weight, ignoring masses far under any value's. */
  private worstRatio(): number {
    const b = this.b;
    const c = this.schur.columnMass;
    let least: number = 1;
    let greatest: number = 1;
    for (let j = 0; j < this.m; j++) {
      const ratio = (c[j] + NEGLIGIBLE_MASS) / (b[j] + NEGLIGIBLE_MASS);
      if (ratio < least) least = ratio;
      if (ratio > greatest) greatest = ratio;
    }
    return Math.max(greatest, 1 / least);
  }
}
