// What a table or a text file stands for: points, distances, edges or an adjacency matrix.
import { FormatError } from './errors.js';
import type { EdgeLayout } from './graphs/edge-rows.js';
import { EDGE_EXTENSIONS, widthOf } from './graphs/edge-rows.js';
import { isDictionary } from './graphs/python.js';
import { leadingText, note, type Source } from './source.js';
import { findAxes, SCAN_EXTENSIONS } from './tables/coordinates.js';
import { isSparse } from './tables/shape.js';
import { isNumber, isText } from './text/numbers.js';
import type { Table, TABLE_KINDS } from './types.js';

export type TableKind = (typeof TABLE_KINDS)[number];
type KindOfTable = Exclude<TableKind, 'edges'>;

const isDecimal = (cell = ''): boolean => isNumber(cell) && !Number.isInteger(Number(cell));
const hasAxes = (header: string[]): boolean => findAxes(header, [...header.keys()]).length > 0;

/** Whether the first rows are those of a matrix with a zero diagonal, perhaps behind names. */
function startsLikeMatrix({ body }: EdgeLayout): boolean {
  const isBehind = (names: number): boolean =>
    body.every(
      (row, i) => isNumber(row.cells[i + names] ?? '') && !/[1-9]/.test(row.cells[i + names]),
    );
  const isSquare = body.every((row) => widthOf(row) === body.length);
  return (
    (isSquare && isBehind(0)) ||
    (body.length > 2 && widthOf(body[0]) > 3 && (isBehind(0) || isBehind(1)))
  );
}

/** Whether the text can be nothing but a graph's edges. */
function isCertainlyEdges(source: Source, layout: EdgeLayout): boolean {
  const { header, body, ends, isAdjacencyList } = layout;
  if (EDGE_EXTENSIONS.test(source.extension) || isAdjacencyList) return true;
  if (/^#\s*FromNodeId/m.test(leadingText(source.bytes))) return true;
  if (body.length === 0 || (header && hasAxes(header.cells))) return false;
  if (body.some(({ cells }) => isDictionary(cells.at(-1)))) return true;
  if (ends && /^(source|from|src)/i.test(header!.cells[ends[0]])) return !startsLikeMatrix(layout);
  const [from, to] = ends ?? [0, 1];
  const isOfWords = body.every(({ cells }) => isText(cells[from] ?? '') && isText(cells[to] ?? ''));
  return isOfWords && (ends !== undefined || body.every((row) => widthOf(row) <= 3));
}

/** Whether a text file is an edge list. What is `stated` settles only what the file leaves open. */
export function isEdgeList(source: Source, layout: EdgeLayout, stated?: TableKind): boolean {
  const { header, body, ends } = layout;
  if (isCertainlyEdges(source, layout)) return true;
  if ((stated ?? 'edges') !== 'edges' || (header && hasAxes(header.cells))) return false;
  const [from, to] = ends ?? [0, 1];
  if (body.some(({ cells }) => isDecimal(cells[from]) || isDecimal(cells[to]))) return false;
  const isWide = body.some((row) => widthOf(row) > 3);
  if (stated) return !(isWide && startsLikeMatrix(layout));
  if (ends) return !startsLikeMatrix(layout);
  const isNumbered = body.every(({ cells }) => /^\d+ \d+$/.test(`${cells[0]} ${cells[1]}`));
  if (body.length === 0 || isWide || !isNumbered || startsLikeMatrix(layout)) return false;
  if (header?.cells.some((cell) => /^x$/i.test(cell))) return false;
  throw new FormatError(
    source.name,
    'these whole numbers could be edges or coordinates. Set the option `kind` to edges or points.',
  );
}

/** Whether the rows and the columns have the same names, in any order. */
export function sharesNames({ rowNames, columnNames }: Table): boolean {
  const names = new Set(rowNames);
  return rowNames.length === columnNames.length && columnNames.every((name) => names.has(name));
}

const isUnnamed = (names: string[]): boolean => names.every((name, i) => name === String(i + 1));

function isSymmetric({ values, shape: [size] }: Table): boolean {
  return values.every((value, k) => value === values[(k % size) * size + Math.floor(k / size)]);
}

function guessSquareKind(source: Source, table: Table, hasZeroDiagonal: boolean): KindOfTable {
  const { values, rowNames } = table;
  const zeros = values.reduce((count, value) => count + Number(value === 0), 0);
  const couldBeNodes = isUnnamed(rowNames) ? isSymmetric(table) : sharesNames(table);
  if (!hasZeroDiagonal && !couldBeNodes) return 'points';
  if (hasZeroDiagonal && values.every((value) => value === 0 || value === 1)) return 'adjacency';
  if (2 * zeros > values.length) {
    note(
      source,
      'this square table is mostly zeros, so it was read as an adjacency matrix. If it is none, set the option `kind`.',
    );
    return 'adjacency';
  }
  if (hasZeroDiagonal && zeros > rowNames.length) {
    note(
      source,
      'this table was read as distances. If a zero means that there is no edge, set the option `kind` to adjacency.',
    );
  }
  return hasZeroDiagonal ? 'distances' : 'points';
}

/** The kind of a table that is no edge list. What is `stated` settles only what the file leaves open. */
export function kindOfTable(source: Source, table: Table, stated?: TableKind): KindOfTable {
  const [rows, columns] = table.shape;
  const isNamedAlike = sharesNames(table) && !isUnnamed(table.rowNames);
  if (SCAN_EXTENSIONS.test(source.extension) || (hasAxes(table.columnNames) && !isNamedAlike))
    return 'points';
  const wanted = stated === 'edges' ? undefined : stated;
  if (rows !== columns) return wanted ?? 'points';
  if (isSparse(table)) return 'adjacency';
  const hasZeroDiagonal = table.rowNames.every((_, i) => table.values[i * rows + i] === 0);
  const isMatrix = isNamedAlike && hasZeroDiagonal;
  if (wanted && !(wanted === 'points' && isMatrix)) return wanted;
  return guessSquareKind(source, table, hasZeroDiagonal);
}
