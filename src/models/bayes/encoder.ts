// What a model keeps of its posterior, to place a new sample as the fit placed its own.
// network/weights.ts has the layout.
import { transpose } from '../../numeric/nmf/lines.js';
import { Pacer } from '../../numeric/pacer.js';
import { sum } from '../../numeric/vectors.js';
import type { DataMatrix } from '../data/data-matrix.js';
import { sparseRows } from '../data/sparse-lines.js';
import { Split } from '../data/split.js';
import { KNOTS } from '../network/weights.js';
import type { Encoder } from '../network/weights.js';
import type { Architecture } from '../settings.js';
import { SETTLING_PASSES } from './fit.js';
import type { BayesianFit } from './fit.js';
import { createPosterior } from './posterior.js';
import { toScore } from './scores.js';
import { LineUpdater } from './updater.js';

/** In posterior standard deviations. Until V has moved so far, the encoder still places best. */
const MAX_DRIFT = 2;

/** The factors from the posterior's rank up to `rank` are faded ones. Each row of V sums to 1. */
export function toEncoder({ posterior, scoreMaps, split }: BayesianFit, rank: number): Encoder {
  const { features, samples, stride } = posterior;
  const encoder = {
    scoreMaps: scoreMaps.map((value, at) =>
      at % (2 * KNOTS) < KNOTS ? value * split.matrix.scale : value,
    ),
    uMeans: new Float32Array(features.count * rank),
    uVariances: new Float32Array(features.count * rank),
    noise: new Float32Array(2 * features.count),
    priors: new Float32Array(2 * rank),
    startV: new Float32Array(rank * samples.count),
  };
  for (let row = 0, at = 0; row < features.count; row++, at += stride) {
    encoder.uMeans.set(features.means.subarray(at, at + posterior.rank), row * rank);
    encoder.uVariances.set(features.variances.subarray(at, at + posterior.rank), row * rank);
    encoder.noise.set([features.means[at + posterior.rank], features.precisions[row]], 2 * row);
  }
  for (let k = 0; k < rank; k++) {
    const v = new Float64Array(samples.count).map((_, i) =>
      k < posterior.rank ? samples.means[i * stride + k] : 1,
    );
    const total = sum(v);
    encoder.priors.set([samples.priors[k] ?? 1, total], 2 * k);
    encoder.startV.set(
      v.map((value) => value / total),
      k * samples.count,
    );
  }
  return encoder;
}

/** Whether training has moved V by less than `MAX_DRIFT`, on average. */
export function isCurrent(
  { features, samples, rank }: Architecture,
  { uMeans, noise, priors, startV }: Encoder,
  logV: Float32Array,
): boolean {
  const precisions = new Float64Array(rank);
  for (let row = 0; row < features; row++) {
    for (let k = 0; k < rank; k++) {
      precisions[k] += noise[2 * row + 1] * (uMeans[row * rank + k] * priors[2 * k + 1]) ** 2;
    }
  }
  const squares = startV.map(
    (start, at) => (Math.exp(logV[at]) - start) ** 2 * precisions[Math.floor(at / samples)],
  );
  // A factor that has faded is no more certain than its prior, whose mean is 1 / samples.
  const active = precisions.filter((precision) => precision > samples ** 2 / 100).length;
  return sum(squares) <= MAX_DRIFT ** 2 * Math.max(active, 1) * samples;
}

/** The posterior mean of V for the columns of `matrix`, row-major. It visits no zero. */
export async function encodeSamples(
  { features, rank }: Architecture,
  encoder: Encoder,
  matrix: DataMatrix,
): Promise<Float32Array> {
  const { scoreMaps, uMeans, uVariances, noise, priors } = encoder;
  const posterior = createPosterior(features, matrix.columns, rank);
  const { means, variances, precisions } = posterior.features;
  for (let row = 0, at = 0; row < features; row++, at += posterior.stride) {
    means.set(uMeans.subarray(row * rank, (row + 1) * rank), at);
    variances.set(uVariances.subarray(row * rank, (row + 1) * rank), at);
    means[at + rank] = noise[2 * row];
    precisions[row] = noise[2 * row + 1];
  }
  const { samples, stride } = posterior;
  samples.priors.set(samples.priors.map((_, k) => priors[2 * k]));

  // A feature that was constant in training has no precision, and so counts for nothing.
  const { rows } = sparseRows(new Split(matrix));
  for (let row = 0; row < features; row++) {
    for (let at = rows.pointers[2 * row]; at < rows.pointers[2 * row + 1]; at++) {
      rows.values[at] = toScore(scoreMaps, row, rows.values[at] * matrix.scale);
    }
  }
  const updater = new LineUpdater(posterior);
  updater.fix(posterior, transpose(rows, 1), posterior.features);
  const pacer = new Pacer();
  const v = new Float32Array(rank * samples.count);
  for (let i = 0; i < samples.count; i++) {
    samples.means.set(samples.priors, i * stride);
    updater.updateSample(i, SETTLING_PASSES);
    for (let k = 0; k < rank; k++) {
      v[k * samples.count + i] = samples.means[i * stride + k] / priors[2 * k + 1];
    }
    if (pacer.isDue()) await pacer.pause();
  }
  return v;
}
