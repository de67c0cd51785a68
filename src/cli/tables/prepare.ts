// What is done to one table before it is used. Sparse tables stay sparse.
import { refuseEntries } from '../../formats/tables/places.js';
import { forEachEntry, isSparse } from '../../formats/tables/shape.js';
import { Triplets } from '../../formats/tables/triplets.js';
import type { Table } from '../../formats/types.js';

export interface Preparation {
  log?: boolean;
  /** Whether `log` takes a negative x to −log2(1 − x), as the demo page does, or refuses it. */
  keepsSign?: boolean;
  transpose?: boolean;
  normalize?: 'depth';
  /** The total to which `normalize` scales each sample. Default: the median. */
  depth?: number;
}

function transposed(table: Table): Table {
  const [rows, columns] = table.shape;
  const frame = {
    shape: [columns, rows] as Table['shape'],
    rowNames: table.columnNames,
    columnNames: table.rowNames,
  };
  if (isSparse(table)) {
    const triplets = new Triplets(table.values.length);
    forEachEntry(table, (i, j, value) => triplets.add(j, i, value));
    return { ...frame, ...triplets.compress(columns, rows) };
  }
  const values = new Float64Array(rows * columns);
  forEachEntry(table, (i, j, value) => (values[j * rows + i] = value));
  return { ...frame, values };
}

/** Takes the table over: its values may change. */
export function prepareTable(
  path: string,
  table: Table,
  { log, keepsSign, transpose }: Preparation,
): Table {
  if (log) {
    const advice = '--log takes no negatives. Is the table on a log scale already?';
    if (!keepsSign) refuseEntries(path, table, (value) => value < 0, advice);
    takeLog(table);
  }
  return transpose ? transposed(table) : table;
}

/** log2(1 + x), in place. */
export function takeLog({ values }: Table): void {
  for (let k = 0; k < values.length; k++) {
    values[k] = (Math.sign(values[k]) * Math.log1p(Math.abs(values[k]))) / Math.LN2;
  }
}

/** The variance of each row's entries that are present; 0 if there are none. */
export function rowVariances(table: Table): Float64Array {
  const [rows, columns] = table.shape;
  const counts = new Float64Array(rows).fill(columns);
  const means = new Float64Array(rows);
  forEachEntry(table, (i, _, value) => {
    if (Number.isNaN(value)) counts[i]--;
    else means[i] += value;
  });
  means.forEach((sum, i) => (means[i] = sum / counts[i]));
  const squares = new Float64Array(rows);
  // The zeros that a sparse table does not store, and that forEachEntry passes over.
  const zeros = counts.slice();
  forEachEntry(table, (i, _, value) => {
    if (Number.isNaN(value)) return;
    squares[i] += (value - means[i]) ** 2;
    zeros[i]--;
  });
  return squares.map((sum, i) => (sum + zeros[i] * means[i] ** 2) / counts[i] || 0);
}

export function denseRow(table: Table, row: number): Float64Array {
  const columns = table.shape[1];
  if (!isSparse(table)) return table.values.slice(row * columns, (row + 1) * columns);
  const values = new Float64Array(columns);
  for (let k = table.rowPointers[row]; k < table.rowPointers[row + 1]; k++) {
    values[table.columnIndices[k]] = table.values[k];
  }
  return values;
}
