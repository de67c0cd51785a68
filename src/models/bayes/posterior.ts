// The posterior of Y ≈ offset + U V with U, V ≥ 0, by mean-field variational Bayes. Each feature has
// an offset and a noise precision, and each factor an exponential prior on either side. An entry of
// U or V then has a truncated normal posterior.
//
// Updating a line (a feature or a sample) reads the other side and writes only that line, so lines
// can be taken in any order. It costs rank for each stored entry, and rank² for each missing one.
import { createGatherMath } from '../../numeric/gather.js';
import type { GatherMath } from '../../numeric/gather.js';
import { TruncatedNormal } from '../../numeric/truncated-normal.js';
import type { Lines } from './lines.js';

/** The curvature of a line with no entries, whose posterior is then the prior. */
const MIN_CURVATURE = 1e-9;
/** A sample is settled when a pass moves no factor by more than this. Factors average 1. */
const SETTLED = 1e-5;

/** The features' side or the samples'. */
export interface Side {
  count: number;
  /** A row of `stride` for each line: its factors, then a feature's offset or a sample's 1. */
  means: Float64Array;
  variances: Float64Array;
  /** Of a feature's noise, or 0 if the feature is constant. A sample's is 1. */
  precisions: Float64Array;
  /** The mean of each factor's prior. */
  priors: Float64Array;
}

export class Posterior {
  readonly features: Side;
  readonly samples: Side;
  readonly stride: number;
  private readonly math: GatherMath;
  private readonly entry = new TruncatedNormal();
  // Sums over the other side's lines b, weighted by their precisions: of b bᵀ and of b's variances.
  private readonly wholeGram: Float64Array;
  private readonly wholeVariances: Float64Array;
  // The same over the entries that the present line has, and the sum of y b.
  private readonly gram: Float64Array;
  private readonly variances: Float64Array;
  private readonly target: Float64Array;
  /** target − gram · the present line's means */
  private readonly residual: Float64Array;

  constructor(
    features: number,
    samples: number,
    readonly rank: number,
  ) {
    const capacity = 2 * (features + samples) + 2 * (rank + 1) + 4;
    const math = createGatherMath(rank + 1, capacity, Math.max(features, samples));
    const createSide = (count: number): Side => ({
      count,
      means: math.allocate(count),
      variances: math.allocate(count),
      precisions: new Float64Array(count).fill(1),
      priors: new Float64Array(rank).fill(1),
    });
    this.math = math;
    this.stride = math.stride;
    this.features = createSide(features);
    this.samples = createSide(samples);
    this.wholeGram = math.allocate(rank + 1);
    this.wholeVariances = math.allocate(1);
    this.gram = math.allocate(rank + 1);
    this.variances = math.allocate(1);
    this.target = math.allocate(1);
    this.residual = math.allocate(1);
    for (let i = 0; i < samples; i++) this.samples.means[i * this.stride + rank] = 1;
  }

  /** Call it when `side` has changed, before lines of the other side are updated. */
  summarize(side: Side): void {
    const { math, wholeGram, wholeVariances } = this;
    for (let line = 0; line < side.count; line++) math.indices[line] = line;
    math.weights.set(side.precisions);
    math.addOuters(side.means, side.count, wholeGram.fill(0));
    math.addRows(side.variances, side.count, wholeVariances.fill(0));
  }

  /** Updates a feature's factors and offset. Returns its expected sum of squared errors. */
  updateFeature(rows: Lines, row: number, passes: number): number {
    const { rank, stride, gram, target, residual, variances, features } = this;
    let squares = this.collect(rows, row, this.samples);
    // Centring eliminates the offset, which would slow every other coordinate.
    const count = gram[rank * stride + rank];
    const meanScore = target[rank] / count;
    squares -= meanScore * target[rank];
    this.math.addRow(gram, rank, -meanScore, target);
    for (let k = 0; k < rank; k++) {
      const share = gram[rank * stride + k] / count;
      for (let l = 0; l < rank; l++) gram[k * stride + l] -= share * gram[rank * stride + l];
    }
    const at = row * stride;
    features.means[at + rank] = 0;
    this.descend(features, row, passes);
    let offset = meanScore;
    for (let k = 0; k < rank; k++) {
      const u = features.means[at + k];
      offset -= (u * gram[rank * stride + k]) / count;
      squares += u * (u * variances[k] - target[k] - residual[k]);
      squares += features.variances[at + k] * (gram[k * stride + k] + variances[k]);
    }
    features.means[at + rank] = offset;
    return Math.max(squares, 0);
  }

  /** Updates a sample's factors, until they settle or for so many passes. */
  updateSample(columns: Lines, column: number, passes: number): void {
    this.collect(columns, column, this.features);
    this.descend(this.samples, column, passes);
  }

  /** Sets the sums over the entries that a line has. Returns that of y². */
  private collect({ pointers, indices, values }: Lines, line: number, other: Side): number {
    const { math } = this;
    const { indices: chosen, weights } = math;
    const { precisions } = other;
    const end = pointers[line + 1];
    let squares = 0;
    let count = 0;
    for (let at = pointers[line]; at < end; at++) {
      const y = values[at];
      if (Number.isNaN(y)) continue;
      chosen[count] = indices[at];
      weights[count++] = y * precisions[indices[at]];
      squares += y * y;
    }
    math.addRows(other.means, count, this.target.fill(0));
    this.gram.set(this.wholeGram);
    this.variances.set(this.wholeVariances);
    if (count === end - pointers[line]) return squares;
    count = 0;
    for (let at = pointers[line]; at < end; at++) {
      if (!Number.isNaN(values[at])) continue;
      chosen[count] = indices[at];
      weights[count++] = -precisions[indices[at]];
    }
    math.addOuters(other.means, count, this.gram);
    math.addRows(other.variances, count, this.variances);
    return squares;
  }

  /** Coordinate descent, in which each entry moves to the mean of its posterior. */
  private descend(side: Side, line: number, passes: number): void {
    const { math, rank, stride, gram, residual, entry } = this;
    const { means, variances, priors } = side;
    const precision = side.precisions[line];
    const at = line * stride;
    residual.set(this.target);
    for (let k = 0; k <= rank; k++) math.addRow(gram, k, -means[at + k], residual);
    for (let pass = 0, moved = Infinity; pass < passes && moved > SETTLED; pass++) {
      moved = 0;
      for (let k = 0; k < rank; k++) {
        const diagonal = gram[k * stride + k];
        const slope = precision * (residual[k] + diagonal * means[at + k]) - 1 / priors[k];
        entry.set(slope, Math.max(precision * (diagonal + this.variances[k]), MIN_CURVATURE));
        const change = entry.mean - means[at + k];
        math.addRow(gram, k, -change, residual);
        means[at + k] = entry.mean;
        variances[at + k] = entry.variance;
        moved = Math.max(moved, Math.abs(change));
      }
    }
  }
}
