// The fused step: a batch's loss and gradients, a few rows at a time, with no tensors in between.
// `row` is a feature's index in the table, and `slot` its index in the batch. dA is ∂loss / ∂A.
import type { Numbers } from '../../../numeric/line/transport.js';
import { createRowMath } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import type { Split } from '../../data/split.js';
import type { SplitView } from '../../data/split-view.js';
import { mapWeights, TOLERANCE } from '../../network/weights.js';
import type { Weights, WeightSpec } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';
import type { InflatingMap, RowPass } from './maps.js';
import { ThinValidation } from './thin-validation.js';
import type { Thinning } from './thin-validation.js';

export interface StepSetup<Table = Split> {
  architecture: Architecture;
  specs: WeightSpec[];
  weights: Weights<Numbers>;
  split: Table;
  /** The most rows that `differentiate` will be given. */
  batchSize: number;
  /** Lets `evaluate` estimate the loss of a sparse row's zeros. */
  thinning?: Thinning;
}

/** The step of a model whose factors are trained directly: X ≈ U V, or T(U V) given a map T. */
export class FusedStep {
  /** The maps' marginal error in training. It is far below what a step of Adam changes. */
  tolerance = 1e-3;
  /** Of the batch's summed loss. That of `logV` is whole, and the others have a row for each slot. */
  readonly gradients: Weights<Float64Array>;
  readonly rowLosses: Float64Array;
  protected readonly architecture: Architecture;
  protected readonly weights: Weights<Numbers>;
  protected readonly split: SplitView;
  protected readonly math: RowMath;
  // One row of U, and the whole of V.
  private readonly u: Numbers;
  protected readonly v: Numbers;
  private readonly dU: Numbers;
  protected readonly dV: Numbers;
  // One row each of the training entries, the held-out entries and the reconstruction.
  protected readonly x: Numbers;
  private readonly heldOut: Numbers;
  private readonly y: Numbers;
  protected readonly dY: Numbers;
  /** Views without the padding that `RowMath` adds, for the maps. */
  protected readonly unpadded: { y: Numbers; dY: Numbers };
  private readonly thin?: ThinValidation;

  /** `extraRows` is the room that a subclass will allocate from `math`. */
  constructor(
    { architecture, specs, weights, split, batchSize, thinning }: StepSetup<SplitView>,
    private readonly map?: InflatingMap,
    extraRows = 0,
  ) {
    const { rank, samples } = architecture;
    const math = createRowMath(samples, 3 * rank + 4 + extraRows);
    this.architecture = architecture;
    this.weights = weights;
    this.split = split;
    this.math = math;
    this.x = math.allocate(math.stride).fill(NaN);
    this.heldOut = math.allocate(math.stride);
    this.y = math.allocate(math.stride);
    this.dY = math.allocate(math.stride);
    this.v = math.allocate(rank * math.stride);
    this.dV = math.allocate(rank * math.stride);
    this.u = math.allocate(rank);
    this.dU = math.allocate(rank);
    this.unpadded = { y: this.y.subarray(0, samples), dY: this.dY.subarray(0, samples) };
    if (thinning && map?.usesGrid) {
      this.thin = new ThinValidation(architecture, thinning, map, this.v, math.stride);
    }
    this.rowLosses = new Float64Array(batchSize);
    this.gradients = mapWeights(specs, ({ name, shape }) => {
      const rows = name === 'logV' ? rank : batchSize;
      return new Float64Array(rows * shape[1]);
    });
  }

  /** Fills `gradients` and `rowLosses`. */
  differentiate(rows: Int32Array): void {
    const { v, dV, gradients } = this;
    const { rank, samples } = this.architecture;
    this.loadV(v);
    this.differentiateAtV(rows);
    for (let k = 0; k < rank; k++) {
      for (let i = 0, at = k * this.math.stride; i < samples; i++, at++) {
        gradients.logV[k * samples + i] = v[at] * dV[at];
      }
    }
  }

  /** The summed losses of the training entries and of the held-out ones. */
  evaluate(rows: Int32Array): number[] {
    this.loadV(this.v);
    return this.evaluateAtV(rows);
  }

  /** `differentiate` at the `v` that is loaded, but for the gradient of `logV`. It leaves `dV`. */
  protected differentiateAtV(rows: Int32Array): void {
    const { logU } = this.gradients;
    const u = this.readU(rows);
    this.differentiateRows(rows, u, this.v, logU);
    for (let at = 0; at < u.length; at++) logU[at] *= u[at];
  }

  protected evaluateAtV(rows: Int32Array): number[] {
    const totals = [0, 0];
    const whole = this.thin ? this.evaluateSparse(this.thin, rows, totals) : rows;
    this.predict(whole, this.readU(whole), this.v, TOLERANCE, (slot) => {
      this.split.readRow(whole[slot], this.x, this.heldOut);
      totals[0] += this.loss(this.x);
      totals[1] += this.loss(this.heldOut);
    });
    return totals;
  }

  /** Adds the losses of the sparse rows to `totals`, and returns the other rows. */
  private evaluateSparse(thin: ThinValidation, rows: Int32Array, totals: number[]): Int32Array {
    const u = this.readU(rows);
    thin.loadV();
    return rows.filter((row, slot) => {
      this.loadU(u, slot);
      return !thin.addLosses(row, this.u, totals);
    });
  }

  /** From the batch's rows of U and the whole of V to `rowLosses`, and back to `dU` and `dV`. */
  protected differentiateRows(rows: Int32Array, u: Numbers, v: Numbers, dU: Numbers): void {
    const { math, dY, unpadded } = this;
    const { rank } = this.architecture;
    const visit = (slot: number): void => {
      this.split.readRow(rows[slot], this.x);
      this.rowLosses[slot] = this.loss(this.x);
    };
    const finish = (slot: number, dProduct: Numbers): void => {
      if (dProduct !== unpadded.dY) dY.set(dProduct);
      this.loadU(u, slot);
      math.project(dY, v, this.dU);
      math.addOuter(this.u, dY, this.dV);
      for (let k = 0; k < rank; k++) dU[slot * rank + k] = this.dU[k];
    };
    this.dV.fill(0);
    const backward = { dOutput: unpadded.dY, gradient: this.gradients.inflating, finish };
    this.predict(rows, u, v, this.tolerance, visit, backward);
  }

  protected loadV(v: Numbers): void {
    const { rank, samples } = this.architecture;
    const { logV } = this.weights;
    for (let k = 0; k < rank; k++) {
      const at = k * this.math.stride;
      for (let i = 0; i < samples; i++) v[at + i] = Math.exp(logV[k * samples + i]);
    }
  }

  /** The batch's rows of U. */
  private readU(rows: Int32Array): Float64Array {
    const { rank } = this.architecture;
    const { logU } = this.weights;
    const u = new Float64Array(rows.length * rank);
    for (let slot = 0; slot < rows.length; slot++) {
      for (let k = 0; k < rank; k++) u[slot * rank + k] = Math.exp(logU[rows[slot] * rank + k]);
    }
    return u;
  }

  private loadU(batch: Numbers, slot: number): void {
    const { u } = this;
    for (let k = 0; k < u.length; k++) u[k] = batch[slot * u.length + k];
  }

  /** Reconstructs each row into `y`, and visits it there. */
  private predict(
    rows: Int32Array,
    u: Numbers,
    v: Numbers,
    tolerance: number,
    visit: RowPass['visit'],
    backward?: RowPass['backward'],
  ): void {
    const { map, unpadded } = this;
    const input = (slot: number): Numbers => {
      this.loadU(u, slot);
      this.math.combine(this.u, v, this.y);
      return unpadded.y;
    };
    if (map) return map.run(rows, { tolerance, input, output: this.y, visit, backward });
    for (let slot = 0; slot < rows.length; slot++) {
      input(slot);
      visit(slot);
      backward?.finish?.(slot, unpadded.dY);
    }
  }

  /** The loss of `y` against `x`. Also sets `dY`. */
  private loss(x: Numbers): number {
    return this.math.loss(x, this.y, this.dY, this.architecture.loss === 'kl');
  }
}
