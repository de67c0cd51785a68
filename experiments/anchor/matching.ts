// Matches the nodes of two Barabási–Albert graphs, and asks whether partners are of similar age.
import * as Plot from '@observablehq/plot';
import { randomLcg } from 'd3-random';
import { degrees, fromGraph } from 'tfjs-ot/spaces';
import { anchorEnergyPlan, anchorWasserstein, gromovWasserstein } from 'tfjs-ot/sweep';
import { PALETTE, saveFigure } from '../plot.js';
import { barabasiAlbert, mean, METHODS, range } from './common.js';

const [NODES, LINKS, PAIRS] = [200, 2, 30];
const random = randomLcg(1);

const orderBy = (scores: number[]): number[] =>
  range(scores.length).sort((i, j) => scores[i] - scores[j]);

/** The nodes are listed in random order, so that no method can read their ages from it. */
function shuffledGraph() {
  const ages = orderBy(range(NODES).map(random));
  const graph = { ...barabasiAlbert(NODES, LINKS, random), nodes: ages };
  const { cost } = fromGraph(graph);
  return { ages, cost, degree: degrees(graph), farness: cost.map(mean) };
}
type Network = ReturnType<typeof shuffledGraph>;

const bestOf = (plan: number[][]): number[] => plan.map((row) => row.indexOf(Math.max(...row)));

function byRank(first: number[], second: number[]): number[] {
  const partners = orderBy(second);
  return orderBy(orderBy(first)).map((rank) => partners[rank]);
}

function correlation(x: number[], y: number[]): number {
  const covariance = (u: number[], v: number[]): number =>
    mean(u.map((value, i) => value * v[i])) - mean(u) * mean(v);
  return covariance(x, y) / Math.sqrt(covariance(x, x) * covariance(y, y));
}

const methods: Record<string, (x: Network, y: Network) => number[]> = {
  'anchor energy plan': (x, y) => bestOf(anchorEnergyPlan(x, y)),
  [METHODS.aw]: (x, y) => bestOf(anchorWasserstein(x, y).plan),
  [METHODS.gw]: (x, y) => bestOf(gromovWasserstein(x, y).plan),
  degree: (x, y) => byRank(x.degree, y.degree),
  closeness: (x, y) => byRank(x.farness, y.farness),
};

const pairs = range(PAIRS).map(() => [shuffledGraph(), shuffledGraph()]);
const rows = Object.entries(methods).flatMap(([method, match]) => {
  const scores = pairs.map(([x, y]) =>
    correlation(
      x.ages,
      match(x, y).map((node) => y.ages[node]),
    ),
  );
  const error = Math.sqrt(mean(scores.map((score) => (score - mean(scores)) ** 2)) / (PAIRS - 1));
  console.log(`${mean(scores).toFixed(2)} ± ${error.toFixed(2)}\t${method}`);
  return scores.map((score) => ({ method, score }));
});

saveFigure('anchor-matching', {
  panelWidth: 620,
  panelHeight: 210,
  panels: [
    {
      title: `Ages of matched nodes: ${PAIRS} pairs of graphs, and their mean`,
      marginLeft: 140,
      x: { grid: true, label: 'correlation' },
      y: { domain: Object.keys(methods), label: null },
      marks: [
        Plot.dot(rows, { x: 'score', y: 'method', fill: PALETTE[0], fillOpacity: 0.4 }),
        Plot.tickX(rows, Plot.groupY({ x: 'mean' }, { x: 'score', y: 'method', strokeWidth: 2 })),
      ],
    },
  ],
});
