// One number for each node, as samples for `energyTest`. Weights, loops and repeats are ignored.
import { readGraph } from './read-graph.js';
import type { GraphInput } from './read-graph.js';

/**
 * The number of neighbours of each node.
 *
 * @param graph A list of edges, `{ nodes, edges, weights }`, or a graphology graph.
 * @returns A count for each node.
 * @throws If the graph is not valid.
 * @example
 * ```js
 * import { degrees } from 'tfjs-ot/spaces';
 *
 * console.log(degrees([[0, 1], [1, 2]])); // [1, 2, 1]
 * ```
 */
export function degrees(graph: GraphInput): number[] {
  return neighbourSets('spaces.degrees', graph).map(({ size }) => size);
}

/**
 * For each node, the share of the pairs of its neighbours that are joined; 0 if it has no pair.
 *
 * @param graph A list of edges, `{ nodes, edges, weights }`, or a graphology graph.
 * @returns A share for each node.
 * @throws If the graph is not valid.
 * @example
 * ```js
 * import { clusteringCoefficients } from 'tfjs-ot/spaces';
 *
 * console.log(clusteringCoefficients([[0, 1], [1, 2], [2, 0], [2, 3]])); // [1, 1, 1/3, 0]
 * ```
 */
export function clusteringCoefficients(graph: GraphInput): number[] {
  const sets = neighbourSets('spaces.clusteringCoefficients', graph);
  return sets.map((own) => {
    let links = 0;
    for (const neighbour of own) {
      // Walking the smaller set keeps hubs from costing the square of their degree.
      const [few, many] =
        own.size < sets[neighbour].size ? [own, sets[neighbour]] : [sets[neighbour], own];
      for (const node of few) if (many.has(node)) links++;
    }
    return links === 0 ? 0 : links / (own.size * (own.size - 1));
  });
}

function neighbourSets(caller: string, graph: GraphInput): Set<number>[] {
  const { nodes, ends } = readGraph(caller, graph, false);
  const sets = nodes.map(() => new Set<number>());
  ends.forEach((node, end) => {
    const otherEnd = ends[end ^ 1];
    if (node !== otherEnd) sets[node].add(otherEnd);
  });
  return sets;
}
