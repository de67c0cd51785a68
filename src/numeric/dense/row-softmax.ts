// Π_ij = softmax over j of (h_j − C_ij / ε), on the points that have weight, and products with it.
import { absoluteDifference, dot } from '../vectors.js';
import { borrowSimdHeap } from '../wasm/heap.js';
import { DENSE_MODULE } from '../wasm/dense.generated.js';
import type { OrientedProblem } from './problem.js';

type Pass = (...numbers: number[]) => void;
type DensePasses = Record<'denseFill' | 'denseSweep' | 'denseSquares', Pass>;

/** How far the entries of h may move apart before the exponentials are taken again. */
const MAX_DRIFT = 20;
/** Entries below b_j e^−cutoff may be dropped. This one hides them from a float64 sum. */
const SUM_CUTOFF = 30 + MAX_DRIFT;
/** With this one, every entry that float32 can hold is kept. */
export const PLAN_CUTOFF = 104;
/** Above this share of entries kept, SIMD passes over whole rows beat sparse ones. */
const MAX_SPARSE_SHARE = 0.12;
const SAMPLED_ROWS = 8;

/**
 * Π is held as diag(1/r) K diag(v). K has the exponentials, taken at an earlier h; v = exp(how far
 * h has moved since), and r = K v. K is either dense, in WebAssembly memory, or in compressed
 * sparse rows, which suit a small ε and are the way where there is no WebAssembly.
 * An instance is valid until the shared SIMD heap is next borrowed.
 */
export class RowSoftmax {
  readonly n: number;
  readonly m: number;
  readonly a: Float64Array;
  readonly b: Float64Array;
  /** The cost, with rows `stride` apart. */
  readonly C: Float64Array;
  readonly stride: number;
  /** Where each column is in a row of the problem's own cost. */
  readonly offsets: Int32Array;
  /** The largest cost less the smallest. */
  readonly costRange: number;
  readonly h: Float64Array;
  /** The column sums of the plan, Πᵀ a. */
  readonly c: Float64Array;
  /** Σ |c − b| */
  error = Infinity;
  epsilon = NaN;

  private readonly simd: DensePasses | undefined;
  private isDense = false;
  private readonly K: Float64Array;
  /** Sparse row i is at starts[i] … starts[i + 1] of K and of `indices`, its column numbers. */
  private readonly starts: Int32Array;
  private indices: Int32Array;
  private readonly filledAt: Float64Array;
  private readonly logB: Float64Array;
  private readonly v: Float64Array;
  private readonly r: Float64Array;
  // The arguments and results of the passes.
  private readonly shifts: Float64Array;
  private readonly w: Float64Array;
  private readonly dots: Float64Array;
  private readonly x: Float64Array;
  private readonly out: Float64Array;
  /** The objective, in two parts so that a large first one does not swamp changes in the second. */
  objective = { atFill: 0, sinceFill: 0 };

  constructor({ cost, rows, columns }: OrientedProblem) {
    const n = rows.weights.length;
    const m = columns.weights.length;
    // The SIMD passes take four rows and two columns at a time.
    const height = 4 * Math.ceil(n / 4);
    const stride = m + (m % 2);
    this.n = n;
    this.m = m;
    this.a = rows.weights;
    this.b = columns.weights;
    this.stride = stride;
    const heap = borrowSimdHeap<DensePasses>(
      DENSE_MODULE,
      8 * (2 * height * stride + 3 * height + 2 * stride),
    );
    const allocate = (length: number): Float64Array =>
      heap?.float64(length) ?? new Float64Array(length);
    this.simd = heap?.exports;
    this.K = allocate(height * stride);
    this.C = allocate(height * stride).fill(0, n * stride);
    this.shifts = allocate(height).fill(0);
    this.w = allocate(height).fill(0);
    this.dots = allocate(height).fill(0);
    this.x = allocate(stride);
    this.out = allocate(stride);
    this.h = new Float64Array(m);
    this.c = new Float64Array(m);
    this.v = new Float64Array(m);
    this.filledAt = new Float64Array(m);
    this.r = new Float64Array(n);
    this.logB = this.b.map(Math.log);
    this.starts = new Int32Array(n + 1);
    this.indices = new Int32Array(0);

    this.offsets = columns.support.map((column) => column * columns.stride);
    const { C, offsets } = this;
    let low = Infinity;
    let high = -Infinity;
    for (let i = 0; i < n; i++) {
      const from = rows.support[i] * rows.stride;
      C[(i + 1) * stride - 1] = 0;
      for (let j = 0; j < m; j++) {
        const entry = cost[from + offsets[j]];
        C[i * stride + j] = entry;
        if (entry < low) low = entry;
        if (entry > high) high = entry;
      }
    }
    this.costRange = high - low;
  }

  /** How many entries of Π are held. */
  get entries(): number {
    return this.isDense ? this.n * this.m : this.starts[this.n];
  }

  /** The time that a product takes, in scalar multiplications. */
  get productWork(): number {
    return this.isDense ? this.entries / 4 : 2 * this.entries + 8 * this.n;
  }

  /** Sets h and ε, and takes the exponentials. */
  reset(h: Float64Array, epsilon: number, cutoff: number = SUM_CUTOFF): void {
    const { n, m, a, b, C, K, x, w, shifts, stride, simd } = this;
    this.epsilon = epsilon;
    this.filledAt.set(h);
    // A few rows tell how sparse K is, and so which form is faster.
    const samples = Math.min(n, SAMPLED_ROWS);
    if (this.indices.length < samples * m) this.indices = new Int32Array(samples * m);
    let kept = 0;
    for (let k = 0; k < samples; k++) {
      kept += this.fillSparseRow(Math.floor((k * n) / samples), 0, cutoff, false);
    }
    this.isDense = simd !== undefined && kept > MAX_SPARSE_SHARE * samples * m;
    if (simd && this.isDense) {
      x.fill(-Infinity).set(h);
      const cost = [C.byteOffset, x.byteOffset, 1 / epsilon];
      simd.denseFill(K.byteOffset, w.length, 8 * stride, ...cost, shifts.byteOffset);
    } else {
      const { starts } = this;
      for (let i = 0; i < n; i++) starts[i + 1] = this.fillSparseRow(i, starts[i], cutoff, true);
    }
    this.objective = { atFill: dot(a, shifts) - dot(b, h), sinceFill: 0 };
    this.moveTo(h);
  }

  /** Brings back the entries that sums can do without, but that float32 can hold. */
  keepSmallEntries(): void {
    if (!this.isDense) this.reset(this.h, this.epsilon, PLAN_CUTOFF);
  }

  /** Sets h, with one pass over K unless it has moved far. */
  moveTo(h: Float64Array): void {
    const { n, m, a, b, c, v, r, x, out, dots, filledAt } = this;
    let low = Infinity;
    let high = -Infinity;
    for (let j = 0; j < m; j++) {
      v[j] = h[j] - filledAt[j];
      if (v[j] < low) low = v[j];
      if (v[j] > high) high = v[j];
    }
    if (high - low > MAX_DRIFT) return this.reset(h, this.epsilon);
    this.h.set(h);
    let objective = 0;
    x[this.stride - 1] = 0;
    for (let j = 0; j < m; j++) {
      objective -= b[j] * (v[j] - high);
      x[j] = v[j] = Math.exp(v[j] - high);
    }
    this.w.set(a);
    this.sweep(true);
    r.set(dots.subarray(0, n));
    for (let i = 0; i < n; i++) objective += a[i] * Math.log(r[i]);
    this.objective = { atFill: this.objective.atFill, sinceFill: objective };
    for (let j = 0; j < m; j++) c[j] = v[j] * out[j];
    this.error = absoluteDifference(c, b);
    // `multiply` and `diagonal` weigh the rows of K by these.
    for (let i = 0; i < n; i++) this.w[i] = a[i] / (r[i] * r[i]);
  }

  /** log Σ_j exp(h_j − C_ij / ε), for each row. */
  logSums(): Float64Array {
    const { h, filledAt, shifts } = this;
    const high = h.reduce((top, entry, j) => Math.max(top, entry - filledAt[j]), -Infinity);
    return this.r.map((sum, i) => shifts[i] + high + Math.log(sum));
  }

  /** result = M vector, where M = Πᵀ diag(a) Π. */
  multiply(vector: Float64Array, result: Float64Array): void {
    const { m, v, x, out } = this;
    for (let j = 0; j < m; j++) x[j] = v[j] * vector[j];
    this.sweep(false);
    for (let j = 0; j < m; j++) result[j] = v[j] * out[j];
  }

  /** The diagonal of M. */
  diagonal(): Float64Array {
    const { n, K, w, out, starts, indices } = this;
    out.fill(0);
    if (this.isDense) {
      this.simd?.denseSquares(K.byteOffset, n, 8 * this.stride, w.byteOffset, out.byteOffset);
    } else {
      for (let i = 0; i < n; i++) {
        for (let k = starts[i]; k < starts[i + 1]; k++) out[indices[k]] += w[i] * K[k] * K[k];
      }
    }
    return this.v.map((scale, j) => scale * scale * out[j]);
  }

  /** Visits the rows of Π: row i has `values[k]` in column `columns[k]`, for k < count. */
  forEachRow(
    visit: (i: number, count: number, columns: Int32Array, values: Float64Array) => void,
  ): void {
    const { n, m, K, v, r, starts, indices, stride, isDense } = this;
    const columns = new Int32Array(m).map((_, j) => j);
    const values = new Float64Array(m);
    for (let i = 0; i < n; i++) {
      const start = isDense ? i * stride : starts[i];
      const count = isDense ? m : starts[i + 1] - start;
      const inverseSum = 1 / r[i];
      for (let k = 0; k < count; k++) {
        if (!isDense) columns[k] = indices[start + k];
        values[k] = K[start + k] * v[columns[k]] * inverseSum;
      }
      visit(i, count, columns, values);
    }
  }

  /** Writes the entries of row i that pass the cutoff from `start` on, and returns their end. */
  private fillSparseRow(i: number, start: number, cutoff: number, exponentiate: boolean): number {
    const { m, C, K, logB, filledAt: h } = this;
    if (start + m > this.indices.length) {
      const larger = new Int32Array(2 * (start + m));
      larger.set(this.indices);
      this.indices = larger;
    }
    const { indices } = this;
    const row = i * this.stride;
    const inverseEpsilon = 1 / this.epsilon;
    // The largest score so far rules most entries out; the second loop applies the true largest.
    let top = -Infinity;
    let candidates = start;
    for (let j = 0; j < m; j++) {
      const score = h[j] - C[row + j] * inverseEpsilon;
      if (score - top > logB[j] - cutoff) {
        if (score > top) top = score;
        indices[candidates] = j;
        K[candidates++] = score;
      }
    }
    let end = start;
    for (let k = start; k < candidates; k++) {
      if (K[k] - top > logB[indices[k]] - cutoff) {
        indices[end] = indices[k];
        K[end++] = exponentiate ? Math.exp(K[k] - top) : 0;
      }
    }
    this.shifts[i] = top;
    return end;
  }

  /** dots = K x, then out = Kᵀ (w / dots) or Kᵀ (w · dots). */
  private sweep(divide: boolean): void {
    const { n, K, x, w, dots, out, starts, indices } = this;
    out.fill(0);
    if (this.isDense) {
      const vectors = [x.byteOffset, w.byteOffset, Number(divide), dots.byteOffset, out.byteOffset];
      return this.simd?.denseSweep(K.byteOffset, w.length, 8 * this.stride, ...vectors);
    }
    for (let i = 0; i < n; i++) {
      const end = starts[i + 1];
      let sum = 0;
      for (let k = starts[i]; k < end; k++) sum += K[k] * x[indices[k]];
      dots[i] = sum;
      const weight = divide ? w[i] / sum : w[i] * sum;
      for (let k = starts[i]; k < end; k++) out[indices[k]] += K[k] * weight;
    }
  }
}
