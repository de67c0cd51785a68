// networkx's adjacency lists: a node and its neighbours on one line, or on a line each.
import { describeValue } from '../../checks/describe.js';
import { CUT_SHORT, FormatError } from '../errors.js';
import { leadingText, type Source } from '../source.js';
import type { Row } from '../text/records.js';
import type { Graph } from '../types.js';
import { readEdgeRows, widthOf, type EdgeSyntax } from './edge-rows.js';
import { attributeReader } from './edge-weights.js';
import { NamedEdges } from './named-edges.js';
import { isDictionary } from './python.js';

/** networkx heads these files, and no edge list, with the program and then the time. */
const TIME_STAMP = /^(\xef\xbb\xbf)?#.*[\r\n]+# GMT \w{3} \w{3} /;

function* readUncommented(source: Source, syntax: EdgeSyntax): Generator<Row, void> {
  for (const row of readEdgeRows(source, syntax)) if (!row.commented) yield row;
}

/** Whether a line has a neighbour and its attributes, below a node and its number of neighbours. */
function isMultiline(sample: Row[]): boolean {
  const isNeighbour = ({ cells }: Row): boolean => cells.length === 2 && isDictionary(cells[1]);
  return sample.some(isNeighbour) && sample.every((row) => widthOf(row) === 2);
}

/** Whether every node starts just one line, in lines of many lengths. */
function listsEachNodeOnce(source: Source, syntax: EdgeSyntax): boolean {
  const starts = new Set<string>();
  const neighbours = new Set<string>();
  const widths = new Set<number>();
  for (const row of readUncommented(source, syntax)) {
    const [node, ...rest] = row.cells.slice(0, widthOf(row));
    if (starts.has(node)) return false;
    starts.add(node);
    widths.add(rest.length);
    for (const neighbour of rest) neighbours.add(neighbour);
  }
  return (
    widths.size > 1 &&
    [...widths].some((count) => count > 1) &&
    [...neighbours].every((node) => starts.has(node))
  );
}

/** `sample` is the first rows that are not comments. */
export function isAdjacencyList(source: Source, syntax: EdgeSyntax, sample: Row[]): boolean {
  if (source.extension.endsWith('adjlist') || TIME_STAMP.test(leadingText(source.bytes)))
    return true;
  if (isMultiline(sample)) return true;
  return new Set(sample.map(widthOf)).size > 1 && listsEachNodeOnce(source, syntax);
}

function addMultiline(source: Source, rows: Iterable<Row>, sample: Row[], graph: NamedEdges): void {
  const readWeight = attributeReader(source, sample);
  let node = '';
  let neighboursLeft = 0;
  for (const { cells, line } of rows) {
    const [name, second = ''] = cells;
    if (neighboursLeft > 0 ? !isDictionary(second) : !/^\d+$/.test(second)) {
      const wanted =
        neighboursLeft > 0
          ? `a neighbour of ${describeValue(node)} and its attributes`
          : 'a node and its number of neighbours';
      throw new FormatError(source.name, `this line must hold ${wanted}. ${CUT_SHORT}`, line);
    }
    if (neighboursLeft === 0) {
      node = name;
      neighboursLeft = Number(second);
      graph.addNode(node);
      continue;
    }
    const cell = readWeight(second);
    if (cell !== undefined && !Number.isFinite(Number(cell))) {
      const problem = `the edge of ${describeValue(node)} has ${describeValue(cell)} for a weight. Give it a number.`;
      throw new FormatError(source.name, problem, line);
    }
    graph.add(node, name, cell === undefined ? undefined : Number(cell));
    neighboursLeft--;
  }
  if (neighboursLeft > 0) {
    throw new FormatError(
      source.name,
      `it ends among the neighbours of ${describeValue(node)}. ${CUT_SHORT}`,
    );
  }
}

export function parseAdjacencyList(source: Source, syntax: EdgeSyntax, sample: Row[]): Graph {
  const graph = new NamedEdges(source);
  const rows = readUncommented(source, syntax);
  if (isMultiline(sample) || source.extension === 'multiline_adjlist') {
    addMultiline(source, rows, sample, graph);
    return graph.finish();
  }
  for (const { cells } of rows) {
    const [node, ...neighbours] = cells.filter((cell) => cell !== '');
    graph.addNode(node);
    for (const neighbour of neighbours) graph.add(node, neighbour);
  }
  return graph.finish();
}
