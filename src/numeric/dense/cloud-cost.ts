// The cost between two point clouds, computed a few rows at a time.
import type { Cost, CostRange, RowReader } from './cost.js';
import type { Floats } from './passes.js';
import type { Workspace } from './workspace.js';

export type Metric = 'sqeuclidean' | 'euclidean';

/** The budget grows with the clouds, since a pair costs more to recompute in more dimensions. */
const BYTES_PER_COORDINATE = 1024;
const MIN_BUDGET = 2 ** 27;
const MAX_BUDGET = 1.1 * 2 ** 30;
/** Past this many dimensions, a distance takes far longer than its exponential. */
const CHEAP_DIMENSIONS = 16;

export class CloudCost implements Cost {
  readonly n: number;
  readonly m: number;
  readonly budget: number;
  readonly vectors: number;
  /** The mean of y. Coordinates are taken from here before they are rounded to float32. */
  private readonly centre: Float64Array;

  /** x and y have a point in each row. */
  constructor(
    readonly x: Floats,
    readonly y: Floats,
    readonly dimensions: number,
    readonly metric: Metric,
  ) {
    this.n = x.length / dimensions;
    this.m = y.length / dimensions;
    const earned = BYTES_PER_COORDINATE * (x.length + y.length);
    this.budget = Math.max(MIN_BUDGET, Math.min(earned, MAX_BUDGET));
    this.vectors = dimensions;
    this.centre = meanOf(y, dimensions);
  }

  entry(i: number, j: number): number {
    const { x, y, dimensions } = this;
    return this.fromSquare(squaredGap(x, i * dimensions, y, j * dimensions, dimensions));
  }

  reader(workspace: Workspace, isReadOnce = false): RowReader {
    const { n, x, y, dimensions, metric } = this;
    const { stride, blockRows, entryBytes } = workspace.layout;
    const columns = workspace.asColumns(this.centred(y), dimensions);
    const points = workspace.perRow(dimensions);
    const compute: RowReader = (block, first, rows) => {
      this.centred(x.subarray(first * dimensions, (first + rows) * dimensions), points);
      workspace.passes.pairs(block, rows, points, columns, dimensions, metric);
    };
    const fits = n * stride * entryBytes <= this.budget;
    if (isReadOnce || dimensions <= CHEAP_DIMENSIONS || !fits) return compute;

    const kept = new Map<number, Floats>();
    return (block, first, rows) => {
      if (rows < blockRows) return compute(block, first, rows);
      const known = kept.get(first);
      if (known) return block.set(known);
      compute(block, first, rows);
      kept.set(first, block.slice());
    };
  }

  /** From a ball around each cloud. */
  range(): CostRange {
    const { x, y, dimensions, centre } = this;
    const ownCentre = meanOf(x, dimensions);
    const apart = Math.sqrt(squaredGap(centre, 0, ownCentre, 0, dimensions));
    const radii = radiusOf(x, ownCentre) + radiusOf(y, centre);
    const low = this.fromSquare(Math.max(apart - radii, 0) ** 2);
    return { low, high: this.fromSquare((apart + radii) ** 2), forbids: false };
  }

  select(sources: Int32Array, targets: Int32Array, transpose: boolean): CloudCost {
    const { dimensions, metric } = this;
    const x = pickPoints(this.x, dimensions, sources);
    const y = pickPoints(this.y, dimensions, targets);
    return new CloudCost(transpose ? y : x, transpose ? x : y, dimensions, metric);
  }

  /** Points as seen from the centre. */
  centred(points: Floats, out: Floats = new Float64Array(points.length)): Floats {
    const { centre, dimensions } = this;
    for (let at = 0; at < points.length; at += dimensions) {
      for (let k = 0; k < dimensions; k++) out[at + k] = points[at + k] - centre[k];
    }
    return out;
  }

  private fromSquare(square: number): number {
    return this.metric === 'euclidean' ? Math.sqrt(square) : square;
  }
}

/** `picked` is in increasing order. */
export function pickPoints(points: Floats, length: number, picked: Int32Array): Floats {
  if (picked.length * length === points.length) return points;
  const out = new Float64Array(picked.length * length);
  picked.forEach((point, i) =>
    out.set(points.subarray(point * length, (point + 1) * length), i * length),
  );
  return out;
}

/** The reverse of `pickPoints`: adds `factor` times each point to its place in `total`. */
export function addToPoints(total: Floats, picked: Int32Array, points: Floats, factor = 1): void {
  const length = points.length / picked.length;
  picked.forEach((point, i) => {
    for (let k = 0; k < length; k++) total[point * length + k] += factor * points[i * length + k];
  });
}

function squaredGap(x: Floats, xStart: number, y: Floats, yStart: number, length: number): number {
  let sum = 0;
  for (let k = 0; k < length; k++) {
    const gap = x[xStart + k] - y[yStart + k];
    sum += gap * gap;
  }
  return sum;
}

function meanOf(points: Floats, length: number): Float64Array {
  const mean = new Float64Array(length);
  for (let at = 0; at < points.length; at += length) {
    for (let k = 0; k < length; k++) mean[k] += points[at + k];
  }
  return mean.map((total) => (total * length) / points.length);
}

function radiusOf(points: Floats, centre: Float64Array): number {
  let square = 0;
  for (let at = 0; at < points.length; at += centre.length) {
    square = Math.max(square, squaredGap(points, at, centre, 0, centre.length));
  }
  return Math.sqrt(square);
}
