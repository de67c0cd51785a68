// GraphML. A graph inside a node, such as a group in yEd, is part of the graph around it.
import { FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { visitXml } from '../text/xml.js';
import type { Graph } from '../types.js';
import { AttributedGraph, type AttributedEdge } from './attributed.js';

interface Node {
  id?: string;
  label?: string;
}

export async function parseGraphMl(source: Source): Promise<Graph[]> {
  const graphs: Graph[] = [];
  const keyNames = new Map<string, string>();
  const edgeDefaults = new Map<string, string>();
  /** The nodes that are open, outermost first. */
  const nodes: Node[] = [];
  let graph = new AttributedGraph(source);
  let edge: AttributedEdge | undefined;
  let depth = 0;
  /** The name of the attribute whose key or data is open. */
  let name = '';
  let isEdgeKey = false;

  await visitXml(source, {
    open(tag, attribute) {
      if (tag === 'data') {
        const key = attribute('key') ?? '';
        name = keyNames.get(key) ?? key;
      } else if (tag === 'edge') {
        edge = { from: attribute('source'), to: attribute('target'), attributes: new Map() };
      } else if (tag === 'node') {
        nodes.push({ id: attribute('id') });
      } else if (tag === 'key') {
        const id = attribute('id') ?? '';
        name = attribute('attr.name') ?? id;
        keyNames.set(id, name);
        isEdgeKey = ['edge', 'all'].includes(attribute('for') ?? 'all');
      } else if (tag === 'graph') {
        depth++;
      } else if (tag === 'hyperedge') {
        throw new FormatError(source.name, 'it has hyperedges. Replace them by edges.');
      }
    },
    close(tag, text) {
      const node = nodes.at(-1);
      if (tag === 'data' && edge) {
        if (text.trim()) edge.attributes.set(name, text);
      } else if (tag === 'NodeLabel' || (tag === 'data' && /^(name|label)$/i.test(name))) {
        if (node) node.label ||= text.trim();
      } else if (tag === 'edge' && edge) {
        graph.addEdge(edge);
        edge = undefined;
      } else if (tag === 'node' && node) {
        graph.addNode(node.id, node.label);
        nodes.pop();
      } else if (tag === 'default' && isEdgeKey) {
        edgeDefaults.set(name, text.trim());
      } else if (tag === 'graph' && --depth === 0) {
        graphs.push(graph.finish(edgeDefaults));
        graph = new AttributedGraph(source);
      }
    },
  });
  if (graphs.length === 0)
    throw new FormatError(source.name, 'it holds no graph. Export it again.');
  return graphs;
}
