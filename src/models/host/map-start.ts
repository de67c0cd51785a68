import type { LineTransport, Numbers } from '../../numeric/line/transport.js';
import type { Architecture } from '../settings.js';
import type { Split } from '../split.js';
import type { Weights } from '../weights.js';
import { createTransport, DeflatingMap, separateMissing } from './maps.js';

/** Against 1 for the others. The outer quantiles are the extremes, which few entries should reach. */
const END_WEIGHT = 0.1;
/** As a share of the feature's mean. Near zero, the KL of a new entry above zero would be huge. */
const LOWEST_QUANTILE = 0.01;
/** How far the regression is drawn toward the feature's mean, since the factors have seen its data. */
const SHRINKAGE = 0.1;
/** As a share of an even gap. Adam is slow to open one that starts closed. */
const SMALLEST_GAP = 0.1;

/** Writes the starting quantiles of one feature after another. */
export class MapStarter {
  private readonly transport: LineTransport;
  private readonly deflatingMap: DeflatingMap;
  private readonly b: Float64Array;
  private readonly q: Float64Array;
  private readonly x: Float64Array;
  private readonly values: Float64Array;
  private readonly present: Float64Array;

  constructor(
    private readonly architecture: Architecture,
    private readonly split: Split,
    private readonly weights: Weights<Float32Array>,
  ) {
    const { samples, numQuantiles: m } = architecture;
    this.transport = createTransport(architecture);
    this.deflatingMap = new DeflatingMap(architecture, weights);
    this.q = new Float64Array(m);
    this.b = this.q.map((_, j) => (j === 0 || j === m - 1 ? END_WEIGHT : 1));
    [this.x, this.values, this.present] = [0, 0, 0].map(() => new Float64Array(samples));
  }

  /** Fits the map from `z`, the feature's row of U V, to its data. */
  startInflating(row: number, z: Numbers): void {
    const { transport, split, b, q, x, values, present } = this;
    const m = q.length;
    const mean = split.means[row];
    const high = split.maxima[row];
    const floor = this.architecture.loss === 'kl' ? LOWEST_QUANTILE * mean : -Infinity;
    const low = Math.max(split.minima[row], floor);
    split.readRow(row, x);
    transport.solve(z, separateMissing(x, values, present) ? present : undefined, b);
    transport.toTargets(values, q);
    q[0] = low;
    for (let j = 1; j < m; j++) q[j] = Math.max(q[j] + SHRINKAGE * (mean - q[j]), q[j - 1]);
    q[m - 1] = high;
    const logGaps = this.logGaps(low, mean - low, split.unit).subarray(1);
    this.weights.inflating.set([...b.map(Math.log), ...logGaps], row * (2 * m - 1));
    this.weights.range.set([low, high], 2 * row);
  }

  /** Fits the map from the feature's data to `tamed`, what was factorised, in units of `unit`. */
  startDeflating(row: number, tamed: Numbers, unit: number): void {
    const { transport, b, q, x, values, present } = this;
    this.split.readRow(row, x);
    transport.solve(values, separateMissing(x, values, present) ? present : undefined, b);
    separateMissing(tamed, values, present);
    transport.toTargets(values, q);
    const logGaps = this.logGaps(0, q[q.length >> 1], unit);
    this.weights.deflating.set([...b.map(Math.log), ...logGaps], 2 * q.length * row);
    this.deflatingMap.apply(row, x, x.slice());
  }

  /** Of the steps from `origin` up through `q`, whose middle lies about `spread` above it. */
  private logGaps(origin: number, spread: number, unit: number): Float64Array {
    const smallest = (SMALLEST_GAP * Math.max(spread, 0)) / this.q.length + 1e-9 * unit;
    return this.q.map((value, j, q) =>
      Math.log(Math.max(value - (j > 0 ? q[j - 1] : origin), smallest) / unit),
    );
  }
}
