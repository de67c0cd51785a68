// CSV, TSV and their kin.
import { describeValue } from '../../checks/describe.js';
import { checkLimit, FormatError } from '../errors.js';
import { cleanName, countingNames, distinctNames } from '../names.js';
import { note, type Source } from '../source.js';
import { CellReader } from '../text/cell-reader.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { countLines } from '../text/lines.js';
import { isNumber, isText } from '../text/numbers.js';
import { escapeDelimiter, readRows, type Row } from '../text/records.js';
import { scanNumbers } from '../text/scan.js';
import type { DenseTable } from '../types.js';
import { findLayout, type Layout } from './layout.js';
import { recordLines } from './places.js';

/** Whether the last row holds the sums of the rows above it, where it holds anything. */
function endsInSums(values: Float64Array, size: number, columns: number): boolean {
  const last = size - columns;
  const sums = new Float64Array(columns);
  for (let k = 0; k < last; k++) sums[k % columns] += values[k] || 0;
  return (
    last > columns &&
    sums.every((sum, j) => !(Math.abs(values[last + j] - sum) > 1e-3 * Math.abs(sum)))
  );
}

/** Matches the cells before the numbers and captures the name, if the numbers fill the rest. */
function leadPattern({ delimiter, width, nameColumn, numberColumns }: Layout): RegExp | undefined {
  const before = numberColumns[0];
  if (before + numberColumns.length !== width || nameColumn !== (before ? 0 : undefined)) return;
  const mark = escapeDelimiter(delimiter);
  const bare = delimiter === ' ' ? '[^"\\s]+' : `[^"${mark}]*`;
  const name = `(?:"([^"]*)"|(${bare}))${mark}`;
  return new RegExp(before ? `^${name}(?:(?:"[^"]*"|${bare})${mark}){${before - 1}}` : '^', 'u');
}

/** Reads the rows of a table whose layout is known. */
export function readBody(source: Source, layout: Layout): DenseTable {
  const { delimiter, firstLine, width, header, nameColumn, numberColumns } = layout;
  const columns = numberColumns.length;
  checkGuessedEncoding(source);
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
  const isComment = ({ commented, cells }: Row): boolean =>
    commented && (cells.length < needed || numberColumns.some((j) => isText(cells[j])));

  let size = 0;
  // Most lines are a name and plain numbers, and need not be split into cells.
  const plainLead = leadPattern(layout);
  const readPlainLine = (text: string, line: number): boolean => {
    const lead = line >= firstLine && size + columns <= capacity && plainLead?.exec(text);
    if (!lead) return false;
    const output = values.subarray(size, size + columns);
    if (!scanNumbers(text, lead[0].length, delimiter, reader.decimal, output)) return false;
    if (output.every(Number.isNaN)) return false;
    size += columns;
    rowNames.push(cleanName((lead[1] ?? lead[2] ?? '').trim()));
    lines.push(line);
    return true;
  };
  for (const row of readRows(source, delimiter, readPlainLine)) {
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
            : rowNames.length === 0 && !cells.some(isNumber)
              ? 'If this is a second row of headings or of units, remove it.'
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

  if (
    /^(grand )?(totals?|sum):?$/i.test(rowNames.at(-1) ?? '') &&
    endsInSums(values, size, columns)
  ) {
    note(source, `the row of totals on line ${lines.pop()} was left out.`);
    rowNames.pop();
    size -= columns;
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
