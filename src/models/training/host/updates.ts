// Multiplicative updates for KL(X, U V), in the form that moves both factors from one R = X / U V:
//   U′ = U ⊙ R Vᵀ        A = rest + V ⊙ Uᵀ R        V′ = A, with each row scaled to sum to 1
// This is expectation–maximisation, so the loss never rises. R is 1 where X is missing. `rest`
// stands for the rows outside a batch: the first V, with row k scaled by their total of U_k.
import type { Numbers } from '../../../numeric/line/transport.js';
import { TINY } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import { V_FLOOR } from '../../network/weights.js';

/** The factors that one update starts from, and what it finds on the way to the next. */
export interface Iterate {
  u: Float64Array;
  v: Numbers;
  /** Uᵀ R */
  sums: Numbers;
  /** The row sums of A. */
  totals: Float64Array;
}

export class MultiplicativeUpdates {
  // One row each of Z = U V and of R.
  private readonly z: Numbers;
  private readonly ratio: Numbers;
  /** The gradient of a row of R, which is then turned into that of Z. */
  private readonly dZ: Numbers;
  /** One row of U. */
  private readonly u: Numbers;
  /** The gradient of a row of R Vᵀ. */
  private readonly dProjected: Numbers;
  private readonly projected: Numbers;
  // `dProjected` followed by `u`, and V above V ⊙ dA. Their product is the gradient of a row of R.
  private readonly coefficients: Numbers;
  private readonly stacked: Numbers;

  constructor(
    private readonly math: RowMath,
    private readonly rank: number,
    private readonly samples: number,
  ) {
    this.z = math.allocate(math.stride);
    this.ratio = math.allocate(math.stride);
    this.dZ = math.allocate(math.stride);
    this.stacked = math.allocate(2 * rank * math.stride);
    this.coefficients = math.allocate(2 * rank);
    this.dProjected = this.coefficients.subarray(0, rank);
    this.u = this.coefficients.subarray(rank);
    this.projected = math.allocate(rank);
  }

  createIterate(rows: number): Iterate {
    const { math, rank } = this;
    return {
      u: new Float64Array(rows * rank),
      v: math.allocate(rank * math.stride),
      sums: math.allocate(rank * math.stride),
      totals: new Float64Array(rank),
    };
  }

  /** Updates one row of U, and adds its part to `from.sums`. */
  updateRow(from: Iterate, to: Iterate, slot: number, x: Numbers): void {
    const { math, rank, u, projected } = this;
    this.loadRow(from, slot, x);
    math.project(this.ratio, from.v, projected);
    math.addOuter(u, this.ratio, from.sums);
    for (let k = 0; k < rank; k++) to.u[slot * rank + k] = u[k] * projected[k] + TINY;
  }

  /** Ends an update whose rows are all done. `otherRows` is the column sums of U outside the batch. */
  updateV(from: Iterate, to: Iterate, firstV: Numbers, otherRows: Float64Array): void {
    const { v, sums, totals } = from;
    const next = to.v;
    for (let k = 0; k < this.rank; k++) {
      const start = k * this.math.stride;
      const end = start + this.samples;
      let total = TINY;
      for (let i = start; i < end; i++) {
        const a = otherRows[k] * firstV[i] + v[i] * sums[i];
        next[i] = a;
        total += a;
      }
      for (let i = start; i < end; i++) next[i] = next[i] / total + V_FLOOR;
      totals[k] = total;
    }
  }

  /**
   * Takes the gradients `dU` and `dV` back through one update, in place, and adds to those of the
   * rows `x`. U V and R are computed again, so an update keeps nothing the size of the data.
   */
  backward(
    from: Iterate,
    to: Iterate,
    x: Numbers[],
    dx: Numbers[],
    dU: Numbers,
    dV: Numbers,
  ): void {
    const { math, rank, z, ratio, dZ, dProjected, u, projected, stacked } = this;
    const weighted = stacked.subarray(rank * math.stride);
    stacked.set(from.v);
    for (let k = 0; k < rank; k++) {
      const start = k * math.stride;
      const end = start + this.samples;
      let mean = 0;
      for (let i = start; i < end; i++) mean += dV[i] * to.v[i];
      for (let i = start; i < end; i++) {
        const dA = (dV[i] - mean) / from.totals[k];
        weighted[i] = dA * from.v[i];
        dV[i] = dA * from.sums[i];
      }
    }
    for (let slot = 0, at = 0; slot < x.length; slot++, at += rank) {
      this.loadRow(from, slot, x[slot]);
      for (let k = 0; k < rank; k++) dProjected[k] = dU[at + k] * u[k];
      math.combine(this.coefficients, stacked, dZ);
      math.ratioGradient(x[slot], z, dZ, dx[slot]);
      math.addOuter(dProjected, ratio, dV);
      math.addOuter(u, dZ, dV);
      // U reaches the next iterate directly, through A, and through Z.
      math.project(ratio, weighted, projected);
      for (let k = 0; k < rank; k++) dU[at + k] = (dU[at + k] * to.u[at + k]) / u[k] + projected[k];
      math.project(dZ, from.v, projected);
      for (let k = 0; k < rank; k++) dU[at + k] += projected[k];
    }
  }

  /** Sets `u`, `z` and `ratio` for one row. */
  private loadRow(from: Iterate, slot: number, x: Numbers): void {
    const { math, rank, u, z } = this;
    for (let k = 0; k < rank; k++) u[k] = from.u[slot * rank + k];
    math.combine(u, from.v, z);
    math.ratio(x, z, this.ratio);
  }
}
