// The factors from which training starts: a rough KL NMF, by multiplicative updates.
import type { Numbers } from '../../../numeric/line/transport.js';
import { Pacer } from '../../../numeric/pacer.js';
import { seededRandom } from '../../../numeric/random.js';
import { createRowMath, TINY } from '../../../numeric/rows.js';
import type { RowMath } from '../../../numeric/rows.js';
import { sum } from '../../../numeric/vectors.js';
import type { Split } from '../../data/split.js';
import type { Weights } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';
import { MultiplicativeUpdates } from '../host/updates.js';
import type { Iterate } from '../host/updates.js';
import type { Scale } from './scales.js';

/** The share of its mean that is added to a factor, since Adam is slow to revive a tiny entry. */
export const FACTOR_FLOOR = 0.01;
const UPDATES_PER_EXTRAPOLATION = 5;
const MOMENTUM = 0.9;
/** The largest ratio between two iterates that is extrapolated. */
const MAX_RATIO = 4;
/** Reading the clock for every row would slow the updates of a narrow table. */
const ROWS_PER_CLOCK_READ = 64;

/**
 * Nesterov's extrapolation, on the logarithms: carries on the change since `previous`, which it
 * then overwrites. That speeds up the directions in which the updates converge slowly.
 */
function extrapolateFactor(factor: Numbers, previous: Numbers, momentum: number): void {
  for (let at = 0; at < factor.length; at++) {
    const ratio = Math.min(Math.max(factor[at] / (previous[at] + TINY), 1 / MAX_RATIO), MAX_RATIO);
    previous[at] = factor[at];
    factor[at] *= ratio ** momentum;
  }
}

/** Factors of the training entries on some scale. They are random until `update` is called. */
export class RoughFactors {
  private readonly math: RowMath;
  private readonly updates: MultiplicativeUpdates;
  private readonly iterate: Iterate;
  private readonly pacer = new Pacer();
  // One row each of the data, of U, and of U V.
  private readonly x: Numbers;
  private readonly rowOfU: Numbers;
  private readonly z: Numbers;

  constructor(
    private readonly architecture: Architecture,
    private readonly split: Split,
    private readonly scale: Scale,
  ) {
    const { features, samples, rank } = architecture;
    const math = createRowMath(samples, 5 * rank + 5);
    this.math = math;
    this.updates = new MultiplicativeUpdates(math, rank, samples);
    this.iterate = this.updates.createIterate(features);
    this.x = math.allocate(math.stride).fill(NaN);
    this.rowOfU = math.allocate(rank);
    this.z = math.allocate(math.stride);
    this.randomize();
  }

  /** Runs `count` updates, or fewer if aborted. */
  async update(count: number, signal?: AbortSignal): Promise<void> {
    const { updates, iterate, pacer } = this;
    const { features, rank } = this.architecture;
    const { u, v } = iterate;
    const previousU = u.slice();
    const previousV = v.slice();
    const noOtherRows = new Float64Array(rank);
    for (let t = 0; t < count && !signal?.aborted; t++) {
      iterate.sums.fill(0);
      for (let row = 0; row < features; row++) {
        updates.updateRow(iterate, iterate, row, this.scaledRow(row));
        if (row % ROWS_PER_CLOCK_READ === 0 && pacer.isDue()) await pacer.pause();
      }
      updates.updateV(iterate, iterate, v, noOtherRows);
      if (t % UPDATES_PER_EXTRAPOLATION === 0) {
        // The first change is from random factors, so it is not a direction to follow.
        const momentum = t === 0 ? 0 : MOMENTUM;
        extrapolateFactor(u, previousU, momentum);
        extrapolateFactor(v, previousV, momentum);
      }
    }
  }

  /** Sets `logU` and `logV`. */
  writeTo({ logU, logV }: Weights<Float32Array>): void {
    const { features, samples, rank } = this.architecture;
    const { unit } = this.scale;
    for (let row = 0; row < features; row++) {
      const u = this.loadRowOfU(row);
      const floor = (FACTOR_FLOOR * sum(u)) / rank + (1e-9 * this.split.unit) / unit;
      for (let k = 0; k < rank; k++) logU[row * rank + k] = Math.log((u[k] + floor) / unit);
    }
    for (let k = 0; k < rank; k++) {
      const v = this.iterate.v.subarray(k * this.math.stride);
      for (let i = 0; i < samples; i++) {
        logV[k * samples + i] = Math.log(v[i] + FACTOR_FLOOR / samples);
      }
    }
  }

  get unit(): number {
    return this.scale.unit;
  }

  /** A row of what is factorised. The next call overwrites it. */
  scaledRow(row: number): Numbers {
    this.split.readRow(row, this.x);
    this.scale.apply(this.math, row, this.x);
    return this.x;
  }

  /** A row of U V. The next call overwrites it. */
  productRow(row: number): Numbers {
    this.math.combine(this.loadRowOfU(row), this.iterate.v, this.z);
    return this.z.subarray(0, this.architecture.samples);
  }

  /** Each row of V sums to about 1, and each row of U V to about that of the data. */
  private randomize(): void {
    const { features, samples, rank, seed } = this.architecture;
    const { u, v } = this.iterate;
    const random = seededRandom(seed);
    const nearOne = (): number => 0.1 + 1.8 * random();
    for (let k = 0; k < rank; k++) {
      for (let i = 0; i < samples; i++) v[k * this.math.stride + i] = nearOne() / samples;
      for (let row = 0; row < features; row++) {
        const rowTotal = samples * this.scale.typicalEntry(row);
        u[row * rank + k] = (rowTotal * nearOne()) / rank + TINY;
      }
    }
  }

  private loadRowOfU(row: number): Numbers {
    const { rank } = this.architecture;
    this.rowOfU.set(this.iterate.u.subarray(row * rank, (row + 1) * rank));
    return this.rowOfU;
  }
}
