// Empirical Bayes on a table's scores. The priors and the noise are learned with the factors,
// so a factor that the data do not support fades, and a high rank does not overfit.
import { transpose } from '../../numeric/nmf/lines.js';
import { cutIntoTasks, usefulThreads } from '../../numeric/nmf/passes.js';
import { seededRandom } from '../../numeric/random.js';
import { Team, teamArray } from '../../numeric/team.js';
import { sum } from '../../numeric/vectors.js';
import { sparseRows } from '../data/sparse-lines.js';
import type { Split } from '../data/split.js';
import { KNOTS } from '../network/weights.js';
import { bayesPasses } from './passes.js';
import type { Pass, Shared } from './passes.js';
import { createPosterior } from './posterior.js';
import type { Posterior, Side } from './posterior.js';
import { isConstant } from './scores.js';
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

export interface BayesianOptions {
  rank: number;
  seed: number;
  dropsFaded: boolean;
  threads: number;
  /** An abort cuts the fit short, and still leaves a posterior that can be used. */
  signal?: AbortSignal;
  /** Is told the share of the sweeps that are done. */
  onProgress?(share: number): void;
}

export interface BayesianFit<Table = Split> {
  split: Table;
  posterior: Posterior;
  /** See `ScoreTable`. */
  scoreMaps: Float32Array;
  /**
   * What each feature's likelihood counts for. At variance 1 a rare feature's few scores are huge,
   * and at full weight they would spend factors on single samples.
   */
  featureWeights: Float64Array;
}

export async function fitBayesian(split: Split, options: BayesianOptions): Promise<BayesianFit> {
  const sweeper = new Sweeper(split, options);
  try {
    return await sweeper.run();
  } finally {
    await sweeper.team.close();
  }
}

class Sweeper {
  readonly team: Team<Shared, Pass>;
  private readonly threads: number;
  private readonly scores: ScoreTable;
  private readonly errors: Float64Array;
  private readonly featureWeights: Float64Array;
  private readonly rows: Pick<Pass, 'lines' | 'tasks'>;
  private columns!: Pick<Pass, 'lines' | 'tasks'>;
  private posterior: Posterior;
  /** The features that are not constant. */
  private informative: number[] = [];

  constructor(
    private readonly split: Split,
    private readonly options: BayesianOptions,
  ) {
    const { rows: lines } = sparseRows(split, options);
    this.rows = { lines, tasks: cutIntoTasks(lines) };
    const threads = usefulThreads(options.threads, this.rows.tasks.length);
    this.threads = threads;
    this.scores = { rows: lines, maps: teamArray(Float32Array, lines.count * 2 * KNOTS, threads) };
    this.featureWeights = split.counts.map((count, row) => {
      const nonZeros = lines.pointers[2 * row + 1] - lines.pointers[2 * row];
      return Math.min(1, nonZeros / count / COMMON_SHARE);
    });
    this.errors = teamArray(Float64Array, lines.count, threads);
    this.posterior = createPosterior(lines.count, lines.length, options.rank, threads);
    const { scores, errors, posterior } = this;
    this.team = new Team(bayesPasses, { scores, counts: split.counts, errors, posterior }, threads);
  }

  async run(): Promise<BayesianFit> {
    const { split, scores, featureWeights } = this;
    const { seed, dropsFaded, signal, onProgress } = this.options;
    await this.pass('scores');
    const lines = transpose(scores.rows, this.threads);
    this.columns = { lines, tasks: cutIntoTasks(lines) };
    this.informative = [...split.counts.keys()].filter((row) => !isConstant(scores.maps, row));
    this.randomize(seed);
    for (let sweep = 0; sweep < SWEEPS && !signal?.aborted; sweep++) {
      await this.sweep({ learnsNoise: sweep >= EARLY_SWEEPS });
      if (dropsFaded && sweep >= EARLY_SWEEPS && sweep % 10 === 0) this.dropFaded();
      onProgress?.((sweep + 1) / SWEEPS);
    }
    if (dropsFaded) this.dropFaded();
    // Each sample ends where the features alone would place it, as they will a new one.
    await this.pass('samples', signal?.aborted ? 1 : SETTLING_PASSES);
    return { split, posterior: this.posterior, scoreMaps: scores.maps, featureWeights };
  }

  private pass(kind: Pass['kind'], descents = PASSES): Promise<void> {
    const { lines, tasks } = kind === 'samples' ? this.columns : this.rows;
    const { posterior } = this;
    return this.team.run({ kind, lines, tasks, posterior, descents }, tasks.length - 1);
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
    const kept = createPosterior(
      old.features.count,
      old.samples.count,
      factors.length,
      this.threads,
    );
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
      features.precisions[row] = EARLY_PRECISION * this.featureWeights[row];
  }

  private async sweep({ learnsNoise }: { learnsNoise: boolean }): Promise<void> {
    const { posterior, informative, errors } = this;
    const { counts } = this.split;
    if (informative.length === 0) return;
    await this.pass('features');
    this.learnPriors(posterior.features, informative);
    if (learnsNoise) {
      const pooled = sum(errors) / sum(informative.map((row) => counts[row]));
      for (const row of informative) {
        const noise = (errors[row] + POOLED_ENTRIES * pooled) / (counts[row] + POOLED_ENTRIES);
        posterior.features.precisions[row] = this.featureWeights[row] / Math.max(noise, MIN_NOISE);
      }
    }
    await this.pass('samples');
    this.learnPriors(posterior.samples, [...posterior.samples.precisions.keys()]);
  }

  private learnPriors({ means, priors }: Side, lines: number[]): void {
    const { rank, stride } = this.posterior;
    priors.fill(0);
    for (const line of lines) {
      for (let k = 0; k < rank; k++) priors[k] += means[line * stride + k] / lines.length;
    }
  }
}
