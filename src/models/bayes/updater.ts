// Updating a line of the posterior (a feature or a sample) reads the other side and writes only that
// line, so lines can be taken in any order. It costs rank for each known entry that is not zero, and
// rank² for each missing one that is listed. Zeros and held-out blocks enter through shared sums.
import { createGatherMath } from '../../numeric/gather.js';
import type { GatherMath } from '../../numeric/gather.js';
import type { Lines } from '../../numeric/nmf/lines.js';
import { TruncatedNormal } from '../../numeric/truncated-normal.js';
import { addScaled, dot } from '../../numeric/vectors.js';
import type { Posterior, Side } from './posterior.js';

/** The curvature of a line with no entries, whose posterior is then the prior. */
const MIN_CURVATURE = 1e-9;
/** A sample is settled when a pass moves no factor by more than this. Factors average 1. */
const SETTLED = 1e-5;

export class LineUpdater {
  readonly math: GatherMath;
  readonly rank: number;
  private readonly stride: number;
  private readonly entry = new TruncatedNormal();
  private posterior!: Posterior;
  private lines!: Lines;
  // Copies of the other side.
  private readonly otherMeans: Float64Array;
  private readonly otherVariances: Float64Array;
  private readonly otherPrecisions: Float64Array;
  /** Its means times their precisions. */
  private readonly weightedMeans: Float64Array;
  /**
   * Sums over the other side's lines b that the present line has, weighted by their precisions: of
   * b bᵀ, which is `gram`, and then of b's variances, which is `variances`.
   */
  private readonly moments: Float64Array;
  private readonly gram: Float64Array;
  private readonly variances: Float64Array;
  /** The same sums over the chosen blocks of each group of lines. */
  private groupMoments: Float64Array[] = [];
  /** The sum of y b. */
  private readonly target: Float64Array;
  /** target − gram · the present line's means */
  private readonly residual: Float64Array;

  /** For any posterior of this one's shape. */
  constructor({ rank, stride, features, samples }: Posterior) {
    const longest = Math.max(features.count, samples.count);
    const math = createGatherMath(rank + 1, 3 * longest + rank + 4, longest);
    this.math = math;
    this.rank = rank;
    this.stride = stride;
    this.otherMeans = math.allocate(longest);
    this.otherVariances = math.allocate(longest);
    this.weightedMeans = math.allocate(longest);
    this.otherPrecisions = new Float64Array(longest);
    this.moments = math.allocate(rank + 2);
    this.gram = this.moments.subarray(0, -stride);
    this.variances = this.moments.subarray(-stride);
    this.target = math.allocate(1);
    this.residual = math.allocate(1);
  }

  /** Readies it to update `lines`, which cross those of the `other` side, until that side changes. */
  fix(posterior: Posterior, lines: Lines, other: Side): void {
    const { math, moments } = this;
    const { groupCount, crossGroups, isChosen } = lines.blocks;
    this.posterior = posterior;
    this.lines = lines;
    this.copy(other);
    const members = Array.from({ length: groupCount }, (): number[] => []);
    for (let line = 0; line < other.count; line++) members[crossGroups[line]].push(line);
    const whole = new Float64Array(moments.length);
    const parts = members.map((own) => {
      for (let e = 0; e < own.length; e++) {
        math.indices[e] = own[e];
        math.weights[e] = other.precisions[own[e]];
      }
      moments.fill(0);
      this.addMoments(own.length);
      addScaled(whole, 1, moments);
      return moments.slice();
    });
    this.groupMoments = parts.map((_, group) => {
      const kept = whole.slice();
      parts.forEach((part, cross) => {
        if (!isChosen[group * groupCount + cross]) addScaled(kept, -1, part);
      });
      return kept;
    });
  }

  /** Updates a feature's factors and offset. Returns its expected sum of squared errors. */
  updateFeature(row: number, passes: number): number {
    const { rank, stride, gram, target, residual, variances } = this;
    const { features } = this.posterior;
    const known = this.math.weights.subarray(0, this.collect(row));
    let squares = dot(known, known);
    this.findMoments(row);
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
  updateSample(column: number, passes: number): void {
    this.collect(column);
    this.findMoments(column);
    this.descend(this.posterior.samples, column, passes);
  }

  private copy({ count, means, variances, precisions }: Side): void {
    const { stride, otherMeans, weightedMeans } = this;
    otherMeans.set(means);
    this.otherVariances.set(variances);
    this.otherPrecisions.set(precisions);
    for (let line = 0; line < count; line++) {
      const precision = precisions[line];
      for (let k = 0, at = line * stride; k <= this.rank; k++, at++) {
        weightedMeans[at] = precision * otherMeans[at];
      }
    }
  }

  /** Sets `target`. Leaves the line's known entries that are not zero in `math`, and counts them. */
  private collect(line: number): number {
    const { math } = this;
    const { pointers, indices, values } = this.lines;
    const { indices: chosen, weights } = math;
    const first = pointers[2 * line];
    const count = pointers[2 * line + 1] - first;
    chosen.set(indices.subarray(first, first + count));
    weights.set(values.subarray(first, first + count));
    math.addRows(this.weightedMeans, count, this.target.fill(0));
    return count;
  }

  private findMoments(line: number): void {
    const { indices: chosen, weights } = this.math;
    const { pointers, indices, blocks } = this.lines;
    const first = pointers[2 * line + 1];
    const missing = pointers[2 * line + 2] - first;
    this.moments.set(this.groupMoments[blocks.lineGroups[line]]);
    for (let e = 0; e < missing; e++) {
      chosen[e] = indices[first + e];
      weights[e] = -this.otherPrecisions[chosen[e]];
    }
    if (missing > 0) this.addMoments(missing);
  }

  /** Adds those of the first `count` lines that `math` has chosen. */
  private addMoments(count: number): void {
    this.math.addOuters(this.otherMeans, count, this.gram);
    this.math.addRows(this.otherVariances, count, this.variances);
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
