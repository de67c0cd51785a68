// GEXF, Gephi's format. A dynamic graph is read with every node and edge that it ever has.
import type { Source } from '../source.js';
import { visitXml } from '../text/xml.js';
import type { Graph } from '../types.js';
import { AttributedGraph, type AttributedEdge } from './attributed.js';

export async function parseGexf(source: Source): Promise<Graph[]> {
  const graph = new AttributedGraph(source);
  const titles = new Map<string, string>();
  const defaults = new Map<string, string>();
  let edge: AttributedEdge | undefined;
  let declaresEdgeAttributes = false;
  let title = '';

  await visitXml(source, {
    open(tag, attribute) {
      if (tag === 'node') {
        graph.addNode(attribute('id'), attribute('label'));
      } else if (tag === 'edge') {
        edge = { from: attribute('source'), to: attribute('target'), attributes: new Map() };
        const weight = attribute('weight');
        if (weight !== undefined) edge.attributes.set('weight', weight);
      } else if (tag === 'attvalue' && edge) {
        const id = attribute('for') ?? attribute('id') ?? '';
        edge.attributes.set(titles.get(id) ?? id, attribute('value') ?? '');
      } else if (tag === 'attributes') {
        declaresEdgeAttributes = attribute('class') === 'edge';
      } else if (tag === 'attribute' && declaresEdgeAttributes) {
        const id = attribute('id') ?? '';
        title = attribute('title') ?? id;
        titles.set(id, title);
      }
    },
    close(tag, text) {
      if (tag === 'default' && declaresEdgeAttributes) defaults.set(title, text.trim());
      if (tag !== 'edge' || !edge) return;
      graph.addEdge(edge);
      edge = undefined;
    },
  });
  return [graph.finish(defaults)];
}
