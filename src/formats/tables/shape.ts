import { checkLimit, FormatError } from '../errors.js';
import { countingNames } from '../names.js';
import type { DenseTable, SparseTable, Table } from '../types.js';

/** Refuses a declared shape that is empty or too large. */
export function checkShape(
  file: string,
  rows: number,
  columns: number,
  entries = rows * columns,
): void {
  if (rows === 0 || columns === 0) {
    throw new FormatError(file, `the table is empty (${rows} × ${columns}). Export it again.`);
  }
  checkLimit(file, 'rows', rows);
  checkLimit(file, 'columns', columns);
  checkLimit(file, 'entries', entries);
}

export function unnamed(rows: number, columns: number): Omit<DenseTable, 'values'> {
  return {
    shape: [rows, columns],
    rowNames: countingNames(rows),
    columnNames: countingNames(columns),
  };
}

/**
 * Tells a sparse table from a dense one.
 *
 * @param table What a reader returned.
 * @returns Whether it is stored as compressed sparse rows.
 * @example
 * ```js
 * import { isSparse } from 'tfjs-ot/formats';
 * import { readTable } from 'tfjs-ot/node';
 *
 * console.log(isSparse(await readTable('data/tcga-acc/mirna.tsv'))); // false
 * ```
 */
export function isSparse(table: Table): table is SparseTable {
  return 'rowPointers' in table;
}

/** Visits what a table stores, row by row: every entry if it is dense. */
export function forEachEntry(
  table: Table,
  visit: (row: number, column: number, value: number) => void,
): void {
  const { values } = table;
  const [rows, columns] = table.shape;
  if (isSparse(table)) {
    const { rowPointers, columnIndices } = table;
    for (let i = 0, k = 0; i < rows; i++) {
      for (; k < rowPointers[i + 1]; k++) visit(i, columnIndices[k], values[k]);
    }
  } else {
    for (let i = 0, k = 0; i < rows; i++)
      for (let j = 0; j < columns; j++) visit(i, j, values[k++]);
  }
}
