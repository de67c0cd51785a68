// New samples: each column's own small non-negative problem, through the frozen maps.
import { entryLoss, entrySlope, TINY } from '../numeric/rows.js';
import { Pacer } from './pacer.js';
import type { Architecture } from './settings.js';
import type { Table } from './table.js';
import type { Weights } from './weights.js';

const MAX_STEPS = 100;
const MAX_HALVINGS = 12;
const SWEEPS = 30;
/** A step that gains less than this share of the loss is the last. */
const MIN_GAIN = 1e-5;
const SMOOTH_EPSILON = 0.1;

/** The frozen maps of ./weights.ts, on one number at a time. */
class FrozenMaps {
  /** The derivative at the last `apply`. */
  slope = 0;
  /** Under 1, the maps are smoothed. */
  sharpness = 1;
  private readonly logits: Float64Array;

  constructor(
    private readonly table: Float32Array,
    private readonly architecture: Architecture,
  ) {
    this.logits = new Float64Array(architecture.numQuantiles);
  }

  apply(row: number, x: number): number {
    const { table, logits, sharpness } = this;
    const { numQuantiles: m, epsilon } = this.architecture;
    const at = row * (2 * m + 2);
    const inverse = table[at + 1] > 0 ? 1 / table[at + 1] : 0;
    const z = 1 / (1 + Math.exp((table[at] - x) * inverse));
    let largest = -Infinity;
    for (let j = 0; j < m; j++) {
      const distance = z - j / (m - 1);
      logits[j] = table[at + 2 + j] - (distance * distance) / epsilon;
      if (logits[j] > largest) largest = logits[j];
    }
    // The derivative of Π q in z is the covariance, under Π, of q and 2 y / ε.
    let total = 0;
    let sumQ = 0;
    let sumJ = 0;
    let sumBoth = 0;
    for (let j = 0; j < m; j++) {
      const share = Math.exp(sharpness * (logits[j] - largest));
      const part = share * table[at + 2 + m + j];
      total += share;
      sumQ += part;
      sumJ += share * j;
      sumBoth += part * j;
    }
    const covariance = (sumBoth - (sumQ * sumJ) / total) / total;
    this.slope = (2 * sharpness * covariance * z * (1 - z) * inverse) / (epsilon * (m - 1));
    return sumQ / total;
  }
}

/** Minimises loss(x, T(U v)) over v ≥ 0 by Gauss–Newton steps with backtracking. */
class SampleSolver {
  private readonly gradient: Float64Array;
  /** The lower triangle of the Fisher information. */
  private readonly curvature: Float64Array;

  constructor(
    private readonly u: Float64Array,
    private readonly rank: number,
    private readonly kl: boolean,
    private readonly maps?: FrozenMaps,
  ) {
    this.gradient = new Float64Array(rank);
    this.curvature = new Float64Array(rank * rank);
  }

  solve(x: Float64Array, v: Float64Array): Float64Array {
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
      [v, loss] = [trial, trialLoss];
    }
    return v;
  }

  /** Returns the loss at v, and sets its gradient and curvature. */
  private linearize(x: Float64Array, v: Float64Array): number {
    const { u, rank, kl, maps, gradient, curvature } = this;
    gradient.fill(0);
    curvature.fill(0);
    let loss = 0;
    for (let row = 0, at = 0; row < x.length; row++, at += rank) {
      if (Number.isNaN(x[row])) continue;
      let z = 0;
      for (let k = 0; k < rank; k++) z += u[at + k] * v[k];
      const y = maps ? maps.apply(row, z) : z;
      const slope = maps ? maps.slope : 1;
      loss += entryLoss(x[row], y, kl);
      const first = slope * entrySlope(x[row], y, kl);
      const second = slope * slope * (kl ? 1 / (y + TINY) : 2);
      for (let k = 0; k < rank; k++) {
        gradient[k] += first * u[at + k];
        const scaled = second * u[at + k];
        for (let l = 0; l <= k; l++) curvature[k * rank + l] += scaled * u[at + l];
      }
    }
    return loss;
  }

  /** By coordinate descent. No entry falls more than tenfold, since KL has a pole at zero. */
  private minimizeQuadratic(v: Float64Array): Float64Array {
    const { rank, gradient, curvature } = this;
    const next = v.slice();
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

/** V for the columns of `table`, row-major. QMF needs its inflating maps, frozen. */
export async function transformSamples(
  architecture: Architecture,
  { logU, logV, deflatingMap }: Weights<Float32Array>,
  table: Table,
  inflatingMap?: Float32Array,
): Promise<Float32Array> {
  const { rank, samples, loss } = architecture;
  const [inflating, deflating] = [inflatingMap, deflatingMap].map(
    (frozen) => frozen && new FrozenMaps(frozen, architecture),
  );
  // QMFQ's factors are those of a KL NMF of the deflated data, whatever its own loss.
  const kl = loss === 'kl' || deflating !== undefined;
  const solver = new SampleSolver(Float64Array.from(logU, Math.exp), rank, kl, inflating);
  const meanSample = new Float64Array(rank);
  logV.forEach((value, at) => (meanSample[Math.floor(at / samples)] += Math.exp(value) / samples));

  const pacer = new Pacer();
  const v = new Float32Array(rank * table.columns);
  let column = 0;
  for (const x of table.eachColumn()) {
    const target = deflating ? x.map((value, row) => deflating.apply(row, value)) : x;
    let start: Float64Array = meanSample;
    if (inflating) {
      // The plateaus of a sharp map are local minima, which a first solve on a smooth one passes.
      inflating.sharpness = Math.min(1, architecture.epsilon / SMOOTH_EPSILON);
      start = solver.solve(target, start);
      inflating.sharpness = 1;
    }
    solver.solve(target, start).forEach((value, k) => (v[k * table.columns + column] = value));
    column++;
    if (pacer.isDue()) await pacer.pause();
  }
  return v;
}
