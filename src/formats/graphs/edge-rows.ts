// The lines of an edge list as cells, whether a spreadsheet or networkx wrote them.
import type { Source } from '../source.js';
import { isNumber } from '../text/numbers.js';
import { DELIMITERS, findDelimiter, readRows, sampleLines, type Row } from '../text/records.js';
import { isDictionary, splitOutsideBrackets } from './python.js';

export const EDGE_EXTENSIONS = /^(edges|edgelist|weighted_edgelist|el|ncol|(multiline_)?adjlist)$/;

export interface EdgeSyntax {
  delimiter: string;
  /** Whether cells may be Python's tuples and dictionaries, which hold delimiters but no quotes. */
  isPython: boolean;
}

export interface EdgeLayout extends EdgeSyntax {
  /** Whether a line lists a node's neighbours, and not one edge. */
  isAdjacencyList?: boolean;
  title?: Row;
  header?: Row;
  /** The first edges. Empty if the file does not look like an edge list. */
  body: Row[];
  /** The columns of the two ends, if the header has the usual words for them. */
  ends?: [number, number];
}

/** A comment after an edge. A name may start with # too, but then no space follows. */
const TRAILING_COMMENT = /\s#(\s.*)?$/s;

/** Names hold spaces and weights hold commas, so those two are the weaker signs. */
function fitOfDelimiter(cells: string[], delimiter: string): number {
  if (/\s#\s/.test(cells[0])) return 0;
  const splitsWeight = delimiter === ',' && /^\S+\s+\S+\s+\d+,\d+$/.test(cells.join());
  return splitsWeight ? 0.25 : delimiter === ' ' ? 0.5 : 1;
}

/** A dictionary or a bracket in a comment is none of the edge's. */
function splitPython(text: string, delimiter: string): string[] | undefined {
  return (
    splitOutsideBrackets(text.replace(TRAILING_COMMENT, ''), delimiter) ??
    splitOutsideBrackets(text, delimiter)
  );
}

export function findEdgeSyntax(source: Source): EdgeSyntax {
  const lines = sampleLines(source).filter(
    (text) => /[({]/.test(text) && !/^\s*"|"\s*$/.test(text),
  );
  const stated = source.options.delimiter;
  const isPythonUnder = (delimiter: string): boolean =>
    lines.some((text) => {
      const cells = splitPython(text, delimiter) ?? [];
      const hasTuple = cells.slice(0, 2).some((cell) => /^(frozenset)?\([^"]*,.*\)$/.test(cell));
      const isQuoted = cells.some((cell) => cell.startsWith('"'));
      return cells.length > 1 && !isQuoted && (hasTuple || isDictionary(cells.at(-1)));
    });
  const delimiter = (stated ? [stated] : DELIMITERS).find(isPythonUnder);
  return delimiter
    ? { delimiter, isPython: true }
    : { delimiter: findDelimiter(source, fitOfDelimiter), isPython: false };
}

function removeComment(cells: string[], delimiter: string, extension: string): void {
  const at = cells.findIndex((cell, j) => (j > 0 || delimiter !== ' ') && cell.includes('#'));
  if (at < 1) return;
  if (delimiter === ' ') {
    // Not a node such as #tag, a colour, or a spreadsheet's error in place of a weight.
    const start = cells.findIndex(
      (cell, j) => j > 1 && /^#(?![\da-f]{6}$|N\/A$|[A-Z/0]+[!?]$)/i.test(cell),
    );
    if (start > 0) cells.length = start;
    return;
  }
  // In a spreadsheet, 'Room # 5' is a name.
  const rest = cells[at].replace(/(^|\s)#(\s.*)?$/s, '').trim();
  if (
    rest !== cells[at] &&
    (EDGE_EXTENSIONS.test(extension) || isNumber(rest) || (!rest && at > 1))
  ) {
    cells.splice(at, Infinity, rest);
  }
}

export function* readEdgeRows(source: Source, syntax: EdgeSyntax): Generator<Row, void> {
  const { delimiter, isPython } = syntax;
  const split = isPython ? (text: string) => splitPython(text, delimiter) : undefined;
  for (const row of readRows(source, delimiter, undefined, split)) {
    if (!row.commented && !isDictionary(row.cells.at(-1))) {
      removeComment(row.cells, delimiter, source.extension);
    }
    yield row;
  }
}

/** The number of cells, without empty ones at the end. */
export function widthOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}
