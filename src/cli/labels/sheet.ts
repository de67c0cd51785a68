// The layout of a label file: its header, its rows, and the column that names the items.
import { FormatError } from '../../formats/errors.js';
import type { Source } from '../../formats/source.js';
import { checkGuessedEncoding } from '../../formats/text/encoding.js';
import { commonest, findDelimiter, readRows, type Row } from '../../formats/text/records.js';
import type { Finder } from './names.js';

export interface Sheet {
  header?: string[];
  rows: Row[];
  width: number;
  /** Absent if the file names no item. */
  nameColumn?: number;
}

/** The name column is looked for in about this many rows, and in all only if they have none. */
const SEARCHED_ROWS = 2000;

/** Up to the last cell that holds anything. */
const filledWidth = ({ cells }: Row): number => cells.findLastIndex((cell) => cell !== '') + 1;

function rowsOf(source: Source, delimiter: string): Row[] {
  return Array.from(readRows(source, delimiter), (row) => ({
    ...row,
    cells: row.cells.map((cell) => cell.normalize().replace(/\s+/g, ' ')),
  }));
}

/** The column that names the most items. One match is chance, and so are a few repeated numbers. */
function findNameColumn(rows: Row[], width: number, find: Finder): number | undefined {
  const scores = Array.from({ length: width }, (_, column) => {
    const cells = rows.map((row) => row.cells[column] ?? '').filter((cell) => find(cell));
    const distinct = new Set(cells).size;
    const areNumbers = cells.every((cell) => /^\d+$/.test(cell));
    return areNumbers && 2 * distinct < cells.length ? 0 : distinct;
  });
  const best = Math.max(...scores);
  return best > 1 ? scores.indexOf(best) : undefined;
}

/** A header names no item, and none of its cells comes again in its own column. */
function isHeader(row: Row, below: Row[], namesItem: (row: Row) => boolean): boolean {
  const recurs = (cell: string, column: number): boolean =>
    cell !== '' && below.some(({ cells }) => cells[column] === cell);
  return !namesItem(row) && !row.cells.some(recurs);
}

function layOutTable(source: Source, all: Row[], find: Finder): Sheet {
  const body = all.filter(({ commented }) => !commented);
  const usualWidth = commonest(body.map(({ cells }) => cells.length));
  const searched = all.filter((_, k) => k % Math.ceil(all.length / SEARCHED_ROWS) === 0);
  const nameColumn =
    findNameColumn(searched, usualWidth, find) ?? findNameColumn(all, usualWidth, find);
  const namesItem = ({ cells }: Row): boolean =>
    nameColumn !== undefined && find(cells[nameColumn] ?? '') !== undefined;
  const isData = (row: Row): boolean => !row.commented || namesItem(row);

  // Titles come before the first full row.
  const isFull = (row: Row): boolean => row.cells.length >= usualWidth && filledWidth(row) > 1;
  const start = Math.max(
    all.findIndex((row) => isData(row) && (isFull(row) || namesItem(row))),
    0,
  );
  const rows = all.slice(start).filter(isData);
  const above = all[start - 1];
  let header: string[] | undefined;
  if (isHeader(rows[0], rows.slice(1), namesItem)) header = rows.shift()!.cells;
  else if (above?.cells.length === usualWidth && filledWidth(above) > 1) {
    header = above.cells.map((cell) => cell.replace(/^#\s*/, ''));
  } else if (above?.cells.length === usualWidth - 1 && !above.commented) {
    // R leaves the column of row names out of the header.
    header = ['', ...above.cells];
  }

  const width = Math.max(usualWidth, header?.length ?? 0);
  const long = rows.find((row) => filledWidth(row) > width);
  if (long) {
    const problem = `this row has ${filledWidth(long)} cells, and others have ${width}. Put quotes around a cell that holds the delimiter.`;
    throw new FormatError(source.name, problem, long.line);
  }
  return { header, rows, width, nameColumn };
}

export function readSheet(source: Source, find: Finder): Sheet {
  checkGuessedEncoding(source);
  // Classes hold spaces and commas, so it takes most lines to make either the delimiter.
  const delimiter = findDelimiter(source, (_, mark) => (mark === ' ' ? 0.4 : 1));
  const all = rowsOf(source, delimiter);
  const body = all.filter(({ commented }) => !commented);
  if (body.length === 0) throw new FormatError(source.name, 'it holds no labels.');
  const isTable = body.filter((row) => filledWidth(row) > 1).length > (delimiter === ' ' ? 0 : 1);
  const sheet = isTable ? layOutTable(source, all, find) : undefined;
  if (sheet && (delimiter !== ' ' || sheet.nameColumn !== undefined)) return sheet;
  // One class on each line.
  const lines = delimiter === ' ' ? rowsOf(source, '\t') : all;
  return { rows: lines.filter(({ commented }) => !commented), width: 1 };
}
