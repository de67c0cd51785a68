// The TU Dortmund format: many graphs in one list of edges, with each node's graph in another file.
import { checkLimit, FormatError } from '../errors.js';
import { findMember, TU } from '../folder.js';
import { openSource, type Source } from '../source.js';
import { Lines } from '../text/lines.js';
import { DECLARATION, SPREADSHEET_ERROR } from '../text/records.js';
import type { Graph, InputFile, ParseOptions } from '../types.js';
import { GraphBuilder } from './builder.js';

/** What comes before a comment: quoted text, and anything else but a #. */
const BEFORE_COMMENT = /^(?:"[^"]*"|[^#])*/;
const STARTS_WITH_ERROR = new RegExp(`^"?(${SPREADSHEET_ERROR.source})`);

/** The next line that holds anything, without its quotes, its comment and its empty last cells. */
function nextRow(lines: Lines): string | undefined {
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    if (lines.number === 1 && DECLARATION.test(line)) continue;
    const text = line.includes('#') ? BEFORE_COMMENT.exec(line)![0] : line;
    const error = STARTS_WITH_ERROR.exec(
      text.includes('#') ? text.trim() : line.slice(text.length),
    );
    if (error) lines.fail(`${error[1]} is a spreadsheet's error. Correct that cell.`);
    const row = text
      .replace(/=?"([^"]*)"/g, '$1')
      .replace(/(?<![\s,;])[\s,;]+$/, '')
      .trim();
    if (row) return row;
  }
  return undefined;
}

function readLabels(source: Source, count: number): string[] {
  const lines = new Lines(source);
  const labels: string[] = [];
  for (let row = nextRow(lines); row; row = nextRow(lines)) labels.push(row.replace(/\s+/g, ' '));
  if (labels.length === count) return labels;
  const problem = `it has ${labels.length} labels for ${count} graphs. Give it one line for each.`;
  throw new FormatError(source.name, problem);
}

/** Nodes are named by their numbers in the files. */
export function parseTu(files: readonly InputFile[], options: ParseOptions): Graph[] {
  const [edges, indicator, labels] = Object.values(TU).map((role) => {
    const file = findMember(files, role);
    return file && openSource(file, options);
  });
  if (!edges || !indicator) {
    const problem = 'a TU collection needs both NAME_A.txt and NAME_graph_indicator.txt.';
    throw new FormatError(files[0].name, problem);
  }

  const builders = new Map<number, GraphBuilder>();
  const graphOfNode: GraphBuilder[] = [];
  const indexOfNode: number[] = [];
  let lines = new Lines(indicator);
  for (let row = nextRow(lines); row; row = nextRow(lines)) {
    const id = lines.integer(row, "a node's graph");
    const graph = builders.get(id) ?? new GraphBuilder(edges.name);
    builders.set(id, graph);
    graphOfNode.push(graph);
    indexOfNode.push(graph.addNode(String(graphOfNode.length)));
    checkLimit(indicator.name, 'nodes', graphOfNode.length);
  }
  if (builders.size === 0) lines.fail('it lists no nodes. Export it again.');

  lines = new Lines(edges);
  for (let row = nextRow(lines); row; row = nextRow(lines)) {
    const ends = row.split(/[\s,;|]+/);
    const [from, to] = [0, 1].map(
      (k) => lines.integer(ends[k], 'a node', 1, graphOfNode.length) - 1,
    );
    if (graphOfNode[from] !== graphOfNode[to]) {
      lines.fail(
        `nodes ${from + 1} and ${to + 1} are in different graphs. Take both files from one data set.`,
      );
    }
    graphOfNode[from].addEdge(indexOfNode[from], indexOfNode[to]);
  }

  const graphs = [...builders].sort(([a], [b]) => a - b).map(([, graph]) => graph.finish());
  if (labels) {
    for (const [i, label] of readLabels(labels, graphs.length).entries()) graphs[i].label = label;
  }
  return graphs;
}
