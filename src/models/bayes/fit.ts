// Empirical Bayes on a table's scores. The priors and the noise are learned with the factors,
// so a factor that the data do not support fades, and a high rank does not overfit.
import { Pacer } from '../../numeric/pacer.js';
import { seededRandom } from '../../numeric/random.js';
import { sum } from '../../numeric/vectors.js';
import type { Split } from '../data/split.js';
import { transposeLines } from './lines.js';
import type { Lines } from './lines.js';
import { Posterior } from './posterior.js';
import type { Side } from './posterior.js';
import { isConstant, scoreTable } from './scores.js';
import type { ScoreTable } from './scores.js';

const SWEEPS = 60;
/** The passes of coordinate descent on a line, in each sweep. */
const PASSES = 3;
/** Enough for a sample to settle. */
export const SETTLING_PASSES = 500;
/** At first the noise is taken to be low, or factors would fade before they had found a part. */
const EARLY_SWEEPS = 5;
const EARLY_PRECISION = 30;
/** A feature's noise is shrunk toward that of all, which counts as so many of its entries. */
const POOLED_ENTRIES = 4;
/** Scores have variance 1. On an exact table the precision would grow without end. */
const MIN_NOISE = 1e-4;
/** A factor has faded when it accounts for less than this share of the scores' variance. */
const FADED = 1e-4;
/** A feature that is non-zero in a lower share of the samples counts for less, in proportion. */
const COMMON_SHARE = 0.1;
const LINES_PER_CLOCK_READ = 16;

export class BayesianFit {
  posterior: Posterior;
  private readonly columns: Lines;
  /** The features that are not constant. */
  private readonly informative: number[];
  private readonly pacer = new Pacer();

  /** An abort cuts it short, and still leaves a posterior that can be used. */
  static async run(
    split: Split,
    { rank, seed, dropsFaded }: { rank: number; seed: number; dropsFaded: boolean },
    signal?: AbortSignal,
  ): Promise<BayesianFit> {
    const fit = new BayesianFit(split, await scoreTable(split), rank);
    fit.randomize(seed);
    for (let sweep = 0; sweep < SWEEPS && !signal?.aborted; sweep++) {
      await fit.sweep({ learnsNoise: sweep >= EARLY_SWEEPS });
      if (dropsFaded && sweep >= EARLY_SWEEPS && sweep % 10 === 0) fit.dropFaded();
    }
    if (dropsFaded) fit.dropFaded();
    // Each sample ends where the features alone would place it, as they will a new one.
    await fit.updateSamples(signal?.aborted ? 1 : SETTLING_PASSES);
    return fit;
  }

  private constructor(
    readonly split: Split,
    readonly scores: ScoreTable,
    rank: number,
  ) {
    const { rows, columns } = split.matrix;
    this.posterior = new Posterior(rows, columns, rank);
    this.columns = transposeLines(scores.rows, columns);
    this.informative = [...Array(rows).keys()].filter((row) => !isConstant(scores.maps, row));
  }

  /**
   * What a feature's likelihood counts for. At variance 1 a rare feature's few scores are huge, and
   * at full weight they would spend factors on single samples.
   */
  weightOf(row: number): number {
    const { pointers } = this.scores.rows;
    const { counts, matrix } = this.split;
    const zeros = matrix.columns - (pointers[row + 1] - pointers[row]);
    return Math.min(1, (1 - zeros / counts[row]) / COMMON_SHARE);
  }

  /** The variance of the scores that each factor accounts for by itself, as a mean over features. */
  private strengths(): number[] {
    const { features, samples, rank, stride } = this.posterior;
    return Array.from({ length: rank }, (_, k) => {
      const v = Array.from({ length: samples.count }, (_, i) => samples.means[i * stride + k]);
      const variance = sum(v.map((value) => value ** 2)) / v.length - (sum(v) / v.length) ** 2;
      const squares = this.informative.map((row) => features.means[row * stride + k] ** 2);
      return (variance * sum(squares)) / squares.length || 0;
    });
  }

  private dropFaded(): void {
    const strengths = this.strengths();
    const factors = [...strengths.keys()].filter((k) => strengths[k] >= FADED);
    if (factors.length === 0) factors.push(0);
    if (factors.length === strengths.length) return;
    const old = this.posterior;
    const kept = new Posterior(old.features.count, old.samples.count, factors.length);
    for (const name of ['features', 'samples'] as const) {
      const [from, to] = [old[name], kept[name]];
      to.precisions.set(from.precisions);
      to.priors.set(factors.map((k) => from.priors[k]));
      for (let line = 0; line < to.count; line++) {
        factors.forEach((k, place) => {
          to.means[line * kept.stride + place] = from.means[line * old.stride + k];
          to.variances[line * kept.stride + place] = from.variances[line * old.stride + k];
        });
      }
    }
    for (let row = 0; row < old.features.count; row++) {
      // The offset takes over the level that the dropped factors gave.
      const u = old.features.means.subarray(row * old.stride);
      const levels = old.samples.priors.map((mean, k) => (factors.includes(k) ? 0 : mean * u[k]));
      kept.features.means[row * kept.stride + kept.rank] = u[old.rank] + sum(levels);
    }
    this.posterior = kept;
  }

  private randomize(seed: number): void {
    const { features, samples, rank, stride } = this.posterior;
    const random = seededRandom(seed);
    const exponential = (): number => -Math.log1p(-random());
    for (let k = 0; k < rank; k++) {
      for (let i = 0; i < samples.count; i++) samples.means[i * stride + k] = exponential();
      for (const row of this.informative) features.means[row * stride + k] = exponential() / rank;
    }
    features.priors.fill(1 / rank);
    features.precisions.fill(0);
    for (const row of this.informative)
      features.precisions[row] = EARLY_PRECISION * this.weightOf(row);
  }

  private async sweep({ learnsNoise }: { learnsNoise: boolean }): Promise<void> {
    const { posterior, informative, pacer } = this;
    const { counts } = this.split;
    if (informative.length === 0) return;
    posterior.summarize(posterior.samples);
    const errors = new Float64Array(informative.length);
    for (let at = 0; at < informative.length; at++) {
      errors[at] = posterior.updateFeature(this.scores.rows, informative[at], PASSES);
      if (at % LINES_PER_CLOCK_READ === 0 && pacer.isDue()) await pacer.pause();
    }
    this.learnPriors(posterior.features, informative);
    if (learnsNoise) {
      const pooled = sum(errors) / sum(informative.map((row) => counts[row]));
      informative.forEach((row, at) => {
        const noise = (errors[at] + POOLED_ENTRIES * pooled) / (counts[row] + POOLED_ENTRIES);
        posterior.features.precisions[row] = this.weightOf(row) / Math.max(noise, MIN_NOISE);
      });
    }
    await this.updateSamples(PASSES);
    this.learnPriors(posterior.samples, [...posterior.samples.precisions.keys()]);
  }

  private async updateSamples(passes: number): Promise<void> {
    const { posterior, pacer } = this;
    posterior.summarize(posterior.features);
    for (let column = 0; column < posterior.samples.count; column++) {
      posterior.updateSample(this.columns, column, passes);
      if (column % LINES_PER_CLOCK_READ === 0 && pacer.isDue()) await pacer.pause();
    }
  }

  private learnPriors({ means, priors }: Side, lines: number[]): void {
    const { rank, stride } = this.posterior;
    priors.fill(0);
    for (const line of lines) {
      for (let k = 0; k < rank; k++) priors[k] += means[line * stride + k] / lines.length;
    }
  }
}
