// The fused step: a batch's loss and gradients, a row at a time, with no tensors in between.
// `row` is a feature's index in the table, and `slot` its index in the batch. dA is ∂loss / ∂A.
import type { Numbers } from '../../../numeric/line/transport.js';
import { createRowMath } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import type { Split } from '../../data/split.js';
import { mapWeights, TOLERANCE } from '../../network/weights.js';
import type { Weights, WeightSpec } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';
import type { InflatingMap } from './maps.js';

export interface StepSetup {
  architecture: Architecture;
  specs: WeightSpec[];
  weights: Weights<Numbers>;
  split: Split;
  /** The most rows that `differentiate` will be given. */
  batchSize: number;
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
  protected readonly split: Split;
  protected readonly math: RowMath;
  // One row of U, and the whole of V.
  protected readonly u: Numbers;
  protected readonly v: Numbers;
  protected readonly dU: Numbers;
  protected readonly dV: Numbers;
  // One row each of the training entries, the held-out entries and the reconstruction.
  protected readonly x: Numbers;
  private readonly heldOut: Numbers;
  private readonly y: Numbers;
  private readonly dY: Numbers;
  /** Views without the padding that `RowMath` adds, for the map. */
  private readonly unpadded: { y: Numbers; dY: Numbers };

  /** `extraRows` is the room that a subclass will allocate from `math`. */
  constructor(
    { architecture, specs, weights, split, batchSize }: StepSetup,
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
    this.rowLosses = new Float64Array(batchSize);
    this.gradients = mapWeights(specs, ({ name, shape }) => {
      const rows = name === 'logV' ? rank : batchSize;
      return new Float64Array(rows * shape[1]);
    });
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
    let training = 0;
    let heldOut = 0;
    this.loadV(this.v);
    for (const row of rows) {
      this.loadU(row);
      training += this.predict(row, this.v, TOLERANCE, this.heldOut);
      heldOut += this.loss(this.heldOut);
    }
    return [training, heldOut];
  }

  /** From `u` and `v` to the row's loss and back: sets `dU`, and adds to `dV`. */
  protected differentiateRow(row: number, slot: number, v: Numbers): void {
    const { math, dY, map } = this;
    this.rowLosses[slot] = this.predict(row, v, this.tolerance);
    if (map) dY.set(map.backward(this.unpadded.dY, this.gradients.inflating, slot));
    math.project(dY, v, this.dU);
    math.addOuter(this.u, dY, this.dV);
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

  /** The loss of `y` against `x`. Also sets `dY`. */
  private loss(x: Numbers): number {
    return this.math.loss(x, this.y, this.dY, this.architecture.loss === 'kl');
  }
}
