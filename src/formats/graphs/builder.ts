import { checkLimit } from '../errors.js';
import { limits } from '../limits.js';
import type { Graph } from '../types.js';

/** Collects an undirected graph. An edge that comes again, in either direction, is kept once. */
export class GraphBuilder {
  /** How many edges came again with another weight. The smallest is kept. */
  conflicts = 0;
  private readonly nodes = new Map<string, number>();
  private readonly edgeIndices = new Map<number, number>();
  private readonly edges: [number, number][] = [];
  private readonly weights: number[] = [];

  constructor(private readonly file: string) {}

  /** Returns the node's index, whether it is new or not. */
  addNode(name: string): number {
    const index = this.nodes.get(name) ?? this.nodes.size;
    checkLimit(this.file, 'nodes', index + 1);
    this.nodes.set(name, index);
    return index;
  }

  addEdge(from: number, to: number, weight?: number): void {
    const key = Math.min(from, to) * limits.nodes + Math.max(from, to);
    const index = this.edgeIndices.get(key);
    if (index === undefined) {
      checkLimit(this.file, 'edges', this.edges.length + 1);
      this.edgeIndices.set(key, this.edges.length);
      this.edges.push([from, to]);
      if (weight !== undefined) this.weights.push(weight);
    } else if (weight !== undefined && weight !== this.weights[index]) {
      this.weights[index] = Math.min(weight, this.weights[index]);
      this.conflicts++;
    }
  }

  finish(): Graph {
    const { nodes, edges, weights } = this;
    return { nodes: [...nodes.keys()], edges, ...(weights.length > 0 && { weights }) };
  }
}
