// Where the header and the two ends of an edge list are.
import type { Source } from '../source.js';
import { isNumber, isText } from '../text/numbers.js';
import { commonest, sampleRows, type Row } from '../text/records.js';
import { isAdjacencyList } from './adjacency-list.js';
import { findEdgeSyntax, readEdgeRows, widthOf, type EdgeLayout } from './edge-rows.js';
import { isDictionary } from './python.js';

const END_HEADINGS = [
  /^((source|from|src|start)([\W_]?(node|id))*|(node|vertex|id|gene|protein)[\W_]?[1a])$/i,
  /^((target|to|dst|dest|end)([\W_]?(node|id))*|(node|vertex|id|gene|protein)[\W_]?[2b])$/i,
];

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

/** A header in the comment above the first edge, as in SNAP's '# FromNodeId ToNodeId'. */
function findCommentedHeader(sample: Row[], body: Row[]): Pick<EdgeLayout, 'header' | 'ends'> {
  const comment = sample[sample.indexOf(body[0]) - 1];
  if (!comment?.commented) return {};
  const [first, ...rest] = comment.cells;
  const header = { ...comment, cells: [first.replace(/^\W+/, ''), ...rest].filter(Boolean) };
  const ends = findEnds(header, body);
  return ends && widthOf(header) === widthOf(body[0]) ? { header, ends } : {};
}

export function findEdgeLayout(source: Source): EdgeLayout {
  const syntax = findEdgeSyntax(source);
  const sample = sampleRows(readEdgeRows(source, syntax));
  const rows = sample.filter((row) => !row.commented);
  if (isAdjacencyList(source, syntax, rows))
    return { ...syntax, isAdjacencyList: true, body: rows };
  const width = commonest(rows.map(widthOf).reverse());
  const isTitle = (row: Row, i: number): boolean =>
    !row.cells.slice(0, 2).some(isNumber) &&
    !isDictionary(row.cells.at(-1)) &&
    widthOf(row) !== width &&
    (widthOf(row) < 2 || widthOf(row) > 3 || rows[i + 1]?.afterBlank);
  // Whatever stands above the usual headings is a title.
  const headed = rows.slice(0, 10).findIndex((row, i) => findEnds(row, rows.slice(i + 1)));
  const start = headed >= 0 ? headed : rows.findIndex((row, i) => !isTitle(row, i));
  if (start < 0 || width < 2) return { ...syntax, body: [] };

  const [first, ...rest] = rows.slice(start);
  const title = start > 0 ? rows[0] : undefined;
  if (source.options.header ?? (headed >= 0 || isOverNumbers(first, rest))) {
    return { ...syntax, title, header: first, body: rest, ends: findEnds(first, rest) };
  }
  const body = [first, ...rest];
  return { ...syntax, title, body, ...findCommentedHeader(sample, body) };
}
