// One edge a line: two node names and perhaps a weight.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import { CellReader } from '../text/cell-reader.js';
import { checkGuessedEncoding } from '../text/encoding.js';
import { isText, parseNumber } from '../text/numbers.js';
import { commonest } from '../text/records.js';
import type { Graph } from '../types.js';
import { parseAdjacencyList } from './adjacency-list.js';
import { findEdgeLayout } from './edge-layout.js';
import { readEdgeRows, widthOf } from './edge-rows.js';
import { attributeReader, findWeightColumn } from './edge-weights.js';
import { NamedEdges } from './named-edges.js';
import { isDictionary } from './python.js';

export function parseEdgeList(source: Source, layout = findEdgeLayout(source)): Graph {
  const { delimiter, title, header, body, ends = [0, 1] } = layout;
  if (body.length === 0) {
    throw new FormatError(source.name, 'no edges were found. Put two node names on each line.');
  }
  checkGuessedEncoding(source);
  if (layout.isAdjacencyList) return parseAdjacencyList(source, layout, body);
  if (title) note(source, `line ${title.line} was taken for a title, and passed over.`);
  const hasAttributes = !header && body.some(({ cells }) => isDictionary(cells.at(-1)));
  const readAttribute = hasAttributes ? attributeReader(source, body) : undefined;
  const weightColumn = hasAttributes ? undefined : findWeightColumn(source, layout);
  const usualWidth = header?.cells.length ?? commonest(body.map(({ cells }) => cells.length));
  // networkx writes a weight only for the edges that have one.
  const width = hasAttributes ? 3 : Math.max(usualWidth, (weightColumn ?? 0) + 1);
  const reader = new CellReader(
    source,
    delimiter,
    weightColumn === undefined ? [] : [weightColumn],
  );
  const graph = new NamedEdges(source);
  // The first line that starts like a comment, but has as many cells as an edge.
  let doubtfulLine: number | undefined;
  for (const row of readEdgeRows(source, layout)) {
    if (row.line < body[0].line) continue;
    if (row.commented) {
      if (widthOf(row) === width) doubtfulLine ??= row.line;
      continue;
    }
    const [from = '', to = ''] = ends.map((j) => row.cells[j]);
    const refuse = (problem: string): never => {
      throw new FormatError(
        source.name,
        `the edge of ${describeValue(from || to)} ${problem}`,
        row.line,
      );
    };
    if (!from || !to) refuse('lacks an end. Put two node names on each line.');
    if (widthOf(row) > width) {
      refuse(
        `has ${widthOf(row)} cells where the list has ${width}. Give every edge the same cells, and use a delimiter that no name holds.`,
      );
    }
    let cell = weightColumn === undefined ? undefined : row.cells[weightColumn];
    let weight = cell ? reader.read(row, weightColumn!) : undefined;
    if (readAttribute && row.cells[2]) {
      cell = isDictionary(row.cells[2]) ? readAttribute(row.cells[2]) : row.cells[2];
      weight = cell === undefined ? undefined : parseNumber(cell, '.');
    }
    const isExpected = cell !== undefined || (header && weightColumn !== undefined);
    if (isExpected && !Number.isFinite(weight)) {
      refuse(
        `has ${cell ? describeValue(cell) : 'nothing'} for a weight. Give every edge a number.`,
      );
    }
    graph.add(from, to, weight);
  }
  if (doubtfulLine)
    note(
      source,
      `line ${doubtfulLine} was taken for a comment. If it is an edge, quote its first name.`,
    );
  const result = graph.finish();
  // A first edge between two words that never come again may have been a header.
  const isFirstApart =
    result.edges.length > 2 && result.edges.slice(1).every(([a, b]) => a > 1 && b > 1);
  if (
    isFirstApart &&
    !header &&
    !layout.isPython &&
    source.options.header === undefined &&
    result.nodes.slice(0, 2).every(isText)
  ) {
    note(
      source,
      `line ${body[0].line} was read as an edge. If it is a header, set the option \`header\`.`,
    );
  }
  return result;
}
