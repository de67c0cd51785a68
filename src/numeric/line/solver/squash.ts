import type { Int } from '../../integers.js';
import { Measure } from './measure.js';
import { momentOf, squashEach, sumOf } from './passes.js';

/** Only an entry of no weight lies further out. The bound keeps its square within float32. */
const MAX_SCORE: number = 1e9;

/** w = logistic((x − mean) / deviation) − ½, where both moments are weighted. */
export class Squash {
  mean: number = 0;
  /** Zero for a constant slice, whose scores are all zero. */
  deviation: number = 0;

  /** Sets the positions of `sources`, and turns `x` into its scores. */
  apply(x: Float64Array, sources: Measure): void {
    const a = sources.weight;
    const n = sources.count;
    // Measured from one of its own values, a constant slice has a variance of exactly zero.
    let first: Int = 0;
    while (a[first] === 0) first++;
    this.mean = x[first] + momentOf(a, x, x[first], false, n);
    this.deviation = Math.sqrt(momentOf(a, x, this.mean, true, n));
    squashEach(x, this.mean, this.inverseDeviation, MAX_SCORE, n, sources.position);
  }

  /** Turns the gradient `dw` into that of x, and adds the moments' part to `da` if there is one. */
  backpropagate(
    scores: Float64Array,
    sources: Measure,
    dw: Float64Array,
    da: Float64Array | null,
  ): void {
    const a = sources.weight;
    const w = sources.position;
    const n = sources.count;
    for (let i = 0; i < n; i++) dw[i] *= 0.25 - w[i] * w[i];
    const total = sumOf(dw, n);
    const moment = momentOf(dw, scores, 0, false, n);
    const inverse = this.inverseDeviation;
    for (let i = 0; i < n; i++) dw[i] = (dw[i] - a[i] * (total + scores[i] * moment)) * inverse;
    if (!da) return;
    for (let i = 0; i < n; i++) da[i] -= scores[i] * (total + 0.5 * scores[i] * moment);
  }

  private get inverseDeviation(): number {
    return this.deviation > 0 ? 1 / this.deviation : 0;
  }
}
