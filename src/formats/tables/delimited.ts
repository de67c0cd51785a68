// CSV, TSV and their kin.
import { describeValue } from '../../checks/describe.js';
import { checkLimit, FormatError } from '../errors.js';
import { cleanName, countingNames, distinctNames } from '../names.js';
import type { Source } from '../source.js';
import { CellReader } from '../text/cell-reader.js';
import { countLines } from '../text/lines.js';
import { isText } from '../text/numbers.js';
import { readRows, type Row } from '../text/records.js';
import type { DenseTable } from '../types.js';
import { findLayout, type Layout } from './layout.js';
import { recordLines } from './places.js';

/** Reads the rows of a table whose layout is known. */
export function readBody(source: Source, layout: Layout): DenseTable {
  const { delimiter, firstLine, width, header, nameColumn, numberColumns } = layout;
  const columns = numberColumns.length;
  if (columns === 0) throw new FormatError(source.name, 'there are no columns of numbers.');
  const mostRows = countLines(source) - (header ? 1 : 0);
  checkLimit(source.name, 'rows', mostRows);
  checkLimit(source.name, 'columns', columns);
  // Every cell takes at least a byte, so rows that the file cannot fill will be refused as ragged.
  const capacity = Math.min(mostRows * columns, source.bytes.length + 1);
  checkLimit(source.name, 'entries', capacity);

  const values = new Float64Array(capacity);
  const columnNames = header
    ? numberColumns.map((j) => cleanName(header[j]))
    : countingNames(columns);
  const rowNames: string[] = [];
  const lines: number[] = [];
  const reader = new CellReader(source, delimiter, numberColumns);
  const refuse = ({ cells, line }: Row, problem: string): never => {
    const name = nameColumn === undefined ? '' : cells[nameColumn];
    const row = name ? describeValue(name) : rowNames.length + 1;
    throw new FormatError(source.name, `row ${row} ${problem}`, line);
  };
  const needed = numberColumns[columns - 1] + 1;
  const isComment = ({ marked, cells }: Row): boolean =>
    marked && (cells.length < needed || numberColumns.some((j) => isText(cells[j])));

  let size = 0;
  for (const row of readRows(source, delimiter)) {
    const { cells } = row;
    if (row.line < firstLine || isComment(row)) continue;
    if (cells.length < needed || cells.slice(width).some((cell) => cell !== '')) {
      const advice =
        cells.length < width
          ? 'Fill it up, with NA for a missing value, or remove it.'
          : 'Remove the extra cells, or put quotes around a cell that holds the delimiter.';
      refuse(row, `has ${cells.length} cells where the table has ${width}. ${advice}`);
    }
    for (let k = 0; k < columns; k++) {
      const value = reader.read(row, numberColumns[k]);
      if (value === undefined) {
        const cell = cells[numberColumns[k]];
        const column = header ? describeValue(columnNames[k]) : k + 1;
        const advice =
          numberColumns[k] === 0
            ? 'Correct it, or if that column holds names, set the option `rowNames`.'
            : reader.advice(cell);
        refuse(
          row,
          `has ${describeValue(cell)} in column ${column}, which is not a number. ${advice}`,
        );
      }
      values[size++] = value!;
    }
    rowNames.push(nameColumn === undefined ? '' : cleanName(cells[nameColumn]));
    lines.push(row.line);
  }

  const table: DenseTable = {
    values: size < capacity ? values.slice(0, size) : values,
    shape: [rowNames.length, columns],
    rowNames: distinctNames(source, 'row', rowNames),
    columnNames: distinctNames(source, 'column', columnNames),
  };
  recordLines(table, lines);
  return table;
}

export function parseDelimited(source: Source): DenseTable {
  return readBody(source, findLayout(source));
}
