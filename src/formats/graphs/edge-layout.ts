// Where the header, the two ends and the weight of an edge list are.
import type { Source } from '../source.js';
import { isNumber, isText } from '../text/numbers.js';
import { commonest, findDelimiter, sampleRows, type Row } from '../text/records.js';

export interface EdgeLayout {
  delimiter: string;
  title?: Row;
  header?: Row;
  /** The first edges. Empty if the file does not look like an edge list. */
  body: Row[];
  /** The columns of the two ends, if the header has the usual words for them. */
  ends?: [number, number];
}

const END_HEADINGS = [
  /^((source|from|src|start)([\W_]?(node|id))*|(node|vertex|id|gene|protein)[\W_]?[1a])$/i,
  /^((target|to|dst|dest|end)([\W_]?(node|id))*|(node|vertex|id|gene|protein)[\W_]?[2b])$/i,
];

/** networkx writes attributes as a Python dictionary, of which only the weight is kept. */
export function withoutAttributes(row: Row): Row {
  if (!row.cells[2]?.startsWith('{')) return row;
  const weight = /'weight': *([^ ,}]+)/.exec(row.cells.slice(2).join(' '))?.[1];
  return { ...row, cells: [...row.cells.slice(0, 2), ...(weight ? [weight] : [])] };
}

/** The number of cells, without empty ones at the end. */
export function widthOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

/** Names hold spaces and weights hold commas, so those two are the weaker signs. */
function fitOfDelimiter(cells: string[], delimiter: string): number {
  if (cells[2]?.startsWith('{')) return 2;
  const splitsWeight = delimiter === ',' && /^\S+\s+\S+\s+\d+,\d+$/.test(cells.join());
  return splitsWeight ? 0.25 : delimiter === ' ' ? 0.5 : 1;
}

function findEnds(first: Row, rest: Row[]): [number, number] | undefined {
  const [from, to] = END_HEADINGS.map((word) => first.cells.findIndex((cell) => word.test(cell)));
  const isNode = (j: number): boolean => rest.some(({ cells }) => cells.includes(first.cells[j]));
  const hasNumber = first.cells.some(isNumber);
  return from < 0 || to < 0 || hasNumber || isNode(from) || isNode(to) ? undefined : [from, to];
}

/** Whether a row of words stands over numbered nodes or over weights. */
function isOverNumbers(first: Row, rest: Row[]): boolean {
  const over = first.cells.map(
    (cell, j) =>
      isText(cell) && rest.length > 0 && rest.every(({ cells }) => isNumber(cells[j] ?? '')),
  );
  return (over[0] && over[1]) || over.slice(2).includes(true);
}

export function findEdgeLayout(source: Source): EdgeLayout {
  const delimiter = findDelimiter(source, fitOfDelimiter);
  const rows = sampleRows(source, delimiter)
    .filter((row) => !row.commented)
    .map(withoutAttributes);
  const width = commonest(rows.map(widthOf).reverse());
  const isTitle = (row: Row, i: number): boolean =>
    !row.cells.slice(0, 2).some(isNumber) &&
    widthOf(row) !== width &&
    (widthOf(row) < 2 || widthOf(row) > 3 || rows[i + 1]?.afterBlank);
  // Whatever stands above the usual headings is a title.
  const headed = rows.slice(0, 10).findIndex((row, i) => findEnds(row, rows.slice(i + 1)));
  const start = headed >= 0 ? headed : rows.findIndex((row, i) => !isTitle(row, i));
  if (start < 0 || width < 2) return { delimiter, body: [] };

  const [first, ...rest] = rows.slice(start);
  const title = start > 0 ? rows[0] : undefined;
  return (source.options.header ?? (headed >= 0 || isOverNumbers(first, rest)))
    ? { delimiter, title, header: first, body: rest, ends: findEnds(first, rest) }
    : { delimiter, title, body: [first, ...rest] };
}
