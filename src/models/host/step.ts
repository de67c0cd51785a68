// The fused steps: a batch's loss and gradients, a row at a time, with no tensors in between.
import type { Numbers } from '../../numeric/line/transport.js';
import { createRowMath } from '../../numeric/rows.js';
import type { RowMath } from '../../numeric/rows.js';
import type { Architecture } from '../settings.js';
import type { Split } from '../split.js';
import { mapWeights, TOLERANCE } from '../weights.js';
import type { Weights } from '../weights.js';
import { DeflatingMap, InflatingMap } from './maps.js';
import { Updates } from './updates.js';
import type { Stage } from './updates.js';

/** The step of NMF and QMF, whose factors are trained directly. */
export class FusedStep {
  /** The maps' marginal error in a step: far below what Adam changes, and one Newton step away. */
  tolerance = 1e-3;
  /** Of the batch's summed loss. `logV` is whole; the others have a row for each of the batch. */
  readonly gradients: Weights<Float64Array>;
  readonly rowLosses: Float64Array;
  protected readonly math: RowMath;
  protected readonly u: Numbers;
  protected readonly v: Numbers;
  protected readonly dU: Numbers;
  protected readonly dV: Numbers;
  protected readonly x: Numbers;
  private readonly heldOut: Numbers;
  private readonly y: Numbers;
  private readonly slope: Numbers;
  /** The same two, without their padding. */
  private readonly unpadded: { y: Numbers; slope: Numbers };
  private readonly map?: InflatingMap;

  constructor(
    protected readonly architecture: Architecture,
    protected readonly weights: Weights<Numbers>,
    protected readonly split: Split,
    batchSize: number,
    extraRows = 0,
  ) {
    const { kind, rank, samples } = architecture;
    const math = (this.math = createRowMath(samples, 3 * rank + 4 + extraRows));
    const rows = (count: number): Numbers => math.allocate(count * math.stride);
    [this.x, this.heldOut, this.y, this.slope, this.v, this.dV] = [1, 1, 1, 1, rank, rank].map(
      rows,
    );
    this.x.fill(NaN);
    this.u = math.allocate(rank);
    this.dU = math.allocate(rank);
    this.unpadded = { y: this.y.subarray(0, samples), slope: this.slope.subarray(0, samples) };
    this.rowLosses = new Float64Array(batchSize);
    this.gradients = mapWeights(
      architecture,
      ({ name, shape }) => new Float64Array((name === 'logV' ? rank : batchSize) * shape[1]),
    );
    if (kind !== 'nmf') this.map = new InflatingMap(architecture, weights);
  }

  /** Fills `gradients` and `rowLosses`. */
  differentiate(rows: Int32Array): void {
    const { u, v, dU, dV, gradients } = this;
    const { rank, samples } = this.architecture;
    this.loadV(v);
    dV.fill(0);
    for (let slot = 0; slot < rows.length; slot++) {
      this.loadU(rows[slot]);
      this.differentiateRow(rows[slot], slot, v);
      for (let k = 0; k < rank; k++) gradients.logU[slot * rank + k] = u[k] * dU[k];
    }
    for (let k = 0; k < rank; k++) {
      for (let i = 0, at = k * this.math.stride; i < samples; i++, at++) {
        gradients.logV[k * samples + i] = v[at] * dV[at];
      }
    }
  }

  /** The summed losses of the training entries and of the held-out ones. */
  evaluate(rows: Int32Array): number[] {
    const totals = [0, 0];
    this.loadV(this.v);
    for (const row of rows) {
      this.loadU(row);
      totals[0] += this.predict(row, this.v, TOLERANCE, this.heldOut);
      totals[1] += this.loss(this.heldOut);
    }
    return totals;
  }

  /** From `u` and `v` to the row's loss and back: sets `dU`, and adds to `dV`. */
  protected differentiateRow(row: number, slot: number, v: Numbers): void {
    const { math, slope, map } = this;
    this.rowLosses[slot] = this.predict(row, v, this.tolerance);
    if (map) slope.set(map.backward(this.unpadded.slope, this.gradients.inflating, slot));
    math.project(slope, v, this.dU);
    math.addOuter(this.u, slope, this.dV);
  }

  protected loadV(v: Numbers): void {
    const { rank, samples } = this.architecture;
    const { logV } = this.weights;
    for (let k = 0; k < rank; k++) {
      const at = k * this.math.stride;
      for (let i = 0; i < samples; i++) v[at + i] = Math.exp(logV[k * samples + i]);
    }
  }

  private loadU(row: number): void {
    const { u } = this;
    for (let k = 0; k < u.length; k++) u[k] = Math.exp(this.weights.logU[row * u.length + k]);
  }

  /** Reconstructs a row into `y`, and returns its training loss. */
  private predict(row: number, v: Numbers, tolerance: number, heldOut?: Numbers): number {
    this.math.combine(this.u, v, this.y);
    this.map?.apply(row, this.unpadded.y, this.y, tolerance);
    this.split.readRow(row, this.x, heldOut);
    return this.loss(this.x);
  }

  private loss(x: Numbers): number {
    return this.math.loss(x, this.y, this.slope, this.architecture.loss === 'kl');
  }
}

/** The step of QMFQ. It also moves the factors on to where the unrolled updates leave them. */
export class UnrolledStep extends FusedStep {
  private readonly deflatingMap: DeflatingMap;
  private readonly updates: Updates;
  private readonly stages: Stage[];
  private readonly deflated: Numbers[];
  private readonly dDeflated: Numbers[];
  /** The column sums of U. */
  private readonly mass: Float64Array;
  /** The gradient for log V of each batch's loss, by its first row, when last seen; and their sum. */
  private readonly pulls = new Map<number, Float64Array>();
  private readonly totalPull = new Float64Array(this.dV.length);

  constructor(
    architecture: Architecture,
    weights: Weights<Numbers>,
    split: Split,
    batchSize: number,
  ) {
    const { rank, samples, innerIterations } = architecture;
    const ownRows = 2 * batchSize + rank * (2 * innerIterations + 5) + 3;
    super(architecture, weights, split, batchSize, ownRows);
    const { math } = this;
    const batchOf = (fill: number): Numbers[] =>
      Array.from({ length: batchSize }, () => math.allocate(math.stride).fill(fill));
    this.deflatingMap = new DeflatingMap(architecture, weights);
    this.updates = new Updates(math, rank, samples);
    this.stages = Array.from({ length: innerIterations + 1 }, () =>
      this.updates.createStage(batchSize),
    );
    this.deflated = batchOf(NaN);
    this.dDeflated = batchOf(0);
    this.mass = new Float64Array(rank);
    weights.logU.forEach((value, at) => (this.mass[at % rank] += Math.exp(value)));
  }

  override differentiate(rows: Int32Array): void {
    const { stages, updates, dDeflated, u, x, dV, gradients } = this;
    const { rank, samples } = this.architecture;
    const deflated = this.deflated.slice(0, rows.length);
    const last = this.unroll(rows, deflated);
    const dU = gradients.logU;
    dV.fill(0);
    rows.forEach((row, slot) => {
      for (let k = 0; k < rank; k++) u[k] = last.u[slot * rank + k];
      this.differentiateRow(row, slot, last.v);
      dU.set(this.dU, slot * rank);
      dDeflated[slot].fill(0);
    });
    this.addOtherBatches(rows[0], last.v);
    for (let t = stages.length - 1; t > 0; t--) {
      updates.backward(stages[t - 1], stages[t], deflated, dDeflated, dU, dV);
    }
    rows.forEach((row, slot) => {
      this.split.readRow(row, x);
      const dOut = dDeflated[slot].subarray(0, samples);
      this.deflatingMap.backward(row, x, dOut, gradients.deflating, slot);
    });
  }

  /**
   * Every row's loss depends on V. A batch that saw only its own would learn to pull V its way, and
   * the total would rise. So `dV` gains the other batches' gradients, as they last were.
   */
  private addOtherBatches(key: number, v: Numbers): void {
    const { dV, pulls, totalPull } = this;
    const own = pulls.get(key) ?? new Float64Array(v.length);
    pulls.set(key, own);
    for (let at = 0; at < v.length; at++) {
      const others = totalPull[at] - own[at];
      own[at] = dV[at] * v[at];
      totalPull[at] = others + own[at];
      if (v[at] > 0) dV[at] += others / v[at];
    }
  }

  /** Deflates the rows, runs the updates, and stores and returns the factors that they reach. */
  private unroll(rows: Int32Array, deflated: Numbers[]): Stage {
    const { stages, updates, mass, x } = this;
    const { rank, samples } = this.architecture;
    const { logU, logV } = this.weights;
    const [first] = stages;
    const last = stages.at(-1)!;
    this.loadV(first.v);
    rows.forEach((row, slot) => {
      this.split.readRow(row, x);
      this.deflatingMap.apply(row, x, deflated[slot], this.tolerance);
      for (let k = 0; k < rank; k++) {
        first.u[slot * rank + k] = Math.exp(logU[row * rank + k]);
        mass[k] = Math.max(0, mass[k] - first.u[slot * rank + k]);
      }
    });
    for (let t = 1; t < stages.length; t++) {
      stages[t - 1].sums.fill(0);
      deflated.forEach((values, slot) => updates.updateRow(stages[t - 1], stages[t], slot, values));
      updates.updateV(stages[t - 1], stages[t], first.v, mass);
    }
    for (let k = 0; k < rank; k++) {
      rows.forEach((row, slot) => {
        mass[k] += last.u[slot * rank + k];
        logU[row * rank + k] = Math.log(last.u[slot * rank + k]);
      });
      const at = k * this.math.stride;
      for (let i = 0; i < samples; i++) logV[k * samples + i] = Math.log(last.v[at + i]);
    }
    return last;
  }
}
