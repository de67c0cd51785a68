// What the posterior expects of an entry: the feature's quantile function, averaged over the
// uncertainty of the entry's score. That is a smooth, increasing function of U V.
import type { Numbers } from '../../numeric/line/transport.js';
import type { SplitView } from '../data/split-view.js';
import type { BayesianFit } from './fit.js';
import { fromScore } from './scores.js';

/** The function is tabulated at so many values of U V, and interpolated. */
const GRID = 24;
/** Standard normal deviates, and their weights in an average. */
const DEVIATES = Array.from({ length: 25 }, (_, node) => (node - 12) * 0.3);
const WEIGHTS = DEVIATES.map((t) => (0.3 * Math.exp((-t * t) / 2)) / Math.sqrt(2 * Math.PI));

export class Predictor {
  /** Of each factor: its mean posterior variance, and the variance of its means, over the samples. */
  private readonly uncertainties: Float64Array;
  private readonly spreads: Float64Array;
  private readonly table = new Float64Array(GRID + 1);

  constructor(private readonly fit: BayesianFit<SplitView>) {
    const { samples, rank, stride } = fit.posterior;
    const average = (term: (at: number, k: number) => number): Float64Array =>
      new Float64Array(rank).map((_, k) => {
        let total = 0;
        for (let i = 0; i < samples.count; i++) total += term(i * stride + k, k);
        return total / samples.count;
      });
    const centres = average((at) => samples.means[at]);
    this.uncertainties = average((at) => samples.variances[at]);
    this.spreads = average((at, k) => (samples.means[at] - centres[k]) ** 2);
  }

  /**
   * From the feature's row of U V to its expected values, which are scaled to have its mean. With
   * `counts`, each value stands for so many samples.
   */
  predict(row: number, z: Numbers, out: Float64Array, counts?: Numbers): void {
    const { table } = this;
    const { posterior, scoreMaps, split } = this.fit;
    const offset = posterior.features.means[row * posterior.stride + posterior.rank];
    const deviation = this.deviation(row);
    const floor = split.minima[row];
    let low = Infinity;
    let high = -Infinity;
    for (let i = 0; i < out.length; i++) {
      low = Math.min(low, z[i]);
      high = Math.max(high, z[i]);
    }
    const step = (high - low) / (GRID - 1) || 1;
    table.fill(0);
    for (let point = 0; point < GRID; point++) {
      for (let node = 0; node < DEVIATES.length; node++) {
        const score = offset + low + point * step + deviation * DEVIATES[node];
        table[point] += WEIGHTS[node] * (fromScore(scoreMaps, row, score) - floor);
      }
    }
    let total = 0;
    for (let i = 0; i < out.length; i++) {
      const place = (z[i] - low) / step;
      const point = Math.floor(place);
      out[i] = table[point] + (place - point) * (table[point + 1] - table[point]);
      total += counts ? counts[i] * out[i] : out[i];
    }
    const factor = total > 0 ? ((split.means[row] - floor) * posterior.samples.count) / total : 0;
    for (let i = 0; i < out.length; i++) out[i] = floor + factor * out[i];
  }

  /** Of a score around its prediction, for a typical sample. */
  private deviation(row: number): number {
    const { uncertainties, spreads } = this;
    const { features, rank, stride } = this.fit.posterior;
    if (features.precisions[row] === 0) return 0;
    let variance = this.fit.featureWeights[row] / features.precisions[row];
    for (let k = 0, at = row * stride; k < rank; k++, at++) {
      variance += features.variances[at] * (spreads[k] + uncertainties[k]);
      variance += features.means[at] ** 2 * uncertainties[k];
    }
    return Math.sqrt(variance);
  }
}
