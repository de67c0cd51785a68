// Where training starts: a rough NMF, and maps that leave its reconstruction almost as it is.
import { seededRandom } from '../../numeric/random.js';
import { createRowMath, TINY } from '../../numeric/rows.js';
import { sum } from '../../numeric/vectors.js';
import type { Pacer } from '../pacer.js';
import type { Architecture } from '../settings.js';
import type { Split } from '../split.js';
import { mapWeights } from '../weights.js';
import type { Weights } from '../weights.js';
import { createTransport, DeflatingMap, separateMissing } from './maps.js';
import { Updates } from './updates.js';

const UPDATES = 30;
/** The share of its mean that is added to a factor, since Adam is slow to revive a tiny entry. */
const FACTOR_FLOOR = 0.01;
const END_WEIGHT = 0.2;
const LOWEST_QUANTILE = 0.01;
const ROUNDS = 3;
const SMALLEST_GAP = 0.1;

export async function startingWeights(
  architecture: Architecture,
  split: Split,
  pacer: Pacer,
  signal?: AbortSignal,
): Promise<Weights<Float32Array>> {
  const { kind, features, samples, rank, seed } = architecture;
  const weights = mapWeights(architecture, ({ shape }) => new Float32Array(shape[0] * shape[1]));
  const math = createRowMath(samples, 5 * rank + 5);
  const updates = new Updates(math, rank, samples);
  const stage = updates.createStage(features);
  const { u, v, sums } = stage;
  const x = math.allocate(math.stride).fill(NaN);
  // The maps can restore any offset, and the updates converge much sooner without it.
  const offsets = kind === 'nmf' ? new Float64Array(features) : split.minima;

  const random = seededRandom(seed);
  for (let k = 0; k < rank; k++) {
    for (let i = 0; i < samples; i++) v[k * math.stride + i] = (0.1 + 1.8 * random()) / samples;
    for (let row = 0; row < features; row++) {
      const total = samples * Math.max(split.means[row] - offsets[row], 0);
      u[row * rank + k] = (total * (0.1 + 1.8 * random())) / rank + TINY;
    }
  }
  for (let update = 0; update < UPDATES && !signal?.aborted; update++) {
    sums.fill(0);
    for (let row = 0; row < features; row++) {
      split.readRow(row, x);
      updates.updateRow(stage, stage, row, x, offsets[row]);
      if (row % 64 === 0 && pacer.isDue()) await pacer.pause();
    }
    updates.updateV(stage, stage, v, new Float64Array(rank));
  }

  // Under the maps U has no scale of its own, so it is given one that suits float32.
  const unit = kind === 'nmf' ? 1 : split.unit;
  const startMaps = kind === 'nmf' ? undefined : mapStarter(architecture, split, weights);
  const rowOfU = math.allocate(rank);
  const z = math.allocate(math.stride);
  for (let row = 0; row < features; row++) {
    rowOfU.set(u.subarray(row * rank, (row + 1) * rank));
    const floor = (FACTOR_FLOOR * sum(rowOfU)) / rank + 1e-9 * split.unit;
    rowOfU.forEach((value, k) => (weights.logU[row * rank + k] = Math.log((value + floor) / unit)));
    if (!startMaps) continue;
    math.combine(rowOfU, v, z);
    split.readRow(row, x);
    startMaps(row, x, z.subarray(0, samples), offsets[row]);
    if (pacer.isDue()) await pacer.pause();
  }
  for (let k = 0; k < rank; k++) {
    for (let i = 0; i < samples; i++) {
      weights.logV[k * samples + i] = Math.log(v[k * math.stride + i] + FACTOR_FLOOR / samples);
    }
  }
  return weights;
}

type Numbers = Float32Array | Float64Array;

/** Returns what starts the maps of a row, given its data `x` and its NMF `z` of x − offset. */
function mapStarter(
  architecture: Architecture,
  split: Split,
  weights: Weights<Float32Array>,
): (row: number, x: Numbers, z: Numbers, offset: number) => void {
  const { kind, samples, numQuantiles: m, loss } = architecture;
  const transport = createTransport(architecture);
  const deflatingMap = kind === 'qmfq' ? new DeflatingMap(architecture, weights) : undefined;
  const [q, correction] = [m, m].map((size) => new Float64Array(size));
  const [residual, values, present] = [0, 0, 0].map(() => new Float64Array(samples));
  // The outer quantiles are pinned to the extremes, so few entries should reach them.
  const b = q.map((_, j) => (j === 0 || j === m - 1 ? END_WEIGHT : 1));
  const logits = b.map(Math.log);

  return (row, x, z, offset) => {
    const high = split.maxima[row];
    // A reconstruction near zero makes the KL of any new entry above zero huge.
    const low = Math.max(
      split.minima[row],
      loss === 'kl' ? LOWEST_QUANTILE * split.means[row] : -Infinity,
    );
    weights.range.set([low, high], 2 * row);
    transport.solve(z, undefined, b);
    transport.toTargets(z, q);
    // Averaging twice, to the targets and back, flattens the map. These rounds undo that.
    for (let round = 0; round < ROUNDS; round++) {
      q[0] = low - offset;
      q[m - 1] = high - offset;
      transport.toSources(q, residual);
      for (let i = 0; i < samples; i++) residual[i] = z[i] - residual[i];
      transport.toTargets(residual, correction);
      for (let j = 0; j < m; j++) q[j] += correction[j];
    }
    for (let j = 0; j < m; j++) q[j] = Math.min(Math.max(q[j] + offset, low), high);
    q[0] = low;
    q[m - 1] = high;
    const smallest = (SMALLEST_GAP * Math.max(split.means[row] - low, 0)) / m + 1e-9 * split.unit;
    const logGap = (gap: number): number => Math.log(Math.max(gap, smallest) / split.unit);
    weights.inflating.set(logits, row * (2 * m - 1));
    for (let j = 1; j < m; j++)
      weights.inflating[row * (2 * m - 1) + m + j - 1] = logGap(q[j] - q[j - 1]);
    if (!deflatingMap) return;

    transport.solve(values, separateMissing(x, values, present) ? present : undefined, b);
    transport.toTargets(values, q);
    weights.deflating.set(logits, 2 * m * row);
    for (let j = 0; j < m; j++) {
      weights.deflating[2 * m * row + m + j] = logGap(q[j] - (j > 0 ? q[j - 1] : offset));
    }
    deflatingMap.apply(row, x, residual);
  };
}
