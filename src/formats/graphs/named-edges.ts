import { cleanName } from '../names.js';
import { note, type Source } from '../source.js';
import type { Graph } from '../types.js';
import { GraphBuilder } from './builder.js';

/** Collects edges by the names of their ends. As in networkx, one with no weight has 1. */
export class NamedEdges {
  private readonly graph: GraphBuilder;
  private hasWeights = false;
  private unweightedCount = 0;

  constructor(private readonly source: Source) {
    this.graph = new GraphBuilder(source.name);
  }

  addNode(name: string): number {
    return this.graph.addNode(cleanName(name));
  }

  add(from: string, to: string, weight?: number): void {
    if (weight === undefined) this.unweightedCount++;
    else this.hasWeights = true;
    this.graph.addEdge(this.addNode(from), this.addNode(to), weight ?? 1);
  }

  finish(): Graph {
    const { source, graph, hasWeights, unweightedCount } = this;
    const { nodes, edges, weights } = graph.finish();
    if (!hasWeights) return { nodes, edges };
    if (unweightedCount > 0) {
      note(source, `edges with no weight were given 1 (${unweightedCount} in all).`);
    }
    if (graph.conflicts > 0) {
      note(source, `edges listed with two weights keep the smaller (${graph.conflicts} in all).`);
    }
    return { nodes, edges, weights };
  }
}
