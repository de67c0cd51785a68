// The scores that are factorised: each feature goes through an increasing map to a variance of 1.
// It is half normal scores, which tame heavy tails, and half the square root, which keeps the gap
// between two modes. It is linear between knots, and keeps zero, so a sparse table stays sparse.
import type { Lines } from '../../numeric/nmf/lines.js';
import { KNOTS } from '../network/weights.js';

export interface ScoreTable {
  rows: Lines;
  /** For each feature, `KNOTS` values of the data and then their scores. */
  maps: Float32Array;
}

/** From the knots at `from` to those at `to`, and level beyond the ends. NaN stays NaN. */
function interpolate(maps: Float32Array, from: number, to: number, value: number): number {
  if (value <= maps[from]) return maps[to];
  if (value >= maps[from + KNOTS - 1]) return maps[to + KNOTS - 1];
  let j = 0;
  for (let step = KNOTS / 2; step > 0; step >>= 1) if (maps[from + j + step] <= value) j += step;
  const share = (value - maps[from + j]) / (maps[from + j + 1] - maps[from + j]);
  return maps[to + j] + share * (maps[to + j + 1] - maps[to + j]);
}

export function toScore(maps: Float32Array, row: number, value: number): number {
  return value === 0 ? 0 : interpolate(maps, 2 * KNOTS * row, 2 * KNOTS * row + KNOTS, value);
}

export function fromScore(maps: Float32Array, row: number, score: number): number {
  return interpolate(maps, 2 * KNOTS * row + KNOTS, 2 * KNOTS * row, score);
}

/** Whether the feature has no two different values, and so says nothing about a sample. */
export function isConstant(maps: Float32Array, row: number): boolean {
  return maps[2 * KNOTS * row] === maps[2 * KNOTS * row + KNOTS - 1];
}

/** Tukey's approximation, which is within 1% from the 0.1th percentile to the 99.9th. */
function normalQuantile(level: number): number {
  return 4.91 * (level ** 0.14 - (1 - level) ** 0.14);
}

/** How many of the `sorted` values, from the first, meet a condition. */
function countWhile(sorted: Float32Array, holds: (value: number) => boolean): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >> 1;
    if (holds(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The standard deviation of a function of the entries, or 1 if it has none. */
function deviationOf(f: (value: number) => number, sorted: Float32Array, zeros: number): number {
  const n = sorted.length + zeros;
  const first = f(sorted[0] ?? 0);
  let total = zeros && zeros * (f(0) - first);
  let squares = zeros && total ** 2 / zeros;
  for (const value of sorted) {
    const difference = f(value) - first;
    total += difference;
    squares += difference * difference;
  }
  return Math.sqrt(squares / n - (total / n) ** 2) || 1;
}

/** Writes the map of a feature that has these `sorted` non-zero values, and so many zeros. */
function fitMap(map: Float32Array, sorted: Float32Array, zeros: number): void {
  const n = sorted.length + zeros;
  const negatives = countWhile(sorted, (value) => value < 0);
  for (let j = 0; j < KNOTS; j++) {
    // The levels are evenly spaced in their logits, from the least value to the greatest.
    const rank = Math.floor(n / (1 + (2 * n - 1) ** (1 - (2 * j) / (KNOTS - 1))));
    const knot =
      rank < negatives ? sorted[rank] : rank < negatives + zeros ? 0 : sorted[rank - zeros];
    const under = countWhile(sorted, (value) => value < knot) + (knot > 0 ? zeros : 0);
    const upTo = countWhile(sorted, (value) => value <= knot) + (knot >= 0 ? zeros : 0);
    map[j] = knot;
    map[KNOTS + j] = normalQuantile((under + upTo) / (2 * n));
  }
  const least = Math.min(map[0], 0);
  const root = (value: number): number => Math.sqrt(value - least);
  const rootDeviation = deviationOf(root, sorted, zeros);
  for (let j = 0; j < KNOTS; j++) map[KNOTS + j] += root(map[j]) / rootDeviation;
  const origin = interpolate(map, 0, KNOTS, 0);
  for (let j = KNOTS; j < 2 * KNOTS; j++) map[j] -= origin;
  const deviation = deviationOf((value) => toScore(map, 0, value), sorted, zeros);
  for (let j = KNOTS; j < 2 * KNOTS; j++) map[j] /= deviation;
}

/** Fits the map of a feature that has `count` training entries, and turns them into their scores. */
export function scoreRow({ rows, maps }: ScoreTable, row: number, count: number): void {
  const known = rows.values.subarray(rows.pointers[2 * row], rows.pointers[2 * row + 1]);
  const map = maps.subarray(row * 2 * KNOTS);
  if (count > 0) fitMap(map, known.slice().sort(), count - known.length);
  if (isConstant(maps, row)) known.fill(0);
  else for (let e = 0; e < known.length; e++) known[e] = toScore(maps, row, known[e]);
}
