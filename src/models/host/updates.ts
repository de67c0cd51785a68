// Multiplicative updates for KL(X, U V), in the form that moves both factors from one R = X / U V:
//   U′ = U ⊙ R Vᵀ        A = rest + V ⊙ Uᵀ R        V′ = A, with each row scaled to sum to 1
// This is expectation–maximisation, so the loss never rises. R is 1 where X is missing. `rest`
// stands for the rows outside a batch: the first V, with row k scaled by their total of U_k.
import type { Numbers } from '../../numeric/line/transport.js';
import { TINY } from '../../numeric/rows.js';
import type { RowMath } from '../../numeric/rows.js';
import { V_FLOOR } from '../weights.js';

/** The factors that one update starts from, and what it finds on the way to the next. */
export interface Stage {
  u: Float64Array;
  v: Numbers;
  /** Uᵀ R */
  sums: Numbers;
  /** The row sums of A. */
  totals: Float64Array;
}

export class Updates {
  private readonly z: Numbers;
  private readonly ratio: Numbers;
  private readonly slope: Numbers;
  /** Two vectors of `rank` entries, together and apart. */
  private readonly pair: Numbers;
  private readonly first: Numbers;
  private readonly second: Numbers;
  private readonly projected: Numbers;
  /** V above V ⊙ dA, so that one pass over it serves both. */
  private readonly stacked: Numbers;

  constructor(
    private readonly math: RowMath,
    private readonly rank: number,
    private readonly samples: number,
  ) {
    const rows = (count: number): Numbers => math.allocate(count * math.stride);
    [this.z, this.ratio, this.slope, this.stacked] = [1, 1, 1, 2 * rank].map(rows);
    this.pair = math.allocate(2 * rank);
    this.first = this.pair.subarray(0, rank);
    this.second = this.pair.subarray(rank);
    this.projected = math.allocate(rank);
  }

  createStage(rows: number): Stage {
    const { math, rank } = this;
    const [v, sums] = [0, 0].map(() => math.allocate(rank * math.stride));
    return { u: new Float64Array(rows * rank), v, sums, totals: new Float64Array(rank) };
  }

  /** Updates one row of U, and adds its part to `from.sums`. */
  updateRow(from: Stage, to: Stage, slot: number, x: Numbers): void {
    const { math, rank, second: u, projected } = this;
    this.loadRow(from, slot, x);
    math.project(this.ratio, from.v, projected);
    math.addOuter(u, this.ratio, from.sums);
    for (let k = 0; k < rank; k++) to.u[slot * rank + k] = u[k] * projected[k] + TINY;
  }

  /** Ends an update whose rows are all done. */
  updateV(from: Stage, to: Stage, firstV: Numbers, otherRows: Float64Array): void {
    const { v, sums, totals } = from;
    const next = to.v;
    for (let k = 0; k < this.rank; k++) {
      const start = k * this.math.stride;
      const end = start + this.samples;
      let total = TINY;
      for (let i = start; i < end; i++) {
        total += next[i] = otherRows[k] * firstV[i] + v[i] * sums[i];
      }
      for (let i = start; i < end; i++) next[i] = next[i] / total + V_FLOOR;
      totals[k] = total;
    }
  }

  /**
   * Takes the gradients `dU` and `dV` back through one update, in place, and adds to those of the
   * rows `x`. U V and R are computed again, so an update keeps nothing the size of the data.
   */
  backward(from: Stage, to: Stage, x: Numbers[], dx: Numbers[], dU: Numbers, dV: Numbers): void {
    const { math, rank, z, ratio, slope, first, second: u, projected, stacked } = this;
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
      for (let k = 0; k < rank; k++) first[k] = dU[at + k] * u[k];
      math.combine(this.pair, stacked, slope);
      math.ratioGradient(x[slot], z, slope, dx[slot]);
      math.addOuter(first, ratio, dV);
      math.addOuter(u, slope, dV);
      math.project(ratio, weighted, first);
      math.project(slope, from.v, projected);
      for (let k = 0; k < rank; k++) {
        dU[at + k] = (dU[at + k] * to.u[at + k]) / u[k] + first[k] + projected[k];
      }
    }
  }

  private loadRow({ u, v }: Stage, slot: number, x: Numbers): void {
    const { math, rank, second, z } = this;
    for (let k = 0; k < rank; k++) second[k] = u[slot * rank + k];
    math.combine(second, v, z);
    math.ratio(x, z, this.ratio);
  }
}
