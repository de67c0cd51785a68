// Reads the ways of writing a graph into numbered nodes and edges.
import { isList } from '../checks/read-array.js';
import { describeValue } from '../checks/describe.js';
import { checkNumber } from '../checks/options.js';
import { has } from '../checks/read-array.js';
import type { Edges } from './network.js';

/** @inline */
export type NodeName = string | number;

/**
 * Two nodes, and perhaps a length.
 *
 * @inline
 */
type Edge = ArrayLike<NodeName> | { source: NodeName; target: NodeName; weight?: number };

/** As much of a graphology graph as is read. */
interface GraphologyGraph {
  nodes(): string[];
  forEachEdge(
    visit: (key: string, attributes: { weight?: unknown }, source: string, target: string) => void,
  ): void;
}

/**
 * Where the nodes are strings, a number in an edge is an index into them.
 *
 * @inline
 */
interface ListedGraph {
  nodes?: readonly NodeName[];
  edges: readonly Edge[];
  weights?: ArrayLike<number>;
}

/** Edges are undirected, and their weights are lengths. */
export type GraphInput = readonly Edge[] | ListedGraph | GraphologyGraph;

export function readGraph(
  caller: string,
  input: GraphInput,
  weighted: boolean,
): Edges & { nodes: NodeName[] } {
  const { nodes: listed, edges, weights } = toListed(caller, input);
  if (weights && weights.length !== edges.length) {
    throw new RangeError(
      `${caller}: there are ${edges.length} edges but ${weights.length} weights`,
    );
  }
  const triples = Array.from(edges, (edge, index) => readEdge(caller, edge, index));
  const nodes = listed ? [...listed] : namesIn(triples);
  if (nodes.length === 0) throw new RangeError(`${caller}: the graph has no nodes`);
  const numbers = new Map(nodes.map((name, i) => [String(name), i]));
  const byIndex = listed?.every((name) => typeof name !== 'number');
  const ends: number[] = [];
  const lengths = triples.map(([source, target, weight = 1], index) => {
    for (const name of [source, target]) {
      const node = byIndex && typeof name === 'number' ? name : numbers.get(String(name));
      if (node === undefined || !(node in nodes)) {
        throw new RangeError(
          `${caller}: edges[${index}] names ${describeValue(name)}, which is not one of the ${nodes.length} nodes`,
        );
      }
      ends.push(node);
    }
    const length = weights ? weights[index] : weight;
    return weighted ? checkNumber(caller, `the weight of edges[${index}]`, length, { min: 0 }) : 1;
  });
  return { nodes, ends, lengths: lengths.some((length) => length !== 1) ? lengths : undefined };
}

function toListed(caller: string, input: unknown): ListedGraph {
  if (Array.isArray(input)) return { edges: input };
  if (has(input, 'forEachEdge')) {
    const graph = input as GraphologyGraph;
    const edges: Edge[] = [];
    graph.forEachEdge((_, { weight }, source, target) => {
      edges.push({ source, target, weight: weight as number });
    });
    return { nodes: graph.nodes(), edges };
  }
  if (has(input, 'edges') && Array.isArray(input.edges)) return input as ListedGraph;
  throw new TypeError(
    `${caller}: graph must be a list of edges, { nodes, edges } or a graphology graph, ` +
      `not ${describeValue(input)}`,
  );
}

type Triple = [source: NodeName, target: NodeName, weight?: unknown];

function readEdge(caller: string, edge: Edge, index: number): Triple {
  const { source, target, weight } = Object(edge);
  const parts = isList(edge) ? Array.from(edge) : [source, target, weight];
  const isName = (name: unknown): boolean => typeof name === 'string' || Number.isFinite(name);
  if (parts.length <= 3 && isName(parts[0]) && isName(parts[1])) return parts as Triple;
  throw new TypeError(
    `${caller}: edges[${index}] must be [source, target] or [source, target, weight], with ` +
      `strings or numbers for nodes, not ${describeValue(edge)}`,
  );
}

/** In order of appearance, except that numbers are sorted, so that node i gets row i. */
function namesIn(edges: Triple[]): NodeName[] {
  const names = edges.flatMap(([source, target]) => [source, target]);
  const distinct = [...new Map(names.map((name) => [String(name), name])).values()];
  return distinct.every((name) => typeof name === 'number')
    ? distinct.sort((i, j) => i - j)
    : distinct;
}
