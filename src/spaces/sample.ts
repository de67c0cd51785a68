// Picks the points of a space, and measures distances from those points only.
import { checkChoice, checkNumber } from '../checks/options.js';
import { seededRandom, shuffle } from '../numeric/random.js';
import { checkSize, MAX_POINTS } from '../sweep/space/input.js';
import { FLOAT64_TOLERANCE, wereRoundedToFloat32 } from '../sweep/space/ties.js';

export interface SampleOptions {
  /** The most points to keep. */
  size?: number;
  /** 'farthest', the default, adds the point farthest from those kept so far. */
  sampling?: 'farthest' | 'random';
  seed?: number;
}

export const SAMPLE_OPTIONS = ['size', 'sampling', 'seed'] as const;

export interface SampledSpace {
  cost: number[][];
  /** They sum to 1. */
  weights: number[];
  /** Which points, nodes or vertices were kept: row k of `cost` is number `indices[k]`. */
  indices: number[];
  /** How many were left out for lying outside the largest connected component. */
  dropped: number;
  /** The costs' absolute error, if float32 or distant input makes it more than they show. */
  rounding?: number;
}

/** A symmetric distance between numbered points. */
export interface Geometry {
  /** The points that may be kept, in increasing order. */
  candidates: number[];
  /** The distance to every point, valid until the next call. */
  distancesFrom(point: number): Float64Array;
  /** If given, each point's weight goes to the nearest point that is kept. */
  weights?: Float64Array;
  dropped?: number;
  /** The absolute error of the distances. */
  rounding?: number;
  /** Where points at one position count as one: the one that stands in for each. */
  standIns?: Int32Array;
}

/** What matching asks of a sample. */
export interface SampleHooks {
  /** Distinct candidates that are kept, whatever the size. */
  required?: number[];
  /** Sees the distances from the point of each row to every point. */
  onRow?(row: number, distances: Float64Array): void;
}

/** How many units in the last place of its inputs a distance may be off by. */
const ROUNDING_UNITS = 32;
/** How many inputs are enough to tell their usual magnitude. */
const MAGNITUDE_SAMPLE = 1000;

/** The error of distances made from these coordinates or lengths. */
export function roundingOf(inputs: ArrayLike<number>, dimensions = 1): number {
  const count = inputs.length / dimensions;
  const sampled = Math.min(count, MAGNITUDE_SAMPLE);
  const magnitudes = new Float64Array(sampled).map((_, k) => {
    const start = dimensions * Math.floor((k * count) / sampled);
    let largest = 0;
    for (let d = 0; d < dimensions; d++) largest = Math.max(largest, Math.abs(inputs[start + d]));
    return largest;
  });
  // The median, so that an outlier does not blur the rest.
  const magnitude = magnitudes.sort()[sampled >> 1] ?? 0;
  return ROUNDING_UNITS * magnitude * (wereRoundedToFloat32(inputs) ? 2 ** -23 : Number.EPSILON);
}

export function sampleSpace(
  caller: string,
  name: string,
  geometry: Geometry,
  { size, sampling = 'farthest', seed = 0 }: SampleOptions,
  { required = [], onRow }: SampleHooks = {},
): SampledSpace {
  const { weights, dropped = 0, rounding = 0 } = geometry;
  const isSampled = size !== undefined && size < geometry.candidates.length;
  // A sample spends none of its points on those without weight.
  const candidates = geometry.candidates.filter((i) => !isSampled || weights?.[i] !== 0);
  if (size === undefined) checkSize(caller, name, candidates.length);
  else checkNumber(caller, 'size', size, { integer: true, min: 1, max: MAX_POINTS });
  checkChoice(caller, 'sampling', sampling, ['farthest', 'random']);
  const random = seededRandom(checkNumber(caller, 'seed', seed, { integer: true }));
  const count = Math.min(Math.max(size ?? Infinity, required.length), candidates.length);
  const keepsAll = count === candidates.length;
  const queue = keepsAll
    ? candidates
    : [...new Set([...required, ...shuffle([...candidates], random)])];
  const byFarthest = !keepsAll && sampling === 'farthest';

  const indices: number[] = [];
  const cost = Array.from({ length: count }, () => new Array<number>(count).fill(0));
  // For each point, the distance to the nearest one kept (−∞ if it is kept), and that one's row.
  const gaps = new Float64Array(candidates[candidates.length - 1] + 1).fill(Infinity);
  const nearest = new Int32Array(gaps.length);
  for (let k = 0; k < count; k++) {
    // Starting at an extremity makes the sample depend little on the seed.
    const point =
      byFarthest && k >= required.length
        ? farthest(candidates, k === 0 ? geometry.distancesFrom(queue[0]) : gaps)
        : queue[k];
    const distances = geometry.distancesFrom(point);
    onRow?.(k, distances);
    for (let l = 0; l < k; l++) {
      const distance = distances[indices[l]];
      if (!Number.isFinite(distance)) {
        throw new RangeError(
          `${caller}: the distance between ${indices[l]} and ${point} of ${name} is ${distance}`,
        );
      }
      cost[k][l] = distance;
      cost[l][k] = distance;
    }
    for (let i = 0; i < gaps.length; i++) {
      if (i === point || exceeds(gaps[i], distances[i])) {
        gaps[i] = i === point ? -Infinity : distances[i];
        nearest[i] = k;
      }
    }
    indices.push(point);
  }
  const kept = indices.map(() => (weights ? 0 : 1 / count));
  weights?.forEach((weight, i) => {
    if (weight > 0) kept[nearest[i]] += weight;
  });
  const isCoarse = cost[0].some((value) => value > 0 && rounding > FLOAT64_TOLERANCE * value);
  return { cost, weights: kept, indices, dropped, ...(isCoarse && { rounding }) };
}

/** Whether x > y by more than rounding, so that a symmetric shape is sampled alike at any scale. */
function exceeds(x: number, y: number): boolean {
  return x > y && x - y > FLOAT64_TOLERANCE * Math.min(Math.abs(x), Math.abs(y));
}

function farthest(candidates: number[], distances: Float64Array): number {
  let best = candidates[0];
  for (const point of candidates) {
    if (exceeds(distances[point], distances[best])) best = point;
  }
  return best;
}
