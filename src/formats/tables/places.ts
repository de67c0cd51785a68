// Where a table's entries were in its file, for errors that are found after parsing.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import type { Table } from '../types.js';
import { isSparse } from './shape.js';

const linesOfTables = new WeakMap<Table, number[]>();

export function recordLines(table: Table, lines: number[]): void {
  linesOfTables.set(table, lines);
}

export function linesOf(table: Table): number[] | undefined {
  return linesOfTables.get(table);
}

/** Refuses the first stored value that `isBad`, by its line, row and column. */
export function refuseEntries(
  file: string,
  table: Table,
  isBad: (value: number) => boolean,
  advice: string,
): void {
  const { values, shape, rowNames, columnNames } = table;
  let at = 0;
  while (at < values.length && !isBad(values[at])) at++;
  if (at === values.length) return;
  const [row, column] = isSparse(table)
    ? [table.rowPointers.findIndex((end) => end > at) - 1, table.columnIndices[at]]
    : [Math.floor(at / shape[1]), at % shape[1]];
  const value = Number.isNaN(values[at]) ? 'no value' : values[at];
  throw new FormatError(
    file,
    `row ${describeValue(rowNames[row])} has ${value} in column ` +
      `${describeValue(columnNames[column])}. ${advice}`,
    linesOf(table)?.[row],
  );
}
