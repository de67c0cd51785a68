// How much each factor explains, and putting the factors in that order.
import { sum } from '../../numeric/vectors.js';
import type { Architecture } from '../settings.js';
import type { Weights, WeightSpec } from './weights.js';

const FADED_SHARE = 1e-6;

/**
 * The shares sum to 1. Without maps, a factor's is its part of the total of U V. A map ignores the
 * level and the scale of its row, so there it is the factor's part of a row's variance, averaged.
 */
export function factorShares(
  { features, samples, rank }: Architecture,
  { logU, logV, range }: Weights<Float32Array>,
): number[] {
  const sizes = Float64Array.from({ length: rank }, (_, k) => {
    const v = Float64Array.from(logV.subarray(k * samples, (k + 1) * samples), Math.exp);
    const mean = sum(v) / samples;
    return range ? sum(v.map((value) => (value - mean) ** 2)) : mean;
  });
  const totals = new Float64Array(rank);
  const parts = new Float64Array(rank);
  for (let row = 0; row < features; row++) {
    if (range && range[2 * row] === range[2 * row + 1]) continue;
    for (let k = 0; k < rank; k++) {
      parts[k] = sizes[k] * Math.exp((range ? 2 : 1) * logU[row * rank + k]);
    }
    const whole = range ? sum(parts) || 1 : 1;
    for (let k = 0; k < rank; k++) totals[k] += parts[k] / whole;
  }
  const total = sum(totals);
  return Array.from(totals, (part) => (total > 0 ? part / total : 1 / rank));
}

export function fadedFactors(architecture: Architecture, weights: Weights<Float32Array>): number[] {
  return factorShares(architecture, weights).flatMap((share, k) =>
    share < FADED_SHARE ? [k] : [],
  );
}

/** Puts factor `order[k]` in place k, in an array that is shaped like the weight. */
export function permuteFactors(
  { shape: [, width], factorAxis }: Pick<WeightSpec, 'shape' | 'factorAxis'>,
  values: Float32Array,
  order: number[],
): void {
  if (factorAxis === undefined) return;
  const before = values.slice();
  for (let at = 0; at < values.length; at++) {
    const row = Math.floor(at / width);
    const column = at % width;
    values[at] = before[factorAxis ? row * width + order[column] : order[row] * width + column];
  }
}
