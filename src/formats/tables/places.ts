// Where a table's rows were in its file, for errors that are found after parsing.
import type { Table } from '../types.js';

const linesOfTables = new WeakMap<Table, number[]>();

export function recordLines(table: Table, lines: number[]): void {
  linesOfTables.set(table, lines);
}

/** The line of a row, if the table came from text with a row on each line. */
export function lineOfRow(table: Table, row: number): number | undefined {
  return linesOfTables.get(table)?.[row];
}
