import { maxInt } from '../../integers.js';
import type { Int } from '../../integers.js';
import { EntropicPlan } from './entropic-plan.js';
import { ExactPlan } from './exact-plan.js';
import { reserve, reserveIntegers } from './measure.js';
import { fillEach, momentOf, multiplyEach, rangeOf, shiftAndScale, sumOf } from './passes.js';
import { Plan } from './plan.js';
import { SavedPlan } from './saved-plan.js';
import { SolverSettings } from './settings.js';
import { Side } from './side.js';
import { SliceBuffers, SliceSolver } from './slice.js';
import { Squash } from './squash.js';

/** The potential h reported for a target of no weight: no row of Π reaches it. */
const UNREACHABLE: number = -1e30;
/** Carried values that fall by less than this share of their size still count as increasing. */
const ROUNDING: number = 2e-6;

/** Takes what is carried from the points to the nodes, through the plan there, and back. */
export class TransportSolver extends SliceSolver {
  readonly sources: Side;
  /** Those that have weight. */
  readonly targets: Side;
  readonly plan: Plan;
  /** The same plan, as the one of these two that it is. */
  entropic: EntropicPlan | null = null;
  exact: ExactPlan | null = null;
  readonly squash: Squash = new Squash();
  readonly saved: SavedPlan = new SavedPlan();
  /** The place on the grid of each target that has weight. Set only if some target has none. */
  private active: Int32Array = new Int32Array(0);
  private isValid: boolean = false;
  private weightTotal: number = 1;
  private targetTotal: number = 1;
  /** u and p, at the nodes. */
  private u: Float64Array = new Float64Array(0);
  private p: Float64Array = new Float64Array(0);
  private readonly range: Float64Array = new Float64Array(2);

  constructor(
    buffers: SliceBuffers,
    private readonly settings: SolverSettings,
    maxSources: Int,
    maxTargets: Int,
  ) {
    super(buffers);
    const sources = new Side(false);
    const targets = new Side(true);
    const plan =
      settings.epsilon > 0
        ? (new EntropicPlan(sources, targets, settings) as Plan)
        : (new ExactPlan(sources, targets) as Plan);
    this.sources = sources;
    this.targets = targets;
    this.plan = plan;
    if (settings.epsilon > 0) this.entropic = plan as EntropicPlan;
    else this.exact = plan as ExactPlan;
    const entropic = this.entropic;
    sources.points.resize(maxSources);
    targets.points.resize(maxTargets);
    // The weights are normalised where they lie.
    buffers.weights = sources.points.weight;
    buffers.targetWeights = targets.points.weight;
    if (settings.variesWeights) buffers.dWeights = reserve(buffers.dWeights, maxSources);
    if (settings.variesTargetWeights)
      buffers.dTargetWeights = reserve(buffers.dTargetWeights, maxTargets);
    if (entropic && settings.keepsTargets) entropic.tau = reserve(entropic.tau, maxTargets);
  }

  override solve(warm: boolean, tolerance: number): number {
    if (!this.load()) return NaN;
    const entropic = this.entropic;
    let error: number = 0;
    if (entropic) {
      error = entropic.solve(warm, tolerance);
    } else {
      this.exact!.solve();
    }
    this.reserveNodeValues();
    return error;
  }

  /** Fills `saved` with what `restore` needs. */
  save(): void {
    this.saved.rewind(0);
    if (this.entropic && this.isValid) this.entropic!.save(this.saved);
  }

  override restore(): void {
    if (!this.load()) return;
    const entropic = this.entropic;
    if (entropic) entropic.restore(this.saved);
    else this.exact!.solve();
    this.reserveNodeValues();
  }

  override toSources(): void {
    const out = this.buffers.signal;
    if (!this.isValid) return fillEach(NaN, this.buffers.n, out);
    const offset = this.centreTargetValues();
    const increases = isIncreasing(this.buffers.carried, this.targets.points.count, offset);
    this.gatherTargetValues();
    this.plan.sumRows(this.p, this.u);
    shiftAndScale(this.u, -offset, 1, this.sources.nodes.count, this.u);
    this.sources.spread(this.u, increases, out);
  }

  override toTargets(increases: boolean): void {
    const out = this.buffers.signal;
    if (!this.isValid) return fillEach(NaN, this.buffers.m, out);
    const offset = this.gatherSourceValues(out);
    const averages = this.p;
    const density = this.plan.density;
    this.plan.sumColumns(this.u, averages);
    // A column can be empty before convergence. It repeats its neighbour, which keeps the order.
    let first: Int = 0;
    while (first + 1 < this.targets.nodes.count && !(density[first] > 0)) first++;
    let average = averages[first] / density[first];
    for (let j = 0; j < this.targets.nodes.count; j++) {
      if (density[j] > 0) average = averages[j] / density[j];
      averages[j] = offset + average;
    }
    this.targets.spread(averages, increases, out);
    for (let j = 1; increases && j < this.targets.points.count; j++) {
      if (out[j] < out[j - 1]) out[j] = out[j - 1];
    }
    this.expand(out, NaN);
  }

  override toSourcesGradient(): boolean {
    if (!this.isValid) return this.fillGradients(NaN);
    const buffers = this.buffers;
    const plan = this.plan;
    const targets = this.targets;
    const q = buffers.carried;
    this.centreTargetValues();
    if (this.settings.variesTargetWeights)
      shiftAndScale(q, 0, 1, targets.points.count, buffers.dTargetWeights);
    this.gatherTargetValues();
    this.sources.gather(this.sources.points, buffers.signal, this.u);
    const solved = this.differentiate(true);

    targets.interpolate(plan.columnSums, targets.points, targets.points.weight, false, q);
    this.expand(q, 0);
    if (this.settings.variesTargetWeights) {
      targets.interpolate(
        plan.columnSums,
        targets.points,
        buffers.dTargetWeights,
        false,
        buffers.dTargetWeights,
      );
    }
    if (this.settings.variesWeights) fillEach(0, buffers.n, buffers.dWeights);
    this.finishGradient();
    return solved;
  }

  override toTargetsGradient(): boolean {
    if (!this.isValid) return this.fillGradients(NaN);
    const buffers = this.buffers;
    const plan = this.plan;
    const sources = this.sources;
    const v = buffers.carried;
    this.compact(buffers.signal);
    this.targets.gather(this.targets.points, buffers.signal, this.p);
    for (let j = 0; j < this.targets.nodes.count; j++) {
      this.p[j] = plan.density[j] > 0 ? this.p[j] / plan.density[j] : 0;
    }
    // The numerator is uᵀ k p with u = a v. The denominator moves only with b, which leaves ∂b = β.
    const offset = this.gatherSourceValues(buffers.signal);
    const solved = this.differentiate(false);

    if (this.settings.variesWeights) {
      shiftAndScale(v, offset, 1, buffers.n, buffers.dWeights);
      sources.interpolate(plan.rowSums, sources.points, buffers.dWeights, false, buffers.dWeights);
    }
    if (this.settings.variesTargetWeights) fillEach(0, buffers.m, buffers.dTargetWeights);
    sources.interpolate(plan.rowSums, sources.points, sources.points.weight, false, v);
    this.finishGradient();
    return solved;
  }

  /** signal = the h of Π_ij = softmax over j of (h_j − (z_i − y_j)² / ε), with b·h = 0. */
  writePotential(): void {
    const h = this.buffers.signal;
    const targets = this.targets.points;
    const entropic = this.entropic;
    if (!entropic || !this.isValid) return fillEach(entropic ? NaN : 0, this.buffers.m, h);
    for (let j = 0; j < targets.count; j++) {
      const y = targets.position[j];
      h[j] = entropic.tau[j] - (y * (1 - y)) / this.settings.epsilon;
    }
    shiftAndScale(h, momentOf(targets.weight, h, 0, false, targets.count), 1, targets.count, h);
    this.expand(h, UNREACHABLE);
  }

  /** The place on the grid of target j, among those that have weight. */
  gridIndex(j: Int): Int {
    return this.targets.points.count < this.buffers.m ? this.active[j] : j;
  }

  /**
   * From the gradients of w in `signal`, of a and of b to those of x and the weights as they were
   * given: through the squash, and through the normalisation of both sets of weights.
   */
  backpropagateInputs(): void {
    const buffers = this.buffers;
    const settings = this.settings;
    const sources = this.sources.points;
    const targets = this.targets.points;
    if (this.entropic && settings.squash) {
      this.squash.backpropagate(
        buffers.x,
        sources,
        buffers.signal,
        settings.variesWeights ? buffers.dWeights : null,
      );
    }
    if (settings.variesWeights) {
      const mean = momentOf(sources.weight, buffers.dWeights, 0, false, sources.count);
      shiftAndScale(buffers.dWeights, mean, 1 / this.weightTotal, sources.count, buffers.dWeights);
    }
    if (settings.variesTargetWeights) {
      const db = buffers.dTargetWeights;
      shiftAndScale(
        db,
        momentOf(targets.weight, db, 0, false, targets.count),
        1 / this.targetTotal,
        targets.count,
        db,
      );
      this.expand(db, 0);
    }
  }

  /** Sets the points of both sides. False if they are not all finite. */
  private load(): boolean {
    const buffers = this.buffers;
    const sources = this.sources.points;
    const n = buffers.n;
    sources.count = n;
    if (!buffers.hasWeights) fillEach(1, n, sources.weight);
    this.weightTotal = sumOf(sources.weight, n);
    this.targetTotal = sumOf(buffers.targetWeights, buffers.m);
    const total = this.weightTotal + this.targetTotal + sumOf(buffers.x, n);
    this.isValid = this.weightTotal > 0 && this.targetTotal > 0 && Math.abs(total) < Infinity;
    if (!this.isValid) return false;
    shiftAndScale(sources.weight, 0, 1 / this.weightTotal, n, sources.weight);
    if (this.entropic && this.settings.squash) this.squash.apply(buffers.x, sources);
    else shiftAndScale(buffers.x, this.entropic ? 0.5 : 0, 1, n, sources.position);
    this.loadTargets();
    return true;
  }

  private loadTargets(): void {
    const m = this.buffers.m;
    const targets = this.targets.points;
    const b = targets.weight;
    const y = targets.position;
    const spacing: number = 1.0 / maxInt(m - 1, 1);
    rangeOf(b, m, this.range);
    targets.count = m;
    if (this.range[0] > 0) {
      for (let j = 0; j < m; j++) y[j] = spacing * j;
    } else {
      this.active = reserveIntegers(this.active, m);
      targets.count = 0;
      for (let j = 0; j < m; j++) if (b[j] > 0) this.active[targets.count++] = j;
      for (let j = 0; j < targets.count; j++) y[j] = spacing * this.active[j];
      this.compact(b);
    }
    shiftAndScale(b, 0, 1 / this.targetTotal, targets.count, b);
  }

  private reserveNodeValues(): void {
    this.u = reserve(this.u, this.sources.nodes.count);
    this.p = reserve(this.p, this.targets.nodes.count);
  }

  /** Keeps the entries of the targets that have weight. */
  private compact(values: Float64Array): void {
    const count = this.targets.points.count;
    if (count === this.buffers.m) return;
    for (let j = 0; j < count; j++) values[j] = values[this.active[j]];
  }

  /** The inverse of `compact`. The other targets get `filler` or, if that is NaN, a neighbour's entry. */
  private expand(values: Float64Array, filler: number): void {
    let j = this.targets.points.count - 1;
    if (j + 1 === this.buffers.m) return;
    for (let k = this.buffers.m - 1; k >= 0; k--) {
      if (j > 0 && this.active[j] > k) j--;
      values[k] = this.active[j] === k || Number.isNaN(filler) ? values[j] : filler;
    }
  }

  /** Takes an offset off the carried values of the targets that have weight, and returns it. */
  private centreTargetValues(): number {
    const q = this.buffers.carried;
    const count = this.targets.points.count;
    this.compact(q);
    rangeOf(q, count, this.range);
    const offset = nearestToZero(this.range);
    shiftAndScale(q, offset, 1, count, q);
    return offset;
  }

  /** Sets p from b · carried, which overwrites `carried`. */
  private gatherTargetValues(): void {
    const targets = this.targets.points;
    const q = this.buffers.carried;
    multiplyEach(q, targets.weight, targets.count, q);
    this.targets.gather(targets, q, this.p);
  }

  /** Writes a (carried − offset) to `weighted`, sets u from it, and returns the offset. */
  private gatherSourceValues(weighted: Float64Array): number {
    const sources = this.sources.points;
    const v = this.buffers.carried;
    // A value of no weight must not set the offset, and NaN is passed over.
    for (let i = 0; this.buffers.hasWeights && i < sources.count; i++) {
      weighted[i] = sources.weight[i] > 0 ? v[i] : NaN;
    }
    rangeOf(this.buffers.hasWeights ? weighted : v, sources.count, this.range);
    const offset = nearestToZero(this.range);
    shiftAndScale(v, offset, 1, sources.count, weighted);
    multiplyEach(weighted, sources.weight, sources.count, weighted);
    this.sources.gather(sources, weighted, this.u);
    return offset;
  }

  private fillGradients(value: number): boolean {
    this.buffers.signal.fill(value);
    this.buffers.carried.fill(value);
    this.buffers.dWeights.fill(value);
    this.buffers.dTargetWeights.fill(value);
    return true;
  }

  private differentiate(qIsSmooth: boolean): boolean {
    const plan = this.plan;
    plan.sumRows(this.p, plan.rowSums);
    plan.sumColumns(this.u, plan.columnSums);
    return plan.differentiate(this.u, this.p, qIsSmooth);
  }

  /** Adds the plan's part of each gradient, given u in `signal`. */
  private finishGradient(): void {
    const buffers = this.buffers;
    const plan = this.plan;
    const sources = this.sources;
    sources.interpolate(plan.directSlope, sources.points, buffers.signal, false, buffers.signal);
    sources.interpolate(
      plan.implicitSlope,
      sources.points,
      sources.points.weight,
      true,
      buffers.signal,
    );
    if (this.settings.variesWeights) {
      shiftAndScale(plan.mu, 0, -1, sources.nodes.count, plan.mu);
      sources.interpolate(plan.mu, sources.points, null, true, buffers.dWeights);
    }
    if (this.settings.variesTargetWeights) {
      this.targets.interpolate(plan.beta, this.targets.points, null, true, buffers.dTargetWeights);
    }
    this.backpropagateInputs();
  }
}

/**
 * The point of a range that is nearest to zero. Taking it off keeps errors in proportion to the range
 * and, unlike the mean, never makes a small value large.
 */
function nearestToZero(range: Float64Array): number {
  return Math.min(Math.max(0, range[0]), range[1]);
}

function isIncreasing(values: Float64Array, count: Int, offset: number): boolean {
  const slack = ROUNDING * (Math.abs(offset) + Math.abs(values[0]) + Math.abs(values[count - 1]));
  for (let j = 1; j < count; j++) if (values[j] < values[j - 1] - slack) return false;
  return true;
}
