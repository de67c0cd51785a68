// A line's squared error is Σ x² − 2 w · b + w · G w, with b = Σ x f and G = Σ f fᵀ.
import { LineSolver } from './line-solver.js';
import type { Effort, Task } from './line-solver.js';
import { LANES } from './math.js';
import type { Lanes } from './math.js';

export class SquaredErrorSolver extends LineSolver {
  private readonly b = this.math.allocate(this.stride);
  private readonly lanes: Lanes = {
    b: this.math.allocate(LANES * this.stride),
    w: this.math.allocate(LANES * this.stride),
    minima: this.math.allocate(LANES),
  };

  constructor(rank: number, longest: number) {
    super(rank, longest, 2);
  }

  /** Non-negative least squares, by coordinate descent. */
  improve(floor: number, { sweeps, tolerance, damping }: Effort, misfit = 0): number {
    const { math, rank, w, b, gradient, moment, hessian } = this;
    if (this.from === this.to) {
      w.fill(floor, 0, rank);
      return 0;
    }
    this.findMoment();
    math.sumValues(this.from, this.to, b);
    this.findGradient();
    for (let k = 0; k < rank; k++) this.lowest[k] = floor;
    if (this.hasMissing) this.allowForMissing(damping, misfit);
    math.descend(this.hasMissing ? hessian : moment, gradient, w, this.lowest, sweeps, tolerance);
    // With no entry missing, the descent has kept the gradient up to date.
    if (this.hasMissing) this.findGradient();
    return math.sumSquares(this.from, this.to) - this.dot(w, b) + this.dot(w, gradient);
  }

  /** Lines with no entry missing share G, and descend side by side. */
  override improveAll(task: Task, floor: number, effort: Effort, misfit?: number): void {
    const { math, rank, stride, b, lanes } = this;
    const { factor, losses } = task;
    if (!math.descendLanes || !this.isComplete(task))
      return super.improveAll(task, floor, effort, misfit);
    for (let first = task.first; first < task.last; first += LANES) {
      const count = Math.min(LANES, task.last - first);
      if (count < LANES) {
        lanes.b.fill(0);
        lanes.w.fill(floor);
      }
      for (let lane = 0, line = first; lane < count; lane++, line++) {
        this.select(line);
        math.sumValues(this.from, this.to, b);
        losses[line] = math.sumSquares(this.from, this.to);
        for (let k = 0; k < rank; k++) {
          lanes.b[k * LANES + lane] = b[k];
          lanes.w[k * LANES + lane] = factor[line * stride + k];
        }
      }
      math.descendLanes(this.wholeMoment, lanes, floor, effort.sweeps, effort.tolerance);
      for (let lane = 0, line = first; lane < count; lane++, line++) {
        losses[line] += lanes.minima[lane];
        for (let k = 0; k < rank; k++) factor[line * stride + k] = lanes.w[k * LANES + lane];
      }
    }
  }

  private isComplete({ first, last }: Task): boolean {
    for (let line = first; line < last; line++) {
      this.select(line);
      if (this.hasMissing) return false;
    }
    return true;
  }

  /** Half the loss's gradient: G w − b. */
  private findGradient(): void {
    const { gradient, b } = this;
    this.math.multiply(this.moment, this.w, gradient);
    for (let k = 0; k < this.rank; k++) gradient[k] -= b[k];
  }

  /** Sets `hessian` to G with the damping and the restraint, and adds the restraint to the gradient. */
  private allowForMissing(damping: number, misfit: number): void {
    const { w, gradient, hessian, moment, wholeMoment, restraint } = this;
    for (let at = 0; at < hessian.length; at++) {
      hessian[at] = moment[at] + damping * (wholeMoment[at] - moment[at]);
    }
    this.findRestraint(misfit);
    for (let k = 0; k < this.rank; k++) {
      hessian[k * this.stride + k] += restraint[k];
      gradient[k] += restraint[k] * w[k];
    }
  }

  protected sumMoment(from: number, to: number, out: Float64Array): void {
    this.math.sumOuters(from, to, this.ones, out);
  }

  protected measure(): number {
    const { math, w, y, from, to } = this;
    math.predict(from, to, w, y);
    math.multiply(this.moment, w, this.gradient);
    let listed = 0;
    let unlisted = this.dot(w, this.gradient);
    for (let e = 0; e < to - from; e++) {
      listed += (math.values[from + e] - y[e]) ** 2;
      unlisted -= y[e] * y[e];
    }
    // It is negative where the listed entries lie outside the chosen blocks.
    return listed + Math.max(unlisted, 0);
  }
}
