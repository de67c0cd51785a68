// Pairs of graphs, laid out for drawing, and the plan between them.
import {
  forceLink,
  forceManyBody,
  forceSimulation,
  forceX,
  forceY,
  randomLcg,
  range,
  shuffler,
} from 'd3';
import { anchorEnergyPlan, spaces } from 'tfjs-ot';
import { readAll } from '../site/backend.js';

type Edge = [number, number];
type Random = () => number;

/** Nodes are numbered from 0. */
export interface DrawnGraph {
  edges: Edge[];
  positions: { x: number; y: number }[];
}

/** Barabási and Albert's growth: each newcomer joins a node in proportion to its degree. */
function tree(size: number, random: Random): Edge[] {
  const edges: Edge[] = [[0, 1]];
  for (let node = 2; node < size; node++) {
    const ends = edges.flat();
    edges.push([ends[Math.floor(random() * ends.length)], node]);
  }
  return edges;
}

/** A square grid with a tail on one corner. */
function kite(side: number, tail: number): Edge[] {
  const size = side * side;
  return [
    ...range(size).flatMap((node): Edge[] => ((node + 1) % side ? [[node, node + 1]] : [])),
    ...range(size - side).map((node): Edge => [node, node + side]),
    ...range(size, size + tail).map((node): Edge => [node - 1, node]),
  ];
}

const PAIRS = {
  trees: (random: Random) => [tree(70, random), tree(90, random)],
  twins: (random: Random) => Array<Edge[]>(2).fill(tree(80, random)),
  kites: (random: Random) => [6, 8].map((side) => kite(side, Math.round(side + 4 * random()))),
};
export type Pair = keyof typeof PAIRS;

/** Renumbers the nodes at random, so that their numbers give nothing away. */
function shuffleAndLayOut(original: Edge[], random: Random): DrawnGraph {
  const numbers = shuffler(random)(range(Math.max(...original.flat()) + 1));
  // In their first order, neighbours start close together and the layout does not tangle.
  const bodies = numbers.map(() => ({ x: NaN, y: NaN }));
  const links = original.map(([source, target]) => ({ source, target }));
  forceSimulation(bodies)
    .force('links', forceLink(links).distance(32).strength(1).iterations(4))
    .force('repulsion', forceManyBody().strength(-90))
    .force('x', forceX().strength(0.02))
    .force('y', forceY().strength(0.04))
    .alphaDecay(0.01)
    .stop()
    .tick(400);
  return {
    edges: original.map(([from, to]) => [numbers[from], numbers[to]]),
    positions: numbers.map((_, node) => bodies[numbers.indexOf(node)]),
  };
}

/** The plan has a row for each node of the first graph. */
export async function matchGraphs(pair: Pair, seed: number) {
  const random = randomLcg((0.618 * seed) % 1);
  const graphs = PAIRS[pair](random).map((edges) => shuffleAndLayOut(edges, random));
  const [first, second] = graphs.map(({ edges, positions }) =>
    spaces.fromGraph({ nodes: range(positions.length), edges }),
  );
  return { graphs, ...(await readAll(() => ({ plan: anchorEnergyPlan(first, second) }))) };
}
