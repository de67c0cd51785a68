import { checkBoolean, checkOptions } from '../checks/options.js';
import { buildNetwork, pathGeometry } from './network.js';
import type { ComponentOptions } from './network.js';
import { readGraph } from './read-graph.js';
import type { GraphInput, NodeName } from './read-graph.js';
import { roundingOf, SAMPLE_OPTIONS, sampleSpace } from './sample.js';
import type { Geometry, SampledSpace, SampleOptions } from './sample.js';

export interface GraphOptions extends SampleOptions, ComponentOptions {
  /** False counts hops even where the edges have weights. */
  weighted?: boolean;
}

export interface GraphSpace extends SampledSpace {
  /** The name of the node in each row of `cost`. */
  nodes: NodeName[];
}

/**
 * The space of the shortest paths in a graph. Edges are undirected, and weights are their lengths.
 *
 * @param graph A list of edges, `{ nodes, edges, weights }`, or a graphology graph.
 * @param options Whether to count hops, what to do with separate components, and how to sample.
 * @returns The costs and weights, and the name of the node in each row.
 * @throws If the input or an option is not valid, or more than 16,384 points would be kept.
 * @example
 * ```js
 * import { fromGraph } from 'tfjs-ot/spaces';
 *
 * const { cost, nodes } = fromGraph([['a', 'b', 1], ['b', 'c', 2.5]]);
 * console.log(nodes, cost[0]); // ['a', 'b', 'c'] [0, 1, 3.5]
 * ```
 */
export function fromGraph(graph: GraphInput, options: GraphOptions = {}): GraphSpace {
  const caller = 'spaces.fromGraph';
  checkOptions(caller, options, [...SAMPLE_OPTIONS, 'disconnected', 'weighted']);
  const { geometry, nodes } = graphGeometry(caller, graph, options);
  const space = sampleSpace(caller, 'graph', geometry, options);
  return { ...space, nodes: space.indices.map((i) => nodes[i]) };
}

export function graphGeometry(
  caller: string,
  graph: GraphInput,
  options: GraphOptions,
): { geometry: Geometry; nodes: NodeName[] } {
  const weighted = checkBoolean(caller, 'weighted', options.weighted ?? true);
  const { nodes, ...edges } = readGraph(caller, graph, weighted);
  const geometry = pathGeometry(
    caller,
    buildNetwork(nodes.length, edges),
    [...nodes.keys()],
    options,
  );
  if (edges.lengths) geometry.rounding = roundingOf(edges.lengths);
  return { geometry, nodes };
}
