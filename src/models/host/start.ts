// Where training starts: a rough NMF and, for the maps, a cautious regression of the data on it.
import type { Numbers } from '../../numeric/line/transport.js';
import { seededRandom } from '../../numeric/random.js';
import { createRowMath, TINY } from '../../numeric/rows.js';
import { sum } from '../../numeric/vectors.js';
import { Pacer } from '../pacer.js';
import type { Architecture } from '../settings.js';
import type { Split } from '../split.js';
import { mapWeights } from '../weights.js';
import type { Weights } from '../weights.js';
import { MapStarter } from './map-start.js';
import { Updates } from './updates.js';

/** Adam takes NMF on faster than the updates do. The maps are best started on a settled product. */
const NMF_UPDATES = 30;
const MAP_UPDATES = 200;
/** The share of its mean that is added to a factor, since Adam is slow to revive a tiny entry. */
const FACTOR_FLOOR = 0.01;

/** The share of its spread that a row keeps under its minimum, since KL weighs an entry by 1 / x. */
const MARGIN = 0.3;
const UPDATES_PER_LEAP = 5;
const MOMENTUM = 0.9;

/**
 * Nesterov's extrapolation, on the logarithms. Between leaps the updates settle all but the slow
 * directions, which it then follows several times as fast.
 */
function leap(factor: Numbers, earlier: Numbers, momentum: number): void {
  for (let at = 0; at < factor.length; at++) {
    const change = Math.min(Math.max(factor[at] / (earlier[at] + TINY), 0.25), 4);
    earlier[at] = factor[at];
    factor[at] *= change ** momentum;
  }
}

/** An abort cuts the updates short, and still gives weights that can be used. */
export async function startingWeights(
  architecture: Architecture,
  split: Split,
  signal?: AbortSignal,
): Promise<Weights<Float32Array>> {
  const { kind, features, samples, rank, seed, loss } = architecture;
  const weights = mapWeights(architecture, ({ shape }) => new Float32Array(shape[0] * shape[1]));
  const math = createRowMath(samples, 5 * rank + 5);
  const updates = new Updates(math, rank, samples);
  const stage = updates.createStage(features);
  const { u, v, sums } = stage;
  const x = math.allocate(math.stride).fill(NaN);
  const pacer = new Pacer();

  // The maps can undo any increasing change to a row. Without its offset the updates converge much
  // sooner, and under √(x + knee) a few huge counts do not take the factors for themselves.
  const hasMaps = kind !== 'nmf';
  const { means } = split;
  const origins = split.minima.map((minimum, row) =>
    Math.max(minimum - MARGIN * Math.max(means[row] - minimum, 0), loss === 'kl' ? 0 : -Infinity),
  );
  const knees = means.map((mean, row) => Math.max(mean - (loss === 'kl' ? 0 : origins[row]), TINY));
  const readRow = (row: number): Numbers => {
    split.readRow(row, x);
    if (hasMaps) math.tame(x, origins[row], knees[row]);
    return x;
  };

  const random = seededRandom(seed);
  const nearOne = (): number => 0.1 + 1.8 * random();
  for (let k = 0; k < rank; k++) {
    for (let i = 0; i < samples; i++) v[k * math.stride + i] = nearOne() / samples;
    for (let row = 0; row < features; row++) {
      const total =
        samples * (hasMaps ? Math.sqrt(Math.max(means[row] - origins[row], 0)) : means[row]);
      u[row * rank + k] = (total * nearOne()) / rank + TINY;
    }
  }
  const earlier = [u.slice(), v.slice()];
  for (let left = hasMaps ? MAP_UPDATES : NMF_UPDATES; left > 0 && !signal?.aborted; left--) {
    sums.fill(0);
    for (let row = 0; row < features; row++) {
      updates.updateRow(stage, stage, row, readRow(row));
      if (row % 64 === 0 && pacer.isDue()) await pacer.pause();
    }
    updates.updateV(stage, stage, v, new Float64Array(rank));
    if (hasMaps && left % UPDATES_PER_LEAP === 0) {
      [u, v].forEach((factor, k) => leap(factor, earlier[k], left === MAP_UPDATES ? 0 : MOMENTUM));
    }
  }

  // Under the maps U has no scale of its own, so it is given one that suits float32.
  const unit = hasMaps ? Math.sqrt(split.unit) : 1;
  const maps = hasMaps ? new MapStarter(architecture, split, weights) : undefined;
  const rowOfU = math.allocate(rank);
  const z = math.allocate(math.stride);
  for (let row = 0; row < features; row++) {
    rowOfU.set(u.subarray(row * rank, (row + 1) * rank));
    const floor = (FACTOR_FLOOR * sum(rowOfU)) / rank + (1e-9 * split.unit) / unit;
    rowOfU.forEach((value, k) => (weights.logU[row * rank + k] = Math.log((value + floor) / unit)));
    math.combine(rowOfU, v, z);
    maps?.startInflating(row, z.subarray(0, samples));
    if (kind === 'qmfq') maps?.startDeflating(row, readRow(row), unit);
    if (pacer.isDue()) await pacer.pause();
  }
  for (let k = 0; k < rank; k++) {
    for (let i = 0; i < samples; i++) {
      weights.logV[k * samples + i] = Math.log(v[k * math.stride + i] + FACTOR_FLOOR / samples);
    }
  }
  return weights;
}
