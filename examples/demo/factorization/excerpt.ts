// The part of a table that the heat maps show.
import { deviation, mean, range, sort, sum, transpose } from 'd3';
import type { Table } from 'tfjs-ot/formats';
import { readRow } from './datasets.js';

const MAX_SIDE = 240;
const POWER_STEPS = 20;

/** Up to `MAX_SIDE` positions, evenly spread from the first to the last. */
export function spread(count: number): number[] {
  if (count <= MAX_SIDE) return range(count);
  return range(MAX_SIDE).map((i) => Math.round((i * (count - 1)) / (MAX_SIDE - 1)));
}

const dot = (a: number[], b: number[]): number => sum(a, (value, i) => value * b[i]);

/** Orders the rows by their angle in the plane of the two leading singular vectors. */
function orderByLikeness(matrix: number[][]): number[] {
  const columns = transpose<number>(matrix);
  const axes: number[][] = [];
  while (axes.length < 2) {
    let axis = matrix.map((_, i) => Math.sin(i + 1 + axes.length));
    for (let step = 0; step < POWER_STEPS; step++) {
      const loadings = columns.map((column) => dot(column, axis));
      axis = matrix.map((row) => dot(row, loadings));
      for (const earlier of axes) {
        const overlap = dot(axis, earlier);
        axis = axis.map((value, i) => value - overlap * earlier[i]);
      }
      const length = Math.hypot(...axis) || 1;
      axis = axis.map((value) => value / length);
    }
    axes.push(axis);
  }
  return sort(matrix.keys(), (i) => Math.atan2(axes[1][i], axes[0][i]));
}

/** Features differ greatly in size, so each is shown in its own standard deviations. */
export class Excerpt {
  readonly rows: number[];
  readonly columns: number[];
  readonly data: number[][];
  private readonly scales = new Map<number, (value: number) => number>();

  constructor(table: Table) {
    const [rows, columns] = table.shape.map(spread);
    const standardized = rows.map((row) => {
      const values = readRow(table, row);
      const center = mean(values) ?? 0;
      const unit = deviation(values) || Math.abs(center) || 1;
      const scale = (value: number): number => (value - center) / unit;
      this.scales.set(row, scale);
      return columns.map((column) => scale(values[column]) || 0);
    });
    this.rows = orderByLikeness(standardized).map((i) => rows[i]);
    this.columns = orderByLikeness(transpose(standardized)).map((j) => columns[j]);
    this.data = this.arrange((i) => readRow(table, this.rows[i]));
  }

  /** `rowAt(i)` holds every sample of the feature `rows[i]`. */
  arrange(rowAt: (i: number) => ArrayLike<number>): number[][] {
    return this.rows.map((row, i) => {
      const [values, scale] = [rowAt(i), this.scales.get(row)!];
      return this.columns.map((column) => scale(values[column]));
    });
  }
}
