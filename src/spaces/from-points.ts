import { describeShape } from '../checks/describe.js';
import { checkChoice, checkNumber, checkOptions } from '../checks/options.js';
import { dot, sum } from '../numeric/vectors.js';
import { readNumbers, readWeights } from '../sweep/space/read-arrays.js';
import type { Matrix, Vector } from '../sweep/space/read-arrays.js';
import { roundingOf, SAMPLE_OPTIONS, sampleSpace } from './sample.js';
import type { Geometry, SampledSpace, SampleOptions } from './sample.js';

export const METRICS = [
  'euclidean',
  'sqeuclidean',
  'manhattan',
  'chebyshev',
  'cosine',
  'correlation',
] as const;

/**
 * A name, or a symmetric function of two points.
 *
 * @useDeclaredType
 */
export type Metric = (typeof METRICS)[number] | ((x: Float64Array, y: Float64Array) => number);

/** The metrics whose errors are in the units of the coordinates. */
const NORMS: Metric[] = ['euclidean', 'manhattan', 'chebyshev'];

export interface PointsOptions extends SampleOptions {
  /** 'euclidean' by default. */
  metric?: Metric;
  /** One for each point. A point that is not kept gives its weight to the nearest that is. */
  weights?: Vector;
}

/**
 * The space of the distances between points, one point a row.
 *
 * @param points Nested arrays, a table or a tensor. A flat list is points on the line.
 * @param options The `metric`, `weights`, and how to sample.
 * @returns The costs and weights, and `indices`, which says which point is in each row.
 * @throws If the input or an option is not valid, or more than 16,384 points would be kept.
 * @example
 * ```js
 * import { fromPoints } from 'tfjs-ot/spaces';
 *
 * console.log(fromPoints([[0, 0], [3, 4]]).cost); // [[0, 5], [5, 0]]
 * ```
 */
export function fromPoints(points: Matrix | Vector, options: PointsOptions = {}): SampledSpace {
  const caller = 'spaces.fromPoints';
  checkOptions(caller, options, [...SAMPLE_OPTIONS, 'metric', 'weights']);
  return sampleSpace(caller, 'points', cloudGeometry(caller, points, options), options);
}

export function cloudGeometry(
  caller: string,
  points: Matrix | Vector,
  options: PointsOptions,
): Geometry {
  const { metric = 'euclidean' } = options;
  if (typeof metric !== 'function') checkChoice(caller, 'metric', metric, METRICS);
  const { values, shape } = readNumbers(caller, 'points', points, checkPoints);
  const [count, dimensions = 1] = shape;
  const coordinates = new Float64Array(values);
  if (metric === 'cosine' || metric === 'correlation') {
    toDirections(caller, coordinates, dimensions, metric);
  }
  const geometry = pointGeometry(caller, coordinates, dimensions, metric);
  if (options.weights !== undefined) {
    geometry.weights = readWeights(caller, 'weights', options.weights, count);
  }
  if (NORMS.includes(metric)) {
    const { weights } = geometry;
    const weighted =
      weights && coordinates.filter((_, at) => weights[Math.floor(at / dimensions)] > 0);
    geometry.rounding = roundingOf(weighted ?? coordinates, dimensions);
  }
  return geometry;
}

function checkPoints(caller: string, name: string, shape: readonly number[]): void {
  if (shape.length < 1 || shape.length > 2 || shape.includes(0)) {
    throw new RangeError(
      `${caller}: ${name} must have one row for each point, but its shape is ${describeShape(shape)}`,
    );
  }
}

/** Scales each point to length √½, so that squared distances are 1 − cosine. */
function toDirections(
  caller: string,
  coordinates: Float64Array,
  dimensions: number,
  metric: string,
): void {
  for (let at = 0; at < coordinates.length; at += dimensions) {
    const point = coordinates.subarray(at, at + dimensions);
    const isCentred = metric === 'correlation';
    if (point.every((value) => value === (isCentred ? point[0] : 0))) {
      throw new RangeError(
        `${caller}: every entry of points[${at / dimensions}] is ${point[0]}, so it has no ${metric} distance`,
      );
    }
    const mean = isCentred ? sum(point) / dimensions : 0;
    const centred = point.map((value) => value - mean);
    const length = Math.sqrt(2 * dot(centred, centred));
    point.set(centred.map((value) => value / length));
  }
}

export function pointGeometry(
  caller: string,
  coordinates: Float64Array,
  dimensions: number,
  metric: Metric,
): Geometry {
  const distances = new Float64Array(coordinates.length / dimensions);
  const row = (i: number): Float64Array =>
    coordinates.subarray(i * dimensions, (i + 1) * dimensions);
  const distance = (i: number, j: number): number => {
    if (typeof metric === 'function') {
      const value = metric(row(i), row(j));
      if (Number.isFinite(value)) return value;
      return checkNumber(caller, `metric(points[${i}], points[${j}])`, value);
    }
    let total = 0;
    for (let d = 0; d < dimensions; d++) {
      const gap = Math.abs(coordinates[i * dimensions + d] - coordinates[j * dimensions + d]);
      if (metric === 'chebyshev') total = Math.max(total, gap);
      else total += metric === 'manhattan' ? gap : gap * gap;
    }
    return metric === 'euclidean' ? Math.sqrt(total) : total;
  };
  return {
    candidates: Array.from(distances.keys()),
    distancesFrom(point) {
      for (let i = 0; i < distances.length; i++) distances[i] = distance(point, i);
      return distances;
    },
  };
}
