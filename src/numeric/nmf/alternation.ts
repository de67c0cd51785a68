// NMF by steps on U and on V in turn, each carried on beyond where it ends (Ang and Gillis, 2019).
import { strideOf } from './math.js';
import type { Factors, Passes } from './passes.js';

/** The least entry of V, over the mean of its row; and of U, over the mean entry of the table. */
const FLOOR = 1e-9;
// The weight of the extrapolation grows while it lowers the loss, and shrinks when it does not.
const FIRST_WEIGHT = 0.5;
const GROWTH = 1.1;
const SHRINKAGE = 1.5;
const MAX_WEIGHT = 0.95;
/** Under KL, extrapolation leaves an entry at least this share of itself. */
const LEAST_SHARE = 0.5;

/** What an epoch hands to the next, besides the factors. */
export interface Momentum {
  /** The share of its last change that is added to a factor. */
  weight: number;
  /** Where the last step on U ended, and where the one before the last on V did. */
  previous: Factors;
}

export class Alternation {
  momentum?: Momentum;
  private loss?: number;
  private readonly uFloor: number;
  private readonly vFloor: number;
  private readonly saved: Factors;

  /** `unit` is the table's mean entry, and `total` the sum of its entries, or under squared error of their squares. */
  constructor(
    private readonly passes: Passes,
    unit: number,
    private readonly total: number,
  ) {
    this.uFloor = FLOOR * unit;
    this.vFloor = FLOOR / passes.problem.table.columns!.count;
    this.saved = { u: new Float64Array(passes.u.length), v: new Float64Array(passes.v.length) };
  }

  /** Steps on U and then on V. Returns the summed loss. Each row of V then sums to 1. */
  async epoch(): Promise<number> {
    const { passes, saved, momentum } = this;
    const before = await this.measure();
    const misfit = Math.min(Math.max(before, 0) / this.total, 1) || 0;
    if (momentum) {
      saved.u.set(passes.u);
      saved.v.set(passes.v);
      this.loss = await this.step(momentum.weight, misfit);
      if (this.loss <= before) {
        momentum.weight = Math.min(momentum.weight * GROWTH, MAX_WEIGHT);
      } else {
        momentum.weight /= SHRINKAGE;
        passes.u.set(saved.u);
        passes.v.set(saved.v);
        this.loss = await this.step(0, misfit);
      }
    } else {
      const previous = { u: passes.u.slice(), v: passes.v.slice() };
      this.momentum = { weight: FIRST_WEIGHT, previous };
      this.loss = await this.step(0, misfit);
    }
    this.normalize();
    return this.loss;
  }

  /** The summed loss of the present factors. */
  async measure(): Promise<number> {
    return (this.loss ??= await this.passes.run({ kind: 'measure', over: 'rows' }));
  }

  /** Lifts the zeros of a start to the floors, and scales it as an epoch would. */
  makePositive(): void {
    const { u, v } = this.passes;
    this.extrapolate(v, v, 0, this.vFloor);
    this.normalize();
    this.extrapolate(u, u, 0, this.uFloor);
  }

  private async step(weight: number, misfit: number): Promise<number> {
    const { passes, uFloor, vFloor } = this;
    const { previous } = this.momentum!;
    this.extrapolate(passes.v, previous.v, weight, vFloor);
    await passes.run({ kind: 'improve', over: 'rows', floor: uFloor, misfit });
    this.extrapolate(passes.u, previous.u, weight, uFloor);
    return passes.run({ kind: 'improve', over: 'columns', floor: vFloor, misfit });
  }

  /** Carries on the change since `previous`, which it then overwrites. */
  private extrapolate(
    factor: Float64Array,
    previous: Float64Array,
    weight: number,
    floor: number,
  ): void {
    const { rank, kl } = this.passes.problem;
    const leastShare = kl ? LEAST_SHARE : 0;
    for (let row = 0, stride = strideOf(rank); row < factor.length; row += stride) {
      for (let at = row; at < row + rank; at++) {
        const value = factor[at];
        factor[at] = Math.max(value + weight * (value - previous[at]), leastShare * value, floor);
        previous[at] = value;
      }
    }
  }

  private normalize(): void {
    const { rank } = this.passes.problem;
    const totals = columnSums(this.passes.v, rank);
    rescale(this.passes, totals);
    if (this.momentum) rescale(this.momentum.previous, totals);
  }
}

function columnSums(factor: Float64Array, rank: number): Float64Array {
  const sums = new Float64Array(rank);
  for (let row = 0, stride = strideOf(rank); row < factor.length; row += stride) {
    for (let k = 0; k < rank; k++) sums[k] += factor[row + k];
  }
  return sums;
}

/** Moves each factor's `scales` from V to U, which leaves U V as it is. */
function rescale({ u, v }: Factors, scales: Float64Array): void {
  const rank = scales.length;
  const stride = strideOf(rank);
  for (let row = 0; row < u.length; row += stride) {
    for (let k = 0; k < rank; k++) u[row + k] *= scales[k];
  }
  for (let row = 0; row < v.length; row += stride) {
    for (let k = 0; k < rank; k++) v[row + k] /= scales[k];
  }
}
