// The columns that the options `dropColumns`, `keepColumns` and `nameColumn` mean.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import type { Source } from '../source.js';
import type { Column } from '../types.js';

const MOST_COLUMNS_LISTED = 10;

/** An option names a column that the file lacks. Among several files, that need not be a mistake. */
export class UnknownColumnError extends FormatError {
  constructor(
    file: string,
    problem: string,
    readonly column: Column,
  ) {
    super(file, problem);
  }
}

/** By their headings, or by their numbers where they have none. */
export function listColumns(columns: readonly number[], header?: readonly string[]): string {
  const shown = columns
    .slice(0, MOST_COLUMNS_LISTED)
    .map((j) => (header?.[j] ? describeValue(header[j]) : j + 1));
  const more = columns.length - shown.length;
  return shown.join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export interface StatedColumns {
  dropped: Set<number>;
  kept: Set<number>;
  name?: number;
}

/** A heading means every column that has it. Digits that head no column count columns from 1. */
export function findStatedColumns(
  source: Pick<Source, 'name' | 'options'>,
  header: readonly string[] | undefined,
  width: number,
): StatedColumns {
  const { dropColumns = [], keepColumns = [], nameColumn } = source.options;
  const find = (column: Column, option: string): number[] => {
    const all = Array.from({ length: width }, (_, j) => j);
    const text = String(column).normalize();
    const headed = all.filter(
      (j) => typeof column === 'string' && header?.[j]?.normalize() === text,
    );
    if (headed.length > 0) return headed;
    if (/^[1-9]\d*$/.test(text) && Number(text) <= width) return [Number(text) - 1];
    throw new UnknownColumnError(
      source.name,
      `there is no column ${describeValue(column)} for the option \`${option}\`. ` +
        `The columns are ${listColumns(all, header)}.`,
      column,
    );
  };
  const kept = new Set(keepColumns.flatMap((column) => find(column, 'keepColumns')));
  const dropped = dropColumns.flatMap((column) => find(column, 'dropColumns'));
  return {
    dropped: new Set(dropped.filter((j) => !kept.has(j))),
    kept,
    name: nameColumn === undefined ? undefined : find(nameColumn, 'nameColumn')[0],
  };
}
