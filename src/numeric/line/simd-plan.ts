import type { SimdHeap } from '../wasm/heap.js';
import type { EntropicPlan, Moments, Numbers, PlanGradient, Targets } from './plan.js';
import { FEW_TARGETS, solveSchur } from './schur.js';
import { firstWeighted } from './standardize.js';

type PassName =
  | `line${'Fill' | 'FillByRatios' | 'Rescale' | 'ToSources' | 'ToTargets' | 'CentredSums' | 'Covariance'}`
  | `squash${'Moment' | 'Forward' | 'Backward'}`;

/** The functions of ../simd/line.ts and ../simd/squash.ts. */
export type LineExports = Record<PassName, (...pointersAndSizes: number[]) => number>;

/** Float32 knows w to 3e-8, and a logit moves by κ = 2 Δy / ε times that. */
const MAX_KAPPA = 400;
/** Up to this, the root of the ratio of two neighbouring entries is within float32's range. */
const MAX_RATIO_KAPPA = 160;
/** Below this, float32 loses the smallest eigenvalues of S, and narrow bands make float64 fast. */
const MIN_EPSILON_FOR_MANY_TARGETS = 5e-4;
const MIN_TOLERANCE = 1e-6;
const MIN_TARGET_WEIGHT = 1e-8;
/** Past this scale or its inverse, products of the values could leave float32's range. */
const MAX_SCALE = 1e20;
/** How far τ may spread from the last fill before entries rounded to zero could matter. */
const MAX_DRIFT = 16;

/** The entropic plan in float32 WebAssembly SIMD, for targets on an even grid. */
export class SimdPlan implements EntropicPlan {
  readonly minConductance = 1e-8;
  columnMass: Float64Array = new Float64Array(0);
  readonly moments: Moments = { mean: 0, deviation: 0 };
  private readonly run: LineExports;
  private readonly blocks: number;
  private m = 0;
  private readonly kappa: number;
  private drift = Infinity;
  /** The potential that Π now stands for. */
  private readonly tau: Float64Array;
  private readonly ratio: Float64Array;
  private readonly plan: number;
  private readonly partial: number;
  private readonly gains: number;
  private readonly totals: Float64Array;
  /** c, then M's diagonal and the one beside it. */
  private readonly columnSums: Float64Array;
  // One value for each source, then padding that has no weight.
  readonly x: Float32Array;
  readonly w: Float32Array;
  readonly a: Float32Array;
  private readonly scores: Float32Array;
  private readonly u: Float32Array;
  private readonly result: Float32Array;
  private readonly covariance: Float32Array;
  // One value for each target.
  private readonly logitSlope: Float32Array;
  private readonly p: Float32Array;
  private readonly q: Float32Array;

  static suits(m: number, epsilon: number, tolerance: number): boolean {
    if (m < 2 || tolerance < MIN_TOLERANCE) return false;
    if (m > FEW_TARGETS) return epsilon >= MIN_EPSILON_FOR_MANY_TARGETS;
    return 2 / (epsilon * (m - 1)) <= MAX_KAPPA;
  }

  static bytes(n: number, m: number): number {
    return 32 * Math.ceil(n / 8) * (m + 7) + 108 * m;
  }

  constructor(
    heap: SimdHeap<LineExports>,
    n: number,
    private readonly gridSize: number,
    epsilon: number,
    private readonly squash: boolean,
  ) {
    const perSource = (): Float32Array =>
      heap
        .float32(4 * this.blocks)
        .fill(0)
        .subarray(0, n);
    this.run = heap.exports;
    this.blocks = 2 * Math.ceil(n / 8);
    this.kappa = Math.fround(2 / (epsilon * (gridSize - 1)));
    this.tau = new Float64Array(gridSize);
    this.ratio = new Float64Array(gridSize);
    this.plan = heap.float32(4 * this.blocks * gridSize).byteOffset;
    this.partial = heap.float32(12 * gridSize).fill(0).byteOffset;
    this.gains = heap.float32(4 * gridSize).fill(0).byteOffset;
    this.totals = heap.float64(gridSize);
    this.columnSums = heap.float64(3 * gridSize);
    this.x = perSource();
    this.scores = perSource();
    this.w = perSource();
    this.a = perSource();
    this.u = perSource();
    this.result = perSource();
    this.covariance = perSource();
    this.logitSlope = heap.float32(gridSize);
    this.p = heap.float32(gridSize);
    this.q = heap.float32(gridSize);
    for (let j = 0; j < gridSize; j++) this.logitSlope[j] = this.kappa * (j - (gridSize >> 1));
  }

  /** False if the slice is beyond float32, or its targets are not neighbours on the grid. */
  load(x: Numbers, a: Float64Array, { b, y }: Targets): boolean {
    const m = b.length;
    this.m = m;
    if (m < 2 || Math.round((y[m - 1] - y[0]) * (this.gridSize - 1)) !== m - 1) return false;
    for (let j = 0; j < m; j++) if (b[j] < MIN_TARGET_WEIGHT) return false;
    this.x.set(x);
    this.a.set(a);
    this.drift = Infinity;
    if (this.columnMass.length !== this.m) this.columnMass = new Float64Array(m);
    return this.squash ? this.squashValues() : this.centreValues();
  }

  /** A small change of τ only scales the columns, which costs no exponential for each entry. */
  evaluate(tau: Float64Array): void {
    const { m, p: scale, columnSums } = this;
    let lowest = Infinity;
    let highest = -Infinity;
    for (let j = 0; j < m; j++) {
      const change = tau[j] - this.tau[j];
      if (change < lowest) lowest = change;
      if (change > highest) highest = change;
    }
    this.drift += highest - lowest;
    if (this.drift <= MAX_DRIFT && highest >= lowest) {
      for (let j = 0; j < m; j++) scale[j] = Math.exp(tau[j] - this.tau[j] - highest);
    } else {
      this.fill(tau);
      scale.fill(1);
    }
    this.tau.set(tau);
    const withSquares = Number(m <= FEW_TARGETS);
    this.run.lineRescale(
      this.plan,
      this.blocks,
      m,
      this.a.byteOffset,
      scale.byteOffset,
      withSquares,
      this.partial,
      columnSums.fill(0).byteOffset,
    );
    for (let j = 0; j < m; j++) this.columnMass[j] = columnSums[j];
  }

  /**
   * On an even grid Π_ij Π_ik depends on i only through j + k. So two diagonals of M give the
   * rest: M_{j−1,k+1} = M_jk · exp(τ_{k+1} − τ_k) / exp(τ_j − τ_{j−1}).
   */
  writeConductance(M: Float64Array): void {
    const { m, tau, ratio, columnSums } = this;
    for (let j = 1; j < m; j++) ratio[j] = Math.exp(tau[j] - tau[j - 1]);
    for (let j = 0; j < m; j++) {
      M[j * m + j] = columnSums[m + j];
      if (j + 1 < m) M[j * m + j + 1] = columnSums[2 * m + j + 1];
    }
    for (let j = m - 3; j >= 0; j--) {
      const inverse = 1 / ratio[j + 1];
      for (let k = j + 2; k < m; k++) M[j * m + k] = M[(j + 1) * m + k - 1] * (ratio[k] * inverse);
    }
  }

  multiplySchur(v: Float64Array, out: Float64Array): void {
    this.q.set(v);
    this.centredSums(this.a, this.q, out);
  }

  toSources(p: Float64Array, offset: number, out: Numbers): void {
    const { run, plan, blocks, m, result } = this;
    this.p.set(p);
    run.lineToSources(plan, blocks, m, this.p.byteOffset, offset, result.byteOffset);
    out.set(result);
  }

  toTargets(u: Numbers, out: Float64Array): void {
    const { run, plan, blocks, m, partial, totals } = this;
    this.u.set(u);
    run.lineToTargets(plan, blocks, m, this.u.byteOffset, partial, totals.fill(0).byteOffset);
    for (let j = 0; j < m; j++) out[j] = totals[j];
  }

  /** As in Float64Plan, with G = u pᵀ. */
  differentiate(u: Numbers, p: Float64Array, gradient: PlanGradient): boolean {
    const { run, blocks, scores, w, a, covariance: dx, result: da } = this;
    this.u.set(u);
    this.p.set(p);
    const lambda = gradient.b;
    this.centredSums(this.u, this.p, lambda);
    if (!solveSchur(this, lambda, 1e-6)) return false;
    this.q.set(lambda);
    run.lineCovariance(
      this.plan,
      blocks,
      this.m,
      a.byteOffset,
      this.logitSlope.byteOffset,
      this.u.byteOffset,
      this.p.byteOffset,
      this.q.byteOffset,
      dx.byteOffset,
      da.byteOffset,
    );
    if (this.squash) {
      const checksum = run.squashBackward(
        scores.byteOffset,
        w.byteOffset,
        a.byteOffset,
        blocks,
        this.inverseDeviation,
        dx.byteOffset,
        da.byteOffset,
      );
      if (!Number.isFinite(checksum)) return false;
    }
    gradient.x.set(dx);
    gradient.a.set(da);
    return true;
  }

  private get inverseDeviation(): number {
    return this.moments.deviation > 0 ? 1 / this.moments.deviation : 0;
  }

  private squashValues(): boolean {
    const { run, blocks, moments, scores, w } = this;
    const x = this.x.byteOffset;
    const a = this.a.byteOffset;
    const origin = firstWeighted(this.x, this.a);
    const mean = origin + run.squashMoment(x, a, blocks, origin, 0);
    const deviation = Math.sqrt(run.squashMoment(x, a, blocks, mean, 1));
    moments.mean = mean;
    moments.deviation = deviation;
    run.squashForward(x, blocks, mean, this.inverseDeviation, scores.byteOffset, w.byteOffset);
    return Math.abs(mean) + deviation < MAX_SCALE && this.inverseDeviation < MAX_SCALE;
  }

  private centreValues(): boolean {
    const { x, w } = this;
    for (let i = 0; i < w.length; i++) w[i] = x[i] - 0.5;
    return w.every((value) => Math.abs(value) <= 0.5);
  }

  private fill(tau: Float64Array): void {
    const { run, plan, blocks, m, w, kappa, p, q, gains } = this;
    const byRatios = m <= FEW_TARGETS && kappa <= MAX_RATIO_KAPPA && isNearlyConcave(tau);
    for (let j = 1; j < m; j++) {
      const rise = tau[j] - tau[j - 1];
      p[j] = byRatios ? Math.exp(rise / 2) : -rise / kappa;
      q[j] = byRatios ? 1 / p[j] : rise + kappa * p[j];
    }
    const fill = byRatios ? run.lineFillByRatios : run.lineFill;
    fill(plan, blocks, m, w.byteOffset, kappa, p.byteOffset, q.byteOffset, gains);
    this.drift = 0;
  }

  private centredSums(u: Float32Array, p: Float32Array, out: Float64Array): void {
    const { run, plan, blocks, m, partial, totals } = this;
    const sums = totals.fill(0).byteOffset;
    run.lineCentredSums(plan, blocks, m, u.byteOffset, p.byteOffset, partial, sums);
    for (let j = 0; j < m; j++) out[j] = totals[j];
  }
}

/** Whether the rises of τ are moderate, and fall with j but for a few units. */
function isNearlyConcave(tau: Float64Array): boolean {
  let excess = 0;
  for (let j = 1, lowest = Infinity; j < tau.length; j++) {
    const rise = tau[j] - tau[j - 1];
    if (Math.abs(rise) > 85) return false;
    if (rise < lowest) lowest = rise;
    excess += rise - lowest;
  }
  return excess <= 8;
}
