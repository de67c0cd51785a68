// Π_ij = softmax over j of (h_j − C_ij / ε), on the points that have weight, and products with it.
// The plan is mass · diag(a) Π, where a is the rows' marginal.
import { absoluteDifference, largestMagnitude } from '../vectors.js';
import type { Cost, CostRange } from './cost.js';
import { FLOORS, GibbsKernel } from './gibbs-kernel.js';
import type { RowVisitor } from './gibbs-kernel.js';
import { Marginal } from './marginal.js';
import type { Floats } from './passes.js';
import type { OrientedProblem } from './problem.js';
import type { Precision } from './workspace.js';

/** How far the entries of h may move apart before the exponentials are taken again. */
const MAX_DRIFT = 20;
/** A sparse float32 kernel is worth keeping sparser, at the price of more fills. */
const SHORT_DRIFT = 10;
/** Entries below b_j e^−cutoff may be dropped. These hide them from a sum, after any drift. */
const SUM_CUTOFFS = { float32: 16 + SHORT_DRIFT, float64: 30 + MAX_DRIFT };
/** With this one, every entry that float32 can hold is kept. */
export const PLAN_CUTOFF = 104;

/**
 * Π is held as diag(1/r) K diag(v). K has the exponentials, taken at an earlier h; v = exp(how far
 * h has moved since), and r = K v. An instance is valid until the shared SIMD heap is next borrowed.
 */
export class RowSoftmax {
  readonly n: number;
  readonly m: number;
  readonly cost: Cost;
  readonly costRange: CostRange;
  readonly kernel: GibbsKernel;
  readonly rows: Marginal;
  readonly columns: Marginal;
  /** The shares of the two marginals. Under a penalty they move with h. */
  readonly a: Float64Array;
  readonly b: Float64Array;
  readonly h: Float64Array;
  /** log Σ_j exp(h_j − C_ij / ε), for each row. */
  readonly logSums: Float64Array;
  /** The column sums, Πᵀ a. */
  readonly c: Float64Array;
  /** Σ |c − b| */
  error = Infinity;
  epsilon = NaN;

  private readonly v: Float64Array;
  private readonly r: Float64Array;
  private readonly scaled: Float64Array;

  constructor(
    { rows, columns, supportCost }: OrientedProblem,
    readonly precision: Precision,
  ) {
    this.n = supportCost.n;
    this.m = supportCost.m;
    this.cost = supportCost;
    this.costRange = supportCost.range();
    this.kernel = new GibbsKernel(supportCost, precision);
    this.rows = new Marginal(rows, 'rows');
    this.columns = new Marginal(columns, 'columns');
    this.a = this.rows.shares;
    this.b = this.columns.shares;
    this.logSums = this.rows.values;
    this.h = this.columns.values;
    this.c = new Float64Array(this.m);
    this.v = new Float64Array(this.m);
    this.scaled = new Float64Array(this.m);
    this.r = new Float64Array(this.n);
  }

  /** How much the objective curves when all of h moves together. It is 0 when balanced. */
  get softness(): number {
    return this.rows.rate - this.columns.rate;
  }

  /** The constant to add to h, at which the two marginals have the same mass. */
  get translation(): number {
    const { rows, columns, softness } = this;
    return softness === 0 ? 0 : (columns.logTotal - rows.logTotal) / softness;
  }

  get logMass(): number {
    return this.softness === 0 ? 0 : this.rows.logTotal + this.rows.rate * this.translation;
  }

  /** Sets h and ε, and takes the exponentials. */
  reset(h: Float64Array, epsilon: number, cutoff: number = SUM_CUTOFFS[this.precision]): void {
    const { rows, columns } = this;
    this.epsilon = epsilon;
    rows.setEpsilon(epsilon);
    columns.setEpsilon(epsilon);
    this.h.set(h);
    columns.update();
    const limits = columns.logShares.map((logShare) => logShare - cutoff);
    this.kernel.fill(h, epsilon, limits);
    this.evaluate(this.measureDrift(h).high);
  }

  /** Sets h, with one pass over K unless it has moved far. */
  moveTo(h: Float64Array): void {
    const { kernel } = this;
    const { low, high } = this.measureDrift(h);
    const isShort = this.precision === 'float32' && kernel.isSparse;
    if (high - low > (isShort ? SHORT_DRIFT : MAX_DRIFT)) return this.reset(h, this.epsilon);
    this.h.set(h);
    this.columns.update();
    this.evaluate(high);
  }

  /** Brings back the entries that sums can do without, but that float32 can hold. */
  keepSmallEntries(): void {
    const { kernel, costRange, h, epsilon } = this;
    if (kernel.isSparse) return this.reset(h, epsilon, PLAN_CUTOFF);
    if (this.precision === 'float64') return;
    const spread = h.reduce((x, y) => Math.max(x, y)) - h.reduce((x, y) => Math.min(x, y));
    const depth = (costRange.high - costRange.low) / epsilon + spread;
    if (depth > -FLOORS.float32) kernel.lowerFloor();
  }

  /** result = M vector, where M = Πᵀ diag(a) Π. */
  multiply(vector: Float64Array, result: Float64Array): void {
    const { m, a, v, r } = this;
    const size = this.scale(vector);
    const sums = this.kernel.sweep(this.scaled, (i, dot) => (a[i] * dot) / (r[i] * r[i]));
    for (let j = 0; j < m; j++) result[j] = size * v[j] * sums[j];
  }

  /** Π vector */
  average(vector: Float64Array): Float64Array {
    const size = this.scale(vector);
    const means = new Float64Array(this.n);
    this.kernel.sweep(this.scaled, (i, dot) => {
      means[i] = (size * dot) / this.r[i];
      return 0;
    });
    return means;
  }

  /** Πᵀ diag(a) vector */
  spread(vector: Float64Array): Float64Array {
    const masses = this.a.map((share, i) => share * vector[i]);
    const size = largestMagnitude(masses) || 1;
    const sums = this.kernel.sweep(this.v, (i) => masses[i] / (size * this.r[i]));
    return this.v.map((scale, j) => size * scale * sums[j]);
  }

  /** The diagonal of M. */
  diagonal(): Float64Array {
    const squares = this.kernel.sumSquares(this.r.map((sum, i) => this.a[i] / (sum * sum)));
    return this.v.map((scale, j) => scale * scale * squares[j]);
  }

  /** Visits the rows of Π. */
  forEachRow(visit: RowVisitor): void {
    const { v, r } = this;
    this.kernel.forEachRow((i, count, columns, values) => {
      const inverseSum = 1 / r[i];
      for (let k = 0; k < count; k++) values[k] *= v[columns[k]] * inverseSum;
      visit(i, count, columns, values);
    });
  }

  /** Visits the rows of the plan, and returns its transport cost. */
  forEachPlanRow(visit: (i: number, masses: Floats) => void): number {
    const mass = Math.exp(this.logMass);
    const u = this.r.map((sum, i) => this.a[i] / sum);
    const transportCost = this.kernel.forEachPlanRow(u, this.v, (i, shares) => {
      if (mass !== 1) for (let j = 0; j < shares.length; j++) shares[j] *= mass;
      visit(i, shares);
    });
    return mass * transportCost;
  }

  /** Sets `scaled` to v · vector, divided down to suit float32, and returns the divisor. */
  private scale(vector: Float64Array): number {
    const { m, v, scaled } = this;
    const size = largestMagnitude(vector) || 1;
    for (let j = 0; j < m; j++) scaled[j] = (v[j] * vector[j]) / size;
    return size;
  }

  /** The least and the most that an entry of h has moved since K was filled. */
  private measureDrift(h: Float64Array): { low: number; high: number } {
    const filledAt = this.kernel.h;
    let low = Infinity;
    let high = -Infinity;
    for (let j = 0; j < h.length; j++) {
      const drift = h[j] - filledAt[j];
      if (drift < low) low = drift;
      if (drift > high) high = drift;
    }
    return { low, high };
  }

  private evaluate(highestDrift: number): void {
    const { m, a, b, c, h, v, r, logSums, rows, kernel } = this;
    const { shifts, h: filledAt } = kernel;
    for (let j = 0; j < m; j++) v[j] = Math.exp(h[j] - filledAt[j] - highestDrift);
    // Under a penalty, a is known only after the pass. So the pass divides by a guess at its total.
    const sweep = (logTotal: number): Float64Array =>
      kernel.sweep(v, (i, sum) => {
        r[i] = sum;
        logSums[i] = shifts[i] + highestDrift + Math.log(sum);
        return (rows.rate === 0 ? a[i] : Math.exp(rows.exponent(i, logSums[i]) - logTotal)) / sum;
      });
    let guess = rows.logTotal;
    let sums = sweep(guess);
    rows.update();
    if (Math.abs(rows.logTotal - guess) > SHORT_DRIFT) sums = sweep((guess = rows.logTotal));
    const correction = Math.exp(guess - rows.logTotal);
    for (let j = 0; j < m; j++) c[j] = correction * v[j] * sums[j];
    this.error = absoluteDifference(c, b);
  }
}
