import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { decimalEvidence, parseNumber, type DecimalMark } from './numbers.js';
import { readRows, type Row } from './records.js';

/** Reads the numbers of one delimited file, under the one decimal mark that the file uses. */
export class CellReader {
  /** Unknown until a cell shows it. */
  decimal: DecimalMark | undefined;

  constructor(
    private readonly source: Source,
    private readonly delimiter: string,
    /** The columns that hold numbers. */
    private readonly columns: readonly number[],
  ) {
    this.decimal = source.options.decimal;
  }

  /** NaN for a missing value, undefined for text. */
  read(row: Row, column: number): number | undefined {
    const cell = row.cells[column];
    if (!this.decimal) {
      const evidence = decimalEvidence(cell);
      this.decimal = evidence === 'either' ? this.settle(row, cell) : evidence;
    }
    return parseNumber(cell, this.decimal ?? '.');
  }

  /** What to do about a cell that `read` refused. */
  advice(cell: string): string {
    return decimalEvidence(cell)
      ? `The file's decimal mark is '${this.decimal}': use one mark throughout.`
      : 'Correct it, or write NA for a missing value.';
  }

  /** For a cell such as 1,234: looks further down for one that reads only one way. */
  private settle({ line }: Row, cell: string): DecimalMark {
    for (const row of readRows(this.source, this.delimiter)) {
      if (row.line < line || row.commented) continue;
      for (const column of this.columns) {
        const evidence = decimalEvidence(row.cells[column] ?? '');
        if (evidence && evidence !== 'either') return evidence;
      }
    }
    // Semicolons are what spreadsheets write where the comma is the decimal mark.
    const usual = this.delimiter === ';' ? ',' : '.';
    if (cell.includes(usual)) return usual;
    const readings = `${parseNumber(cell, '.')} or ${parseNumber(cell, ',')}`;
    throw new FormatError(
      this.source.name,
      `${describeValue(cell)} could be ${readings}, and no other cell tells which. ` +
        "Set the option `decimal` to '.' or ','.",
      line,
    );
  }
}
