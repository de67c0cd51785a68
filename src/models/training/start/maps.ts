// The maps from which training starts: regressions between the data and its rough factorisation.
import type { LineTransport } from '../../../numeric/line/transport.js';
import { separateMissing } from '../../data/missing.js';
import type { StartSetup } from '../../definitions/definition.js';
import { createTransport, DeflatingMap } from '../host/maps.js';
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

/** Sets `logU` and `logV` for a model that has maps, and returns the factors to fit those to. */
export async function startFactorsForMaps(setup: StartSetup): Promise<RoughFactors> {
  const { architecture, split, weights, signal } = setup;
  const factors = new RoughFactors(architecture, split, stabilizedScale(split, architecture.loss));
  await factors.update(START_UPDATES, { extrapolate: true, signal });
  factors.writeTo(weights);
  return factors;
}

/** Writes the starting quantiles of one feature after another. */
export class MapStarter {
  private readonly transport: LineTransport;
  private deflatingMap?: DeflatingMap;
  private readonly quantileWeights: Float64Array;
  private readonly quantiles: Float64Array;
  // One row of the data, and its parts.
  private readonly x: Float64Array;
  private readonly values: Float64Array;
  private readonly present: Float64Array;

  constructor(
    private readonly setup: StartSetup,
    private readonly factors: RoughFactors,
  ) {
    const { samples, numQuantiles: m } = setup.architecture;
    this.transport = createTransport(setup.architecture);
    this.quantiles = new Float64Array(m);
    this.quantileWeights = new Float64Array(m).fill(END_WEIGHT).fill(1, 1, m - 1);
    this.x = new Float64Array(samples);
    this.values = new Float64Array(samples);
    this.present = new Float64Array(samples);
  }

  /**
   * Fits the map from the feature's row of U V to its data. Each quantile is the mean of the data
   * over the samples that the transport sends to it.
   */
  startInflating(row: number): void {
    const { transport, quantileWeights, quantiles: q, x, values, present } = this;
    const { architecture, split, weights } = this.setup;
    const m = q.length;
    const mean = split.means[row];
    const high = split.maxima[row];
    const floor = architecture.loss === 'kl' ? LOWEST_QUANTILE * mean : -Infinity;
    const low = Math.max(split.minima[row], floor);
    split.readRow(row, x);
    const entryWeights = separateMissing(x, values, present);
    transport.solve(this.factors.productRow(row), entryWeights, quantileWeights);
    transport.toTargets(values, q);
    q[0] = low;
    for (let j = 1; j < m; j++) q[j] = Math.max(q[j] + SHRINKAGE * (mean - q[j]), q[j - 1]);
    q[m - 1] = high;
    const logGaps = this.logGaps(low, mean - low, split.unit).subarray(1);
    weights.inflating.set([...quantileWeights.map(Math.log), ...logGaps], row * (2 * m - 1));
    weights.range.set([low, high], 2 * row);
  }

  /** Fits the map from the feature's data to the row that was factorised in its place. */
  startDeflating(row: number): void {
    const { transport, factors, quantileWeights, quantiles: q, x, values, present } = this;
    const { architecture, split, weights } = this.setup;
    const m = q.length;
    split.readRow(row, x);
    transport.solve(values, separateMissing(x, values, present), quantileWeights);
    separateMissing(factors.scaledRow(row), values, present);
    transport.toTargets(values, q);
    const logGaps = this.logGaps(0, q[Math.floor(m / 2)], factors.scale.unit);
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
