// Tests whether generated graphs have the degrees and the clustering of real ones.
import { join } from 'node:path';
import * as Plot from '@observablehq/plot';
import { randomLcg } from 'd3-random';
import type { Graph } from 'tfjs-ot/formats';
import { readGraphs } from 'tfjs-ot/node';
import { clusteringCoefficients, degrees } from 'tfjs-ot/spaces';
import type { GraphInput } from 'tfjs-ot/spaces';
import { energyTest } from 'tfjs-ot/sweep';
import { saveFigure } from '../plot.js';
import { barabasiAlbert, dataPath, range } from './common.js';
import type { NumberedGraph } from './common.js';

const random = randomLcg(1);

/** As many nodes as the graph, and as many edges on average. */
function fittedErdosRenyi({ nodes, edges }: Graph): NumberedGraph {
  const pairs = range(nodes.length).flatMap((j) => range(j).map((i): [number, number] => [i, j]));
  return {
    nodes: range(nodes.length),
    edges: pairs.filter(() => random() < edges.length / pairs.length),
  };
}

/** As many nodes as the graph, with the number of links that comes nearest to its edges. */
function fittedBarabasiAlbert({ nodes: { length: size }, edges }: Graph): NumberedGraph {
  const misses = range(size - 1).map((k) => Math.abs((k + 1) * (size - k - 1) - edges.length));
  return barabasiAlbert(size, 1 + misses.indexOf(Math.min(...misses)), random);
}

const folder = dataPath('the folder that holds ENZYMES and the two GRAPHRNN_CAKE sets');
const read = (name: string): Promise<Graph[]> => readGraphs(join(folder, name));
const enzymes = (await read('ENZYMES'))
  .map((graph) => ({ graph, key: random() }))
  .sort((a, b) => a.key - b.key)
  .map(({ graph }) => graph);
const [training, heldOut] = [0, 1].map((half) => enzymes.filter((_, i) => i % 2 === half));
const comparisons: Record<string, GraphInput[][]> = {
  'ENZYMES: other half': [heldOut, training],
  'ENZYMES: Erdős–Rényi': [heldOut, training.map(fittedErdosRenyi)],
  'ENZYMES: Barabási–Albert': [heldOut, training.map(fittedBarabasiAlbert)],
  'GraphRNN: its training set': [
    await read('GRAPHRNN_CAKE_REAL'),
    await read('GRAPHRNN_CAKE_EPOCH3000'),
  ],
};

const legend = ['not told apart', 'told apart at 5%'];
const panels = Object.entries({ Degrees: degrees, Clustering: clusteringCoefficients }).map(
  ([title, describe]) => {
    const rows = Object.entries(comparisons).map(([name, [first, second]]) => {
      const { statistic, pValue } = energyTest(first.map(describe), second.map(describe));
      console.log(`${title}\t${statistic.toPrecision(2)}\tp = ${pValue}\t${name}`);
      return { name, statistic, pValue, verdict: legend[Number(pValue <= 0.05)] };
    });
    const place = { x: 'statistic', y: 'name' };
    return {
      title,
      marginLeft: 170,
      marginRight: 66,
      x: { label: 'energy distance', ticks: 4 },
      y: { domain: Object.keys(comparisons), label: null },
      marks: [
        Plot.barX(rows, { ...place, fill: 'verdict' }),
        Plot.text(rows, {
          ...place,
          text: ({ pValue }) => `p = ${pValue}`,
          dx: 5,
          textAnchor: 'start',
        }),
      ],
    };
  },
);
saveFigure('anchor-graph-models', { legend, panels, panelWidth: 420, panelHeight: 180 });
