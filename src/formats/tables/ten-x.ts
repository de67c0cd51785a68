// Cell Ranger's folder: a Matrix Market file, and the names of its rows and columns.
import { FormatError } from '../errors.js';
import { findMember, TEN_X } from '../folder.js';
import { cleanName, distinctNames } from '../names.js';
import { note, openSource, type Source } from '../source.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { readRows } from '../text/records.js';
import type { InputFile, ParseOptions, Table } from '../types.js';
import { parseMatrixMarket } from './matrix-market.js';

function readNames(source: Source, what: string, column: number, count: number): string[] {
  checkGuessedEncoding(source);
  // A spreadsheet may have saved the file with another separator.
  const [firstLine] = readRows(source, '\t');
  const separator = firstLine?.cells.length === 1 && /[;,]/.exec(firstLine.cells[0])?.[0];
  const names = Array.from(readRows(source, (column > 0 && separator) || '\t'), ({ cells }) =>
    cleanName(cells[column] || cells[0]),
  );
  if (names.length !== count) {
    throw new FormatError(
      source.name,
      `it has ${names.length} names, but the matrix has ${count} ${what}s. Give it one line for ` +
        'each, with no header, and take all three files from the same run.',
    );
  }
  return distinctNames(source, what, names);
}

/** Rows are named by gene symbol, as in Seurat and Scanpy. */
export function parseTenX(files: readonly InputFile[], options: ParseOptions): Table {
  const [matrix, features, barcodes] = Object.values(TEN_X).map((role) => {
    const file = findMember(files, role);
    return file && openSource(file, { encoding: options.encoding, onNote: options.onNote });
  });
  if (!matrix) {
    const problem = 'several files make one table only as a 10x folder, which has a matrix.mtx.';
    throw new FormatError(files[0].name, problem);
  }
  const table = parseMatrixMarket(matrix);
  if (features) table.rowNames = readNames(features, 'row', 1, table.shape[0]);
  else note(matrix, 'there is no features.tsv beside it, so the rows are numbered.');
  if (barcodes) table.columnNames = readNames(barcodes, 'column', 0, table.shape[1]);
  else note(matrix, 'there is no barcodes.tsv beside it, so the columns are numbered.');
  return table;
}
