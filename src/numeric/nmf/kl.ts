// A line's KL loss is Σ (x log(x / y) − x) + w · s, with y = f · w and s = Σ f. Zeros enter only s.
import { LineSolver } from './line-solver.js';
import type { Effort } from './line-solver.js';
import { TINY } from './math.js';

/** In a Newton step no entry of w falls under this share of itself, since KL has a pole at zero. */
const LEAST_SHARE = 0.1;
/**
 * The exact minimum predicts zeros, which one unseen count makes very costly. So a step takes no factor
 * under this share of an equal part of its line, times the misfit.
 */
const RESERVE = 0.02;

export class KLSolver extends LineSolver {
  private readonly ratios: Float64Array;
  private readonly curvatures: Float64Array;
  /** Σ (x / y) f */
  private readonly p = this.math.allocate(this.stride);
  /** w after a multiplicative update. */
  private readonly multiplied = new Float64Array(this.stride);

  constructor(rank: number, longest: number) {
    super(rank, longest, 1);
    this.ratios = this.math.allocate(longest + 3);
    this.curvatures = this.math.allocate(longest + 3);
  }

  /** A Newton step, unless it gains less than a multiplicative update is sure to. */
  improve(floor: number, { sweeps, tolerance, damping }: Effort, misfit = 0): number {
    const { math, rank, stride, w, p, gradient, lowest, hessian, moment, multiplied } = this;
    const { restraint } = this;
    if (this.from === this.to) {
      w.fill(floor, 0, rank);
      return 0;
    }
    this.findMoment();
    this.findRestraint(misfit);
    let bound = this.linearize() + this.dot(w, restraint);
    math.sumRows(this.from, this.to, this.ratios, p);
    math.sumOuters(this.from, this.to, this.curvatures, hessian);
    // w · p is the line's total.
    const reserved = (RESERVE * misfit * this.dot(w, p)) / rank;
    for (let k = 0; k < rank; k++) {
      const least = Math.max(reserved / this.wholeMoment[k] || 0, floor);
      const hold = damping * Math.max(this.wholeMoment[k] - moment[k], 0) + TINY;
      const s = moment[k] + restraint[k];
      const ratio = (p[k] + hold) / (s + hold);
      multiplied[k] = Math.max(w[k] * ratio, Math.min(least, w[k]), floor);
      // Jensen's inequality bounds the loss after the update.
      bound += w[k] * (s * (ratio - 1) - p[k] * Math.log(ratio));
      gradient[k] = s - p[k];
      hessian[k * stride + k] += hold / w[k];
      lowest[k] = Math.max(LEAST_SHARE * w[k], Math.min(least, w[k]), floor);
    }
    math.descend(hessian, gradient, w, lowest, sweeps, tolerance);
    const loss = this.linearize();
    if (loss + this.dot(w, restraint) <= bound) return loss;
    w.set(multiplied);
    return this.linearize();
  }

  protected sumMoment(from: number, to: number, out: Float64Array): void {
    this.math.sumRows(from, to, this.ones, out);
  }

  protected measure(): number {
    const loss = this.linearize();
    let listed = 0;
    for (let e = 0; e < this.to - this.from; e++) listed += this.y[e];
    // This adds the predictions of listed entries that lie outside the chosen blocks.
    return loss + Math.max(listed - this.dot(this.w, this.moment), 0);
  }

  /** Sets `ratios` and `curvatures` at w, and returns the loss. */
  private linearize(): number {
    const { math, from, to, w, y } = this;
    math.predict(from, to, w, y);
    return math.divide(from, to, y, this.ratios, this.curvatures) + this.dot(w, this.moment);
  }
}
