import { entryLoss, entrySlope } from '../../numeric/rows.js';
import type { FrozenMaps } from '../network/frozen-maps.js';
import type { Loss } from '../settings.js';

/** Keeps divisors from zero. It is far below any float32, so the data's unit does not matter. */
const TINY = 1e-150;
const MAX_STEPS = 100;
const MAX_HALVINGS = 12;
/** The passes of coordinate descent in a step, for each factor. */
const SWEEPS = 30;
/** A step that gains less than this share of the loss is the last. */
const MIN_GAIN = 1e-5;

/** The first `count` of each array: some of a sample's features, each standing for `weights` of them. */
export interface SampleEntries {
  count: number;
  rows: Int32Array;
  /** NaN if missing. */
  values: Float64Array;
  weights: Float64Array;
}

/** Room for a whole sample, with each feature in its own place. */
export function wholeSample(features: number): SampleEntries {
  return {
    count: features,
    rows: Int32Array.from(Array(features).keys()),
    values: new Float64Array(features),
    weights: new Float64Array(features).fill(1),
  };
}

/**
 * Minimises loss(x, T(U v)) over v ≥ 0 for one sample x, by Gauss–Newton steps with backtracking.
 * T is the frozen maps, or the identity without them. The `faded` factors stay as they start, since
 * huge values of them could fit a sample's noise.
 */
export class SampleSolver {
  private readonly u: Float64Array;
  private readonly kl: boolean;
  private readonly gradient: Float64Array;
  /** The lower triangle of the Fisher information. */
  private readonly curvature: Float64Array;

  constructor(
    logU: Float32Array,
    private readonly rank: number,
    loss: Loss,
    private readonly faded: readonly number[] = [],
    private readonly maps?: FrozenMaps,
  ) {
    this.u = Float64Array.from(logU, Math.exp);
    this.kl = loss === 'kl';
    this.gradient = new Float64Array(rank);
    this.curvature = new Float64Array(rank * rank);
  }

  solve(x: SampleEntries, start: Float64Array): Float64Array {
    let v = start;
    let loss = this.linearize(x, v);
    for (let step = 0; step < MAX_STEPS; step++) {
      let trial = this.minimizeQuadratic(v);
      let trialLoss = this.linearize(x, trial);
      for (let halving = 0; !(trialLoss <= loss); halving++) {
        if (halving === MAX_HALVINGS) return v;
        trial = trial.map((value, k) => (value + v[k]) / 2);
        trialLoss = this.linearize(x, trial);
      }
      if (loss - trialLoss <= MIN_GAIN * loss) return trial;
      v = trial;
      loss = trialLoss;
    }
    return v;
  }

  /** Returns the loss at v, and sets its gradient and curvature. */
  private linearize({ count, rows, values, weights }: SampleEntries, v: Float64Array): number {
    const { u, rank, kl, maps, gradient, curvature } = this;
    gradient.fill(0);
    curvature.fill(0);
    let loss = 0;
    for (let e = 0; e < count; e++) {
      if (Number.isNaN(values[e])) continue;
      const row = rows[e];
      const at = row * rank;
      let z = 0;
      for (let k = 0; k < rank; k++) z += u[at + k] * v[k];
      const y = maps ? maps.apply(row, z) : z;
      const dyDz = maps ? maps.derivative : 1;
      loss += weights[e] * entryLoss(values[e], y, kl, TINY);
      const rowGradient = weights[e] * dyDz * entrySlope(values[e], y, kl, TINY);
      const rowCurvature = weights[e] * dyDz * dyDz * (kl ? 1 / (y + TINY) : 2);
      for (let k = 0; k < rank; k++) {
        gradient[k] += rowGradient * u[at + k];
        const scaled = rowCurvature * u[at + k];
        for (let l = 0; l <= k; l++) curvature[k * rank + l] += scaled * u[at + l];
      }
    }
    return loss;
  }

  /**
   * Minimises the quadratic model of the loss around v, by coordinate descent. No entry falls more
   * than tenfold, since KL has a pole at zero.
   */
  private minimizeQuadratic(v: Float64Array): Float64Array {
    const { rank, gradient, curvature } = this;
    const next = v.slice();
    for (const k of this.faded) curvature[k * rank + k] = 0;
    for (let sweep = 0; sweep < SWEEPS * rank; sweep++) {
      for (let k = 0; k < rank; k++) {
        const diagonal = curvature[k * rank + k];
        if (!(diagonal > 0)) continue;
        const change = Math.max(v[k] / 10 - next[k], -gradient[k] / diagonal);
        next[k] += change;
        for (let l = 0; l < rank; l++) {
          gradient[l] += change * curvature[l < k ? k * rank + l : l * rank + k];
        }
      }
    }
    return next;
  }
}
