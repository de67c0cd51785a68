import { NewtonSolver } from '../../numeric/line/newton.js';
import type { Targets } from '../../numeric/line/plan.js';
import { solveSchur } from '../../numeric/line/schur.js';
import { SimdPlan } from '../../numeric/line/simd-plan.js';
import type { LineExports } from '../../numeric/line/simd-plan.js';
import type { Numbers } from '../../numeric/line/transport.js';
import { dot, sum } from '../../numeric/vectors.js';
import { createSimdHeap } from '../../numeric/wasm.js';
import type { SimdHeap } from '../../numeric/wasm.js';

type Exports = LineExports &
  Record<'rowsStandardize' | 'rowsSquashGradient', (...pointersAndSizes: number[]) => void>;

const MAX_ITERATIONS = 10;
/** Below this share of the mean, float32 does not know a row's deviation well enough. */
const MIN_DEVIATION = 1e-4;

/**
 * The common case of training: a row that is in float32 and whose potential is almost known. It has
 * the solver and the results of `LineTransport`, whose float64 passes take as long as the solve.
 */
export class WarmTransport {
  readonly potential: Float64Array;
  readonly moments = { mean: 0, deviation: 0 };
  readonly gradient: { x: Float32Array; targetWeights: Float64Array; carried: Float64Array };
  readonly targets: Targets;
  private readonly run: Exports;
  private readonly plan: SimdPlan;
  private readonly newton: NewtonSolver;
  private readonly blocks: number;
  // One value for each source, then padding that has no weight.
  private readonly scores: Float32Array;
  private readonly w: Float32Array;
  private readonly a: Float32Array;
  private readonly u: Float32Array;
  private readonly result: Float32Array;
  // One value for each target.
  private readonly p: Float32Array;
  private readonly lambda: Float32Array;
  private readonly logitSlope: Float32Array;
  private readonly partial: number;

  /** Undefined where WebAssembly or float32 will not do. */
  static create(n: number, m: number, epsilon: number): WarmTransport | undefined {
    if (!SimdPlan.suits(m, epsilon, 1)) return undefined;
    const heap = createSimdHeap<Exports>(2 * SimdPlan.bytes(n, m));
    return heap && new WarmTransport(heap, n, m, epsilon);
  }

  private constructor(
    heap: SimdHeap<Exports>,
    n: number,
    private readonly m: number,
    epsilon: number,
  ) {
    this.run = heap.exports;
    this.blocks = Math.ceil(n / 4);
    this.plan = new SimdPlan(heap, 4 * this.blocks, m, epsilon);
    this.newton = new NewtonSolver(m);
    this.potential = new Float64Array(m);
    this.targets = { b: new Float64Array(m), y: this.potential.map((_, j) => j / (m - 1)) };
    const perSource = (): Float32Array => heap.float32(4 * this.blocks);
    [this.scores, this.w, this.a, this.u] = Array.from({ length: 4 }, perSource);
    this.result = perSource().subarray(0, n);
    [this.p, this.lambda, this.logitSlope] = [m, m, m].map((size) => heap.float32(size));
    this.logitSlope.set(this.targets.y.map((y) => (2 * y - 1) / epsilon));
    this.partial = heap.float32(4 * m).byteOffset;
    this.gradient = {
      x: perSource().subarray(0, n),
      targetWeights: heap.float64(m),
      carried: heap.float64(m),
    };
  }

  /** Starts from `potential`. False if the row needs `LineTransport`. `b` must sum to 1. */
  solve(x: Numbers, weights: Numbers | undefined, b: Float64Array, tolerance: number): boolean {
    const { run, plan, scores, w, a, p, targets, moments, blocks } = this;
    targets.b = b;
    if (!plan.accepts(targets)) return false;
    const share = 1 / (weights ? sum(weights) : x.length);
    if (weights) for (let i = 0; i < x.length; i++) a[i] = share * weights[i];
    else a.fill(share, 0, x.length);
    scores.set(x);
    for (let i = x.length; i < scores.length; i++) scores[i] = x[0];
    run.rowsStandardize(scores.byteOffset, a.byteOffset, p.byteOffset, 16 * blocks);
    moments.mean = p[0];
    moments.deviation = p[1];
    if (!(p[1] > MIN_DEVIATION * Math.abs(p[0]))) return false;
    w.set(scores);
    run.lineSquash(w.byteOffset, blocks);
    plan.load(w as Numbers as Float64Array, a as Numbers as Float64Array, targets);
    return this.newton.solve(plan, b, this.potential, tolerance, MAX_ITERATIONS) <= tolerance;
  }

  toSources(q: Float64Array, out: Numbers): void {
    const { p, result } = this;
    p.set(q);
    this.run.lineToSources(this.plan['plan'], this.blocks, this.m, p.byteOffset, result.byteOffset);
    out.set(result);
  }

  toSourcesGradient(q: Float64Array, dOut: Numbers): void {
    const { run, blocks, m, partial, p, lambda } = this;
    const { x, targetWeights: db, carried: dq } = this.gradient;
    const plan = this.plan['plan'];
    const u = this.u.byteOffset;
    const a = this.a.byteOffset;
    // In units of their range, the quantiles cannot take a product out of float32's.
    const unit = q[m - 1] - q[0];
    for (let j = 0; j < m; j++) p[j] = unit && (q[j] - q[0]) / unit;
    this.u.set(dOut);
    run.lineToTargets(plan, blocks, m, u, partial, dq.fill(0).byteOffset);
    run.lineCentredSums(plan, blocks, m, u, p.byteOffset, partial, db.fill(0).byteOffset);
    solveSchur(this.plan, db, 1e-5);
    lambda.set(db);
    run.lineCovariance(
      plan,
      blocks,
      m,
      a,
      this.logitSlope.byteOffset,
      u,
      p.byteOffset,
      lambda.byteOffset,
      x.byteOffset,
      this.result.byteOffset,
    );
    const factor = unit / this.moments.deviation;
    run.rowsSquashGradient(
      this.scores.byteOffset,
      this.w.byteOffset,
      a,
      x.byteOffset,
      factor,
      16 * blocks,
    );
    const mean = dot(this.targets.b, db);
    for (let j = 0; j < m; j++) db[j] = unit * (db[j] - mean);
  }
}
