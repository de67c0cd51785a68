import { dot, sum } from '../vectors.js';
import type { HeapSource } from '../wasm/heap.js';
import type { Moments, Numbers, PlanGradient, Targets } from './plan.js';
import { LineSolver } from './solver.js';
import type { LineSettings } from './solver.js';

export type { Numbers };

/** The potential h reported for a target of no weight: no row of Π reaches it. */
const UNREACHABLE = -1e30;

/**
 * Transport of one slice at a time, from n values to m targets on an even grid. `solve` or
 * `restore` a slice, then carry values through its plan, or take gradients. Weights need not sum
 * to 1; targets of no weight leave the system, and get a gradient of zero.
 */
export class LineTransport {
  /** The potential τ of the targets that have weight. Copy it out and in to come back to a slice. */
  readonly potential: Float64Array;
  /** What the last backward call found. `carried` has m entries after `toSourcesGradient`, else n. */
  readonly gradient: Record<'x' | 'weights' | 'targetWeights' | 'carried', Float64Array>;
  private readonly solver: LineSolver;
  private readonly a: Float64Array;
  private readonly perSource: Float64Array;
  /** Undefined for a slice without weights, whose `gradient.weights` then means nothing. */
  private weightTotal?: number;
  private targetTotal = 1;
  /** The grid index of each target that has weight. The arrays below have one entry for each. */
  private readonly active: Uint32Array;
  private targets!: Targets;
  private tau!: Float64Array;
  private p!: Float64Array;
  private perTarget!: Float64Array;
  private planGradient!: PlanGradient;

  constructor(
    readonly n: number,
    readonly m: number,
    private readonly settings: LineSettings,
    heapSource?: HeapSource,
  ) {
    this.solver = new LineSolver(n, m, settings, heapSource);
    this.potential = new Float64Array(m);
    this.gradient = {
      x: new Float64Array(n),
      weights: new Float64Array(n),
      targetWeights: new Float64Array(m),
      carried: new Float64Array(Math.max(n, m)),
    };
    this.a = new Float64Array(n).fill(1 / n);
    this.perSource = new Float64Array(n);
    this.active = new Uint32Array(m);
    this.resize(m);
  }

  get moments(): Moments {
    return this.solver.moments;
  }

  /** Returns the marginal error. If `warm`, the search starts from `potential`. */
  solve(
    x: Numbers,
    weights: Numbers | undefined,
    targetWeights: Numbers,
    warm = false,
    tolerance: number = this.settings.tolerance,
  ): number {
    this.load(x, weights, targetWeights);
    return this.solver.solve(warm, tolerance);
  }

  /** Takes `potential` as the solution. */
  restore(x: Numbers, weights: Numbers | undefined, targetWeights: Numbers): void {
    this.load(x, weights, targetWeights);
    this.solver.restore();
  }

  /** The h of Π_ij = softmax over j of (h_j − (z_i − y_j)² / ε), with b·h = 0. Needs ε > 0. */
  writeH(h: Numbers): void {
    const { perTarget, tau, targets } = this;
    const { b, y } = targets;
    for (let j = 0; j < b.length; j++) {
      perTarget[j] = tau[j] - (y[j] * (1 - y[j])) / this.settings.epsilon;
    }
    const mean = dot(b, perTarget);
    h.fill(UNREACHABLE);
    for (let j = 0; j < b.length; j++) h[this.active[j]] = perTarget[j] - mean;
  }

  /** out = Π q: each source gets the average of its targets' values. */
  toSources(q: Numbers, out: Numbers): void {
    const offset = this.loadTargetValues(q);
    this.solver.plan.toSources(this.p, offset, out);
  }

  /** This and the other gradients return false if their linear solve fell short. */
  toSourcesGradient(q: Numbers, dOut: Numbers): boolean {
    const { perTarget, active } = this;
    this.loadTargetValues(q);
    const solved = this.differentiate(dOut, this.p);
    this.solver.plan.toTargets(dOut, perTarget);
    const dq = this.gradient.carried.fill(0, 0, this.m);
    for (let j = 0; j < perTarget.length; j++) dq[active[j]] = perTarget[j];
    this.finishGradient();
    return solved;
  }

  /** out = Πᵀ (a v) / c: each target gets the average of its sources' values. */
  toTargets(v: Numbers, out: Numbers): void {
    const offset = this.averageAtTargets(v);
    const { perTarget, active } = this;
    // A target of no weight repeats its neighbour, which keeps a sorted result sorted.
    for (let k = 0, j = 0; k < this.m; k++) {
      if (j + 1 < perTarget.length && active[j + 1] === k) j++;
      out[k] = offset + perTarget[j];
    }
  }

  toTargetsGradient(v: Numbers, dOut: Numbers): boolean {
    const { a, p, perTarget, perSource, active, planGradient } = this;
    const offset = this.averageAtTargets(v);
    const c = this.solver.plan.columnMass;
    for (let j = 0; j < p.length; j++) p[j] = c[j] > 0 ? dOut[active[j]] / c[j] : 0;
    // The numerator is uᵀ Π p with u = a v, and the denominator c moves only with b.
    const solved = this.differentiate(perSource, p);
    for (let j = 0; j < p.length; j++) planGradient.b[j] -= p[j] * perTarget[j];
    this.solver.plan.toSources(p, 0, perSource);
    for (let i = 0; i < this.n; i++) {
      this.gradient.carried[i] = a[i] * perSource[i];
      planGradient.a[i] += (v[i] - offset) * perSource[i];
    }
    this.finishGradient();
    return solved;
  }

  /** Writes Π, row by row, into `out`, which must hold zeros. */
  writePlan(out: Numbers): void {
    const { m, active } = this;
    this.solver.explicitPlan().forEachEntry((i, j, entry) => (out[i * m + active[j]] = entry));
  }

  writePlanGradient(dOut: Numbers): boolean {
    const { m, active } = this;
    const plan = this.solver.explicitPlan();
    const solved = plan.differentiateEntries((i, j) => dOut[i * m + active[j]], this.planGradient);
    this.finishGradient();
    return solved;
  }

  private load(x: Numbers, weights: Numbers | undefined, targetWeights: Numbers): void {
    const { n, m, a, active } = this;
    const total = weights && sum(weights);
    if (weights) for (let i = 0; i < n; i++) a[i] = weights[i] / total!;
    else if (this.weightTotal) a.fill(1 / n);
    this.weightTotal = total;
    this.targetTotal = sum(targetWeights);
    let count = 0;
    for (let k = 0; k < m; k++) if (targetWeights[k] > 0) active[count++] = k;
    if (count !== this.tau.length) this.resize(count);
    for (let j = 0; j < count; j++) {
      this.targets.b[j] = targetWeights[active[j]] / this.targetTotal;
      this.targets.y[j] = active[j] / Math.max(m - 1, 1);
    }
    this.solver.load(x, a, this.targets, this.tau);
  }

  private resize(count: number): void {
    this.targets = { b: new Float64Array(count), y: new Float64Array(count) };
    this.tau = this.potential.subarray(0, count);
    this.p = new Float64Array(count);
    this.perTarget = new Float64Array(count);
    this.planGradient = { x: this.gradient.x, a: this.gradient.weights, b: this.p.slice() };
  }

  /** Sets p to the active values of q, less the offset that it returns. */
  private loadTargetValues(q: Numbers): number {
    const { p, active } = this;
    for (let j = 0; j < p.length; j++) p[j] = q[active[j]];
    const offset = commonOffset(p, this.targets.b);
    for (let j = 0; j < p.length; j++) p[j] -= offset;
    return offset;
  }

  /** Leaves a (v − offset) in `perSource` and its averages in `perTarget`; returns the offset. */
  private averageAtTargets(v: Numbers): number {
    const { a, perSource, perTarget } = this;
    const { plan } = this.solver;
    perSource.set(v);
    const offset = commonOffset(perSource, a);
    for (let i = 0; i < this.n; i++) perSource[i] = a[i] * (perSource[i] - offset);
    plan.toTargets(perSource, perTarget);
    const c = plan.columnMass;
    // A column can be empty before convergence. It repeats its neighbour too.
    let average = NaN;
    for (let j = 0; j < c.length; j++) {
      if (c[j] > 0) {
        if (Number.isNaN(average)) perTarget.fill(perTarget[j] / c[j], 0, j);
        average = perTarget[j] / c[j];
      }
      perTarget[j] = average;
    }
    return offset;
  }

  private differentiate(u: Numbers, p: Float64Array): boolean {
    const { solver, planGradient } = this;
    return (
      solver.plan.differentiate(u, p, planGradient) ||
      solver.explicitPlan().differentiate(u, p, planGradient)
    );
  }

  /** Goes back through the normalisation of both sets of weights. */
  private finishGradient(): void {
    const { gradient, active, weightTotal } = this;
    const { a: da, b: db } = this.planGradient;
    if (weightTotal) {
      const meanA = dot(this.a, da);
      for (let i = 0; i < da.length; i++) da[i] = (da[i] - meanA) / weightTotal;
    }
    const meanB = dot(this.targets.b, db);
    gradient.targetWeights.fill(0);
    for (let j = 0; j < db.length; j++) {
      gradient.targetWeights[active[j]] = (db[j] - meanB) / this.targetTotal;
    }
  }
}

/**
 * The point of the weighted values' range that is nearest to zero. Taking it off spares float32
 * a large offset and, unlike the mean, never makes a small value large.
 */
function commonOffset(values: Float64Array, weights: Float64Array): number {
  let lowest = Infinity;
  let highest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (weights[i] === 0) continue;
    if (values[i] < lowest) lowest = values[i];
    if (values[i] > highest) highest = values[i];
  }
  return Math.min(Math.max(0, lowest), highest);
}
