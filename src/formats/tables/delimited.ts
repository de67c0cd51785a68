// CSV, TSV and their kin.
import { describeValue } from '../../checks/describe.js';
import { checkLimit, FormatError } from '../errors.js';
import { cleanName, distinctNames } from '../names.js';
import type { Source } from '../source.js';
import { CellReader } from '../text/cell-reader.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { countLines, Lines } from '../text/lines.js';
import { isNumber, isText } from '../text/numbers.js';
import { readRows, type Row } from '../text/records.js';
import type { DenseTable } from '../types.js';
import { listColumns } from './column-options.js';
import { SCAN_EXTENSIONS } from './coordinates.js';
import { axisOf } from './headings.js';
import { findLayout, isPointCount, type Layout } from './layout.js';
import { recordLines } from './places.js';
import { plainLineScanner } from './plain-lines.js';
import { nameOfRow } from './row-names.js';
import { withoutSummaryRows } from './summary-rows.js';

/** Reads the rows of a table whose layout is known. */
export function readBody(source: Source, layout: Layout): DenseTable {
  const { delimiter, firstLine, width, header, hasHeader, naming, numberColumns } = layout;
  const columns = numberColumns.length;
  checkGuessedEncoding(source);
  if (columns === 0) throw new FormatError(source.name, 'there are no columns of numbers.');
  const mostRows = countLines(source) - (hasHeader ? 1 : 0);
  checkLimit(source.name, 'rows', mostRows);
  checkLimit(source.name, 'columns', columns);
  // Every cell takes at least a byte, so rows that the file cannot fill will be refused as ragged.
  const capacity = Math.min(mostRows * columns, source.bytes.length + 1);
  checkLimit(source.name, 'entries', capacity);

  const values = new Float64Array(capacity);
  const columnNames = numberColumns.map((j) => cleanName(header[j]));
  const rowNames: string[] = [];
  const lines: number[] = [];
  const reader = new CellReader(source, delimiter, numberColumns);
  const refuse = ({ cells, line }: Row, problem: string): never => {
    const name = nameOfRow(naming, cells);
    const row = name ? describeValue(name) : rowNames.length + 1;
    throw new FormatError(source.name, `row ${row} ${problem}`, line);
  };
  const needed = numberColumns[columns - 1] + 1;
  const isComment = ({ commented, cells }: Row): boolean =>
    commented && (cells.length < needed || numberColumns.some((j) => isText(cells[j])));

  let size = 0;
  // Most lines are a name and plain numbers, and need not be split into cells.
  const scanLine = plainLineScanner(layout);
  const readPlainLine = (text: string, line: number): boolean => {
    if (!scanLine || line < firstLine || size + columns > capacity) return false;
    const name = scanLine(text, reader.decimal, values.subarray(size, size + columns));
    if (name === undefined) return false;
    size += columns;
    rowNames.push(cleanName(name));
    lines.push(line);
    return true;
  };
  for (const row of readRows(source, delimiter, readPlainLine)) {
    const { cells } = row;
    if (row.line < firstLine || isComment(row) || (width > 1 && isPointCount(source, row)))
      continue;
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
        const column = listColumns([numberColumns[k]], header);
        const advice =
          rowNames.length === 0 && !cells.some(isNumber)
            ? 'If this is a second row of headings or of units, remove it.'
            : numberColumns[k] === 0 &&
                !axisOf(header[0]) &&
                !SCAN_EXTENSIONS.test(source.extension)
              ? 'Correct it, or if that column holds names, set the option `rowNames`.'
              : `${reader.advice(cell)} If the column is not data, name it in the option \`dropColumns\`.`;
        refuse(
          row,
          `has ${describeValue(cell)} in column ${column}, which is not a number. ${advice}`,
        );
      }
      values[size++] = value!;
    }
    rowNames.push(cleanName(nameOfRow(naming, cells)));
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
  return withoutSummaryRows(source, readBody(source, findLayout(source)));
}

/** A chemist's XYZ file has a count, a line of free text, and then an element on each line. */
function isMolecule(source: Source): boolean {
  const lines = new Lines(source);
  const top = [lines.next(), lines.next(), lines.next()];
  return (
    source.extension === 'xyz' &&
    /^\s*\d+\s*$/.test(top[0] ?? '') &&
    /^\s*[A-Z][a-z]?\s+[-\d.]/.test(top[2] ?? '')
  );
}

/** As `parseDelimited`, but what is not a coordinate is left out. */
export function parsePoints(file: Source): DenseTable {
  const options = { ...file.options };
  if (isMolecule(file)) options.skipLines ??= 2;
  const source = { ...file, options };
  return withoutSummaryRows(source, readBody(source, findLayout(source, true)));
}
