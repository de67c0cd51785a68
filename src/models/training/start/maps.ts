// The maps from which training starts: regressions between the data and its first factorisation.
import type { Grid } from '../../../numeric/line/grid.js';
import type { LineTransport, Numbers } from '../../../numeric/line/transport.js';
import { Pacer } from '../../../numeric/pacer.js';
import { sum } from '../../../numeric/vectors.js';
import { separateMissing } from '../../data/missing.js';
import type { SplitView } from '../../data/split-view.js';
import type { StartSetup } from '../../definitions/definition.js';
import type { Weights } from '../../network/weights.js';
import { createGrid, createTransport, DeflatingMap } from '../host/maps.js';
import { RoughFactors } from './factors.js';
import { stabilizedScale } from './scales.js';

/** Enough multiplicative updates for U V to settle, since the maps are fitted to it. */
const START_UPDATES = 200;
/**
 * The weight of the first and last quantiles, where the others have 1. They are the feature's
 * extremes, which few entries should reach.
 */
const END_WEIGHT = 0.1;
/** As a share of the feature's mean. Near zero, the KL of a new entry above zero would be huge. */
const LOWEST_QUANTILE = 0.01;
/** How far the quantiles are shrunk toward the feature's mean, since U V overfits its data. */
const SHRINKAGE = 0.1;
/** As a share of an even gap. Adam is slow to open one that starts closed. */
const SMALLEST_GAP = 0.1;

/** The corrections by which quantiles make up for the smoothing of the map. */
const CORRECTIONS = 6;
/** The least weight of an end quantile, where all sum to about 1. */
const MIN_END_WEIGHT = 1e-4;

/** The factors that the maps are fitted to. A row that it returns is overwritten by the next. */
export interface StartFactors {
  /** U is divided by this before it is stored. */
  readonly unit: number;
  /** Sets `logU` and `logV`. */
  writeTo(weights: Weights<Float32Array>): void;
  /** A row of what was factorised. */
  scaledRow(row: number): Numbers;
  /** A row of U V. */
  productRow(row: number): Numbers;
  /** What the map should make of that row, `z`. Without it, the map is fitted to the data. */
  predict?(row: number, z: Numbers, out: Float64Array, counts?: Numbers): void;
  /** Some values that stand for a sparse feature's row of U V, each for so many samples. */
  sampledRow?(row: number): { z: Numbers; counts: Numbers } | undefined;
}

/** The factors from which the paper's unregularised fit starts. */
export async function roughFactorsForMaps(setup: StartSetup): Promise<StartFactors> {
  const { architecture, split, signal } = setup;
  const factors = new RoughFactors(architecture, split, stabilizedScale(split, architecture.loss));
  await factors.update(START_UPDATES, signal);
  return factors;
}

/** Writes the factors, and each map that the model has. */
export async function startMaps(setup: StartSetup, factors: StartFactors): Promise<void> {
  const starter = new MapStarter(setup, factors);
  const pacer = new Pacer();
  factors.writeTo(setup.weights);
  for (let row = 0; row < setup.architecture.features; row++) {
    starter.start(row);
    if (pacer.isDue()) await pacer.pause();
  }
}

/** What a map is fitted to, and the transport that takes it. */
interface Sources {
  transport: LineTransport;
  z: Numbers;
  weights?: Float64Array;
  predicted: Float64Array;
}

/** Writes the starting quantiles of one feature after another. */
export class MapStarter {
  private readonly transport: LineTransport;
  private readonly long?: { grid: Grid; transport: LineTransport };
  private deflatingMap?: DeflatingMap;
  private readonly quantileWeights: Float64Array;
  private readonly quantiles: Float64Array;
  // One row of the data, and its parts.
  private readonly x: Float64Array;
  private readonly values: Float64Array;
  private readonly present: Float64Array;

  constructor(
    private readonly setup: Pick<StartSetup, 'architecture' | 'weights'> & { split: SplitView },
    private readonly factors: StartFactors,
  ) {
    const { samples, numQuantiles: m } = setup.architecture;
    this.transport = createTransport(setup.architecture);
    this.long = factors.predict && createGrid(setup.architecture);
    this.quantiles = new Float64Array(m);
    this.quantileWeights = new Float64Array(m).fill(END_WEIGHT).fill(1, 1, m - 1);
    this.x = new Float64Array(samples);
    this.values = new Float64Array(samples);
    this.present = new Float64Array(samples);
  }

  start(row: number): void {
    this.startInflating(row);
    if (this.setup.weights.deflating) this.startDeflating(row);
  }

  /** Fits the map from the feature's row of U V to its data. */
  private startInflating(row: number): void {
    const { architecture, split, weights } = this.setup;
    const mean = split.means[row];
    const high = split.maxima[row];
    const floor = architecture.loss === 'kl' ? LOWEST_QUANTILE * mean : -Infinity;
    const low = Math.max(split.minima[row], floor);
    const b = this.factors.predict
      ? this.matchPredictions(row, low, high)
      : this.regressData(row, low, high);
    const logGaps = this.logGaps(low, mean - low, split.unit).subarray(1);
    weights.inflating.set([...b.map(Math.log), ...logGaps], row * (2 * b.length - 1));
    weights.range.set([low, high], 2 * row);
  }

  /**
   * Sets each quantile to the mean of the data over the samples that the transport sends to it.
   * Returns their weights.
   */
  private regressData(row: number, low: number, high: number): Float64Array {
    const { transport, quantileWeights, quantiles: q, x, values, present } = this;
    const { split } = this.setup;
    const m = q.length;
    const mean = split.means[row];
    split.readRow(row, x);
    const entryWeights = separateMissing(x, values, present);
    transport.solve(this.factors.productRow(row), entryWeights, quantileWeights);
    transport.toTargets(values, q);
    q[0] = low;
    for (let j = 1; j < m; j++) q[j] = Math.max(q[j] + SHRINKAGE * (mean - q[j]), q[j - 1]);
    q[m - 1] = high;
    return quantileWeights;
  }

  /** The feature's row of U V and its predictions: at each sample, or as means at a grid's nodes. */
  private predictions(row: number): Sources {
    const { factors, long } = this;
    const { z, counts } = (long && factors.sampledRow?.(row)) ?? { z: factors.productRow(row) };
    const predicted = this.x.subarray(0, z.length);
    factors.predict!(row, z, predicted, counts);
    if (!long) return { transport: this.transport, z, predicted };
    const { grid, transport } = long;
    const { nodes, weights } = grid;
    const means = this.present.subarray(0, nodes.length);
    grid.place(z, counts);
    for (let i = 0; counts && i < counts.length; i++) predicted[i] *= counts[i];
    grid.gather(predicted, means);
    for (let node = 0; node < nodes.length; node++) means[node] /= weights[node] || 1;
    return { transport, z: nodes, weights, predicted: means };
  }

  /** Sets the quantiles whose map comes nearest to the predictions. Returns their weights. */
  private matchPredictions(row: number, low: number, high: number): Float64Array {
    const { quantiles: q } = this;
    const m = q.length;
    const { transport, z, weights, predicted } = this.predictions(row);
    const errors = this.values.subarray(0, z.length);
    // A bell of weights spends the quantiles on the tails, where the predictions bend.
    const bell = q.map((_, j) => Math.sin((Math.PI * (j + 0.25)) / (m - 0.5)));
    const total = sum(bell);
    const b = bell.map((weight) => weight / total);
    transport.solve(z, weights, b);
    transport.toTargets(predicted, q);
    // The ends are pinned to the data's extremes, which predictions fall short of. So each keeps
    // only the weight that leaves the mean as it is, and gives its neighbour the rest.
    const ends =
      m > 2
        ? [
            [0, 1, low],
            [m - 1, m - 2, high],
          ]
        : [];
    for (const [end, next, extreme] of ends) {
      const share = Math.min((q[end] - q[next]) / (extreme - q[next]) || 0, 1);
      const weight = Math.max(share * b[end], MIN_END_WEIGHT);
      b[next] += Math.max(b[end] - weight, 0);
      b[end] = weight;
    }
    q[0] = low;
    q[m - 1] = high;
    transport.solve(z, weights, b);
    const change = new Float64Array(m);
    for (let round = 0; round < CORRECTIONS; round++) {
      transport.toSources(q, errors);
      for (let i = 0; i < errors.length; i++) errors[i] = predicted[i] - errors[i];
      transport.toTargets(errors, change);
      for (let j = 1; j < m - 1; j++) q[j] = Math.min(Math.max(q[j] + change[j], q[j - 1]), high);
    }
    return b;
  }

  /** Fits the map from the feature's data to the row that was factorised in its place. */
  private startDeflating(row: number): void {
    const { transport, factors, quantileWeights, quantiles: q, x, values, present } = this;
    const { architecture, split, weights } = this.setup;
    const m = q.length;
    split.readRow(row, x);
    transport.solve(values, separateMissing(x, values, present), quantileWeights);
    separateMissing(factors.scaledRow(row), values, present);
    transport.toTargets(values, q);
    const logGaps = this.logGaps(0, q[Math.floor(m / 2)], factors.unit);
    weights.deflating.set([...quantileWeights.map(Math.log), ...logGaps], row * 2 * m);
    // Applying the map also freezes it, so that the model can transform before its first step.
    this.deflatingMap ??= new DeflatingMap(architecture, weights);
    this.deflatingMap.apply(row, x, values);
  }

  /**
   * The logarithms of the gaps from `origin` up through the quantiles, in units of `unit`.
   * `spread` is about how far the middle quantile lies above `origin`.
   */
  private logGaps(origin: number, spread: number, unit: number): Float64Array {
    const { quantiles } = this;
    const smallest = (SMALLEST_GAP * Math.max(spread, 0)) / quantiles.length + 1e-9 * unit;
    return quantiles.map((value, j) => {
      const gap = value - (j > 0 ? quantiles[j - 1] : origin);
      return Math.log(Math.max(gap, smallest) / unit);
    });
  }
}
