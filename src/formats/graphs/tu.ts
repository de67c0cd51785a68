// The TU Dortmund format: many graphs in one list of edges, with each node's graph in another file.
import { checkLimit, FormatError } from '../errors.js';
import { findMember, TU } from '../folder.js';
import { openSource, type Source } from '../source.js';
import { Lines } from '../text/lines.js';
import type { Graph, InputFile, ParseOptions } from '../types.js';
import { GraphBuilder } from './builder.js';

function readLabels(source: Source, count: number): string[] {
  const lines = new Lines(source);
  const labels: string[] = [];
  for (let words = lines.nextWords(); words; words = lines.nextWords())
    labels.push(words.join(' '));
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
  for (let words = lines.nextWords(); words; words = lines.nextWords()) {
    const id = lines.integer(words.join(' '), "a node's graph");
    const graph = builders.get(id) ?? new GraphBuilder(edges.name);
    builders.set(id, graph);
    graphOfNode.push(graph);
    indexOfNode.push(graph.addNode(String(graphOfNode.length)));
    checkLimit(indicator.name, 'nodes', graphOfNode.length);
  }
  if (builders.size === 0) lines.fail('it lists no nodes. Export it again.');

  lines = new Lines(edges);
  for (let words = lines.nextWords(); words; words = lines.nextWords()) {
    const ends = words.join(' ').split(/[ ,;]+/);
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
