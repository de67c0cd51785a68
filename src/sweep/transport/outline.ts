// A space as the search for a start sees it: standardised, and with its extremities first.
import { dot } from '../../numeric/vectors.js';
import { createSpace } from '../space/space.js';
import type { Space } from '../space/space.js';
import { centred } from './distortion.js';

/** Standardised costs that are this close count as equal. */
export const TIE = 1e-9;

export interface Outline {
  space: Space;
  /** The point of the original space in each row. */
  points: number[];
}

/**
 * The points that have weight, each the farthest from those before it. The costs get mean 0 and
 * deviation 1: that moves no optimal plan, and lets spaces of any two scales be held side by side.
 */
export function outlineOf(original: Space): Outline {
  const { size, weights } = original;
  const { cost, deviation } = centred(original);
  for (let at = 0; at < cost.length; at++) cost[at] /= deviation || 1;
  const left = [...weights.keys()].filter((i) => weights[i] > 0);
  const points: number[] = [];
  // The first point is the farthest from all the others.
  const gaps = weights.map((_, i) => dot(cost.subarray(i * size, (i + 1) * size), weights));
  while (left.length > 0) {
    let best = 0;
    for (let k = 1; k < left.length; k++) if (gaps[left[k]] > gaps[left[best]] + TIE) best = k;
    const [point] = left.splice(best, 1);
    if (points.push(point) === 1) gaps.fill(Infinity);
    for (const i of left) {
      gaps[i] = Math.min(gaps[i], cost[point * size + i] + cost[i * size + point]);
    }
  }
  const kept = Float64Array.from(points, (point) => weights[point]);
  return { space: createSpace(submatrix(cost, size, points, points), kept), points };
}

/** The first `count` points of an outline. Each of the others gives its weight to the nearest. */
export function coarsen(space: Space, count: number): Space {
  const { size, cost } = space;
  if (count >= size) return space;
  const points = Array.from({ length: count }, (_, i) => i);
  const weights = space.weights.slice(0, count);
  for (let i = count; i < size; i++) {
    const gaps = points.map((k) => cost[i * size + k] + cost[k * size + i]);
    const least = Math.min(...gaps);
    const nearest = points.filter((k) => gaps[k] <= least + TIE);
    for (const k of nearest) weights[k] += space.weights[i] / nearest.length;
  }
  return createSpace(submatrix(cost, size, points, points), weights);
}

export function submatrix(
  matrix: ArrayLike<number>,
  width: number,
  rows: number[],
  columns: number[],
): Float64Array {
  const part = new Float64Array(rows.length * columns.length);
  for (let i = 0, at = 0; i < rows.length; i++) {
    for (let j = 0; j < columns.length; j++) part[at++] = matrix[rows[i] * width + columns[j]];
  }
  return part;
}

/** The inverse of `submatrix`, with zeros elsewhere. */
export function embed(
  part: Float64Array,
  [height, width]: readonly [number, number],
  rows: number[],
  columns: number[],
): Float64Array {
  const matrix = new Float64Array(height * width);
  for (let i = 0, at = 0; i < rows.length; i++) {
    for (let j = 0; j < columns.length; j++) matrix[rows[i] * width + columns[j]] = part[at++];
  }
  return matrix;
}
