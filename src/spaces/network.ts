// An undirected graph in compressed rows, and its shortest paths.
import { checkChoice } from '../checks/options.js';
import { warnOnce } from '../checks/warn.js';
import { NodeHeap } from '../numeric/node-heap.js';
import type { Geometry } from './sample.js';

export interface Edges {
  /** The two nodes of each edge in turn. */
  ends: number[];
  /** Absent when every edge has length 1. */
  lengths?: number[];
}

/** The edges of node i are those from `offsets[i]` to `offsets[i + 1]`. */
export interface Network {
  offsets: Int32Array;
  neighbours: Int32Array;
  lengths?: Float64Array;
}

export interface ComponentOptions {
  /** Keep the largest component, or throw. By default the largest is kept, with a warning. */
  disconnected?: 'largest' | 'error';
}

export function buildNetwork(nodeCount: number, { ends, lengths }: Edges): Network {
  const offsets = new Int32Array(nodeCount + 1);
  for (const node of ends) offsets[node + 1]++;
  for (let i = 0; i < nodeCount; i++) offsets[i + 1] += offsets[i];
  const free = offsets.slice();
  const neighbours = new Int32Array(ends.length);
  const edgeLengths = lengths && new Float64Array(ends.length);
  ends.forEach((node, end) => {
    const at = free[node]++;
    // Ends come in pairs: end ^ 1 is the other end, and end >> 1 the edge.
    neighbours[at] = ends[end ^ 1];
    if (edgeLengths) edgeLengths[at] = lengths[end >> 1];
  });
  return { offsets, neighbours, lengths: edgeLengths };
}

/** Shortest paths within the largest component of `nodes`. */
export function pathGeometry(
  caller: string,
  network: Network,
  nodes: number[],
  { disconnected }: ComponentOptions,
): Geometry {
  if (disconnected !== undefined)
    checkChoice(caller, 'disconnected', disconnected, ['largest', 'error']);
  const distances = new Float64Array(network.offsets.length - 1).fill(Infinity);
  const components = nodes.flatMap((node) =>
    distances[node] < Infinity ? [] : [breadthFirst(network, node, distances)],
  );
  const largest = components.reduce((best, next) => (next.length > best.length ? next : best));
  const dropped = nodes.length - largest.length;
  if (dropped > 0) {
    const fact = `the input has ${components.length} components, and ${dropped} of its ${nodes.length} points lie outside the largest`;
    if (disconnected === 'error') throw new RangeError(`${caller}: ${fact}`);
    if (disconnected === undefined) {
      const advice = "They are left out. Pass disconnected: 'largest' to silence this.";
      warnOnce(caller, 'components', `${fact}. ${advice}`);
    }
  }
  const heap = network.lengths && new NodeHeap(network.neighbours.length + 1);
  return {
    candidates: largest.sort((i, j) => i - j),
    dropped,
    distancesFrom(source) {
      distances.fill(Infinity);
      if (heap) dijkstra(network as Required<Network>, source, distances, heap);
      else breadthFirst(network, source, distances);
      return distances;
    },
  };
}

/** Counts hops to the nodes whose distance is still infinite, and returns those it reached. */
function breadthFirst(
  { offsets, neighbours }: Network,
  source: number,
  distances: Float64Array,
): number[] {
  const reached = [source];
  distances[source] = 0;
  for (const node of reached) {
    for (let edge = offsets[node]; edge < offsets[node + 1]; edge++) {
      if (distances[neighbours[edge]] < Infinity) continue;
      distances[neighbours[edge]] = distances[node] + 1;
      reached.push(neighbours[edge]);
    }
  }
  return reached;
}

function dijkstra(
  { offsets, neighbours, lengths }: Required<Network>,
  source: number,
  distances: Float64Array,
  heap: NodeHeap,
): void {
  distances[source] = 0;
  heap.push(source, 0);
  while (heap.size > 0) {
    const node = heap.nodes[0];
    const distance = heap.keys[0];
    heap.pop();
    if (distance > distances[node]) continue;
    for (let edge = offsets[node]; edge < offsets[node + 1]; edge++) {
      const next = neighbours[edge];
      const through = distance + lengths[edge];
      if (through < distances[next]) {
        distances[next] = through;
        heap.push(next, through);
      }
    }
  }
}
