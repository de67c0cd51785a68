// The forms in which users give a table, and the checks of their structure.
import type * as tf from '@tensorflow/tfjs';
import { describeShape, describeValue } from '../../checks/describe.js';
import { download, readArray } from '../../checks/read-array.js';

/** Row-major numbers, or compressed sparse rows if it has `columnIndices` and `rowPointers`. */
export interface TableData {
  values: ArrayLike<number>;
  shape: readonly number[];
  /** Increasing within each row. */
  columnIndices?: ArrayLike<number>;
  rowPointers?: ArrayLike<number>;
}

/** Features in rows and samples in columns. NaN is a missing entry. */
export type TableInput = tf.Tensor | readonly ArrayLike<number>[] | TableData;

/** Returns a table of numbers whose shape and indices are sound. */
export async function readTableInput(caller: string, x: TableInput): Promise<TableData> {
  const data = x as TableData | undefined;
  if (data?.columnIndices || data?.rowPointers) return readSparse(caller, data);
  const dense = readArray(caller, 'x', await download(caller, 'x', x));
  checkShape(caller, dense.shape);
  return dense;
}

function readSparse(caller: string, x: TableData): TableData {
  const { shape, columnIndices, rowPointers } = x;
  if (x.values?.length === undefined || !Array.isArray(shape)) {
    throw new TypeError(
      `${caller}: x must be a tensor, nested arrays or { values, shape }, not ${describeValue(x)}`,
    );
  }
  checkShape(caller, shape);
  const count = x.values.length;
  if (columnIndices?.length !== count) {
    const rule = `columnIndices must have an entry for each of its ${count} values`;
    throw shapeError(caller, shape, rule);
  }
  if (!rowPointers || rowPointers.length !== shape[0] + 1 || !risesFromZeroTo(count, rowPointers)) {
    const rule = `rowPointers must be ${shape[0] + 1} integers that rise from 0 to ${count}`;
    throw shapeError(caller, shape, rule);
  }
  checkColumnIndices(caller, columnIndices, rowPointers, shape[1]);
  const { values } = readArray(caller, 'x.values', { values: x.values, shape: [count] });
  return { values, shape, columnIndices, rowPointers };
}

function checkShape(caller: string, shape: readonly number[]): void {
  if (shape.length === 2 && shape.every((side) => Number.isInteger(side) && side > 0)) return;
  throw shapeError(caller, shape, 'it must be [features, samples], with at least one of each');
}

function shapeError(caller: string, shape: readonly number[], rule: string): RangeError {
  return new RangeError(`${caller}: x has the shape ${describeShape(shape)}, but ${rule}`);
}

function risesFromZeroTo(last: number, pointers: ArrayLike<number>): boolean {
  for (let row = 1; row < pointers.length; row++) {
    if (!Number.isInteger(pointers[row]) || pointers[row] < pointers[row - 1]) return false;
  }
  return pointers[0] === 0 && pointers[pointers.length - 1] === last;
}

function checkColumnIndices(
  caller: string,
  indices: ArrayLike<number>,
  pointers: ArrayLike<number>,
  columns: number,
): void {
  for (let row = 0; row + 1 < pointers.length; row++) {
    let previous = -1;
    for (let at = pointers[row]; at < pointers[row + 1]; at++) {
      const column = indices[at];
      if (!(Number.isInteger(column) && column > previous && column < columns)) {
        throw new RangeError(
          `${caller}: x.columnIndices[${at}] is ${column}, but the indices of a row must ` +
            `increase and stay under ${columns}`,
        );
      }
      previous = column;
    }
  }
}
