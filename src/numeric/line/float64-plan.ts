import type {
  EntropicPlan,
  EntryFunction,
  ExplicitPlan,
  Moments,
  Numbers,
  PlanGradient,
  Targets,
} from './plan.js';
import { solveSchur } from './schur.js';
import { backpropagateSquash, standardize } from './standardize.js';

/** An entry whose logit is this far under its row's largest is below float64's resolution. */
const NEGLIGIBLE_LOGIT = 37;

/** The entropic plan in float64. Each row keeps only its band, which is narrow at small ε. */
export class Float64Plan implements EntropicPlan, ExplicitPlan {
  readonly minConductance = 1e-13;
  columnMass: Float64Array = new Float64Array(0);
  moments: Moments = { mean: 0, deviation: 0 };
  readonly w: Float64Array;
  private readonly scores: Float64Array;
  private a!: Float64Array;
  private y!: Float64Array;
  /** Π_ij is entries[origin[i] + j] for first[i] ≤ j < end[i]. */
  private entries = new Float64Array(0);
  private readonly origin: Int32Array;
  private readonly first: Int32Array;
  private readonly end: Int32Array;

  constructor(
    private readonly n: number,
    private readonly epsilon: number,
    private readonly squash: boolean,
  ) {
    this.w = new Float64Array(n);
    this.scores = new Float64Array(n);
    this.origin = new Int32Array(n);
    this.first = new Int32Array(n);
    this.end = new Int32Array(n);
  }

  load(x: Numbers, a: Float64Array, { y }: Targets): void {
    const { w, scores, squash } = this;
    w.set(x);
    if (squash) this.moments = standardize(w, a, scores);
    for (let i = 0; i < w.length; i++)
      w[i] = squash ? 0.5 * Math.tanh(0.5 * scores[i]) : w[i] - 0.5;
    this.a = a;
    this.y = y;
    if (this.columnMass.length !== y.length) this.columnMass = new Float64Array(y.length);
  }

  evaluate(tau: Float64Array): void {
    const { n, w, a, y, origin, first, end } = this;
    const m = y.length;
    const c = this.columnMass.fill(0);
    for (let i = 0, used = 0; i < n; i++) {
      const slope = (2 * w[i]) / this.epsilon;
      let largest = -Infinity;
      for (let j = 0; j < m; j++) {
        const logit = tau[j] + slope * y[j];
        if (logit > largest) largest = logit;
      }
      const floor = largest - NEGLIGIBLE_LOGIT;
      let low = 0;
      let high = m;
      while (tau[low] + slope * y[low] < floor) low++;
      while (tau[high - 1] + slope * y[high - 1] < floor) high--;
      if (used + m > this.entries.length) this.grow(Math.min(n * m, 2 * (used + m)));
      const { entries } = this;
      const row = used - low;
      let total = 0;
      for (let j = low; j < high; j++) {
        total += entries[row + j] = Math.exp(tau[j] + slope * y[j] - largest);
      }
      const inverse = 1 / total;
      for (let j = low; j < high; j++) c[j] += a[i] * (entries[row + j] *= inverse);
      origin[i] = row;
      first[i] = low;
      end[i] = high;
      used += high - low;
    }
  }

  writeConductance(M: Float64Array): void {
    const { n, a, entries, origin, first, end } = this;
    const m = this.y.length;
    M.fill(0, 0, m * m);
    for (let i = 0; i < n; i++) {
      const row = origin[i];
      const high = end[i];
      for (let j = first[i]; j < high; j++) {
        const mass = a[i] * entries[row + j];
        for (let k = j + 1; k < high; k++) M[j * m + k] += mass * entries[row + k];
      }
    }
  }

  multiplySchur(v: Float64Array, out: Float64Array): void {
    const { n, a, entries, origin, first, end } = this;
    out.fill(0);
    for (let i = 0; i < n; i++) {
      const mean = this.rowAverage(i, v);
      const row = origin[i];
      const weight = a[i];
      for (let j = first[i]; j < end[i]; j++) out[j] += weight * entries[row + j] * (v[j] - mean);
    }
  }

  toSources(p: Float64Array, offset: number, out: Numbers): void {
    for (let i = 0; i < this.n; i++) out[i] = offset + this.rowAverage(i, p);
  }

  toTargets(u: Numbers, out: Float64Array): void {
    const { n, entries, origin, first, end } = this;
    out.fill(0);
    for (let i = 0; i < n; i++) {
      for (let j = first[i]; j < end[i]; j++) out[j] += u[i] * entries[origin[i] + j];
    }
  }

  forEachEntry(visit: (i: number, j: number, entry: number) => void): void {
    const { n, entries, origin, first, end } = this;
    for (let i = 0; i < n; i++) {
      for (let j = first[i]; j < end[i]; j++) visit(i, j, entries[origin[i] + j]);
    }
  }

  differentiate(u: Numbers, p: Float64Array, gradient: PlanGradient): boolean {
    return this.differentiateEntries((i, j) => u[i] * p[j], gradient);
  }

  /**
   * With Ḡ_i = Σ_j Π_ij G_ij, solve S λ = Σ_i Π_ij (G_ij − Ḡ_i) and let μ = Π λ. Then ∂b = λ,
   * ∂a = −μ, and ∂w_i is 2 / ε times the covariance of y and G_i − a_i λ under row i.
   */
  differentiateEntries(G: EntryFunction, gradient: PlanGradient): boolean {
    const { n, a, y, entries, origin, first, end } = this;
    const lambda = gradient.b.fill(0);
    for (let i = 0; i < n; i++) {
      const row = origin[i];
      const meanY = this.rowAverage(i, y);
      let meanG = 0;
      for (let j = first[i]; j < end[i]; j++) meanG += entries[row + j] * G(i, j);
      let covariance = 0;
      for (let j = first[i]; j < end[i]; j++) {
        const term = entries[row + j] * (G(i, j) - meanG);
        lambda[j] += term;
        covariance += term * (y[j] - meanY);
      }
      gradient.x[i] = covariance;
    }
    const solved = solveSchur(this, lambda, 1e-10);
    for (let i = 0; i < n; i++) {
      const row = origin[i];
      const meanY = this.rowAverage(i, y);
      const mu = this.rowAverage(i, lambda);
      let covariance = 0;
      for (let j = first[i]; j < end[i]; j++) {
        covariance += entries[row + j] * (lambda[j] - mu) * (y[j] - meanY);
      }
      gradient.x[i] = (2 * (gradient.x[i] - a[i] * covariance)) / this.epsilon;
      gradient.a[i] = -mu;
    }
    if (this.squash) {
      backpropagateSquash(this.scores, this.w, a, this.moments.deviation, gradient.x, gradient.a);
    }
    return solved;
  }

  private rowAverage(i: number, v: Float64Array): number {
    const { entries } = this;
    const row = this.origin[i];
    let total = 0;
    for (let j = this.first[i], high = this.end[i]; j < high; j++) total += entries[row + j] * v[j];
    return total;
  }

  private grow(size: number): void {
    const entries = new Float64Array(size);
    entries.set(this.entries);
    this.entries = entries;
  }
}
