// The second half of the page: two graphs, and the matches of the node that is pointed at.
import * as Plot from '@observablehq/plot';
import type { Remote } from 'comlink';
import { extent, greatest, least, max, maxIndex, range, sort, sum } from 'd3';
import { chosen, coalesce, find } from '../site/dom.js';
import { COLORS, figure, INK, MUTED, plot } from '../site/figure.js';
import type { DrawnGraph } from './graphs.js';
import type { ShapesWorker } from './worker.js';

const MATCHES_NAMED = 3;
const KEY_STEPS: Record<string, number | undefined> = {
  ArrowLeft: -1,
  ArrowUp: -1,
  ArrowRight: 1,
  ArrowDown: 1,
};

/** A graph has either the node that is pointed at, or that node's shares. */
type Side = DrawnGraph & { pointed?: number; shares?: number[] };

const containers = [find('#first-graph'), find('#second-graph')];
const figures = containers.map(({ id }) => figure(`#${id}`, drawGraph));
let graphs: DrawnGraph[] = [];
let plan: Float32Array;
const pointed = [0, 0];

function drawGraph({ edges, positions, pointed, shares }: Side, width: number): Element {
  const height = Math.min(0.85 * width, 420);
  const margin = 28;
  // One scale for both axes, so the layout keeps its proportions.
  const [xs, ys] = (['x', 'y'] as const).map(
    (axis) => extent(positions, (p) => p[axis]) as number[],
  );
  const unit = Math.max(
    (xs[1] - xs[0]) / (width - 2 * margin),
    (ys[1] - ys[0]) / (height - 2 * margin),
  );
  const axis = ([low, high]: number[], pixels: number) => ({
    axis: null,
    domain: [(low + high - unit * pixels) / 2, (low + high + unit * pixels) / 2],
    range: [0, pixels],
  });
  const at = { x: (node: number) => positions[node].x, y: (node: number) => positions[node].y };
  const peak = max(shares ?? [1])!;
  const glow = (node: number) => (shares ? shares[node] / peak : 0);
  const size = Math.min(1, width / 480);
  const nodes = range(positions.length);
  const focus = pointed === undefined ? [] : [pointed];
  const named = shares ? [maxIndex(shares)] : focus;
  return plot({
    width,
    height,
    x: axis(xs, width),
    y: axis(ys, height),
    r: { type: 'identity' },
    opacity: { domain: [0, 1], range: [0.2, 0.95] },
    marks: [
      Plot.link(edges, {
        x1: ([from]) => at.x(from),
        y1: ([from]) => at.y(from),
        x2: ([, to]) => at.x(to),
        y2: ([, to]) => at.y(to),
        stroke: MUTED,
        strokeOpacity: 0.45,
      }),
      Plot.dot(nodes, {
        ...at,
        r: (node) => 15 * size * glow(node),
        stroke: 'var(--page)',
        fill: COLORS.orange,
        fillOpacity: glow,
      }),
      Plot.dot(focus, {
        ...at,
        r: 12 * size,
        fill: COLORS.sky,
        stroke: COLORS.blue,
        strokeWidth: 3,
      }),
      Plot.dot(nodes, { ...at, r: 3.2 * size, fill: INK, className: 'nodes' }),
      Plot.text(named, {
        ...at,
        text: (node) => node + 1,
        dy: -8 - 12 * size,
        fill: INK,
        stroke: 'var(--page)',
        fontWeight: 650,
      }),
    ],
  });
}

function point(side: number, node: number): void {
  pointed[side] = node;
  const columns = graphs[1].positions.length;
  const masses = graphs[1 - side].positions.map((_, other) =>
    side === 0 ? plan[node * columns + other] : plan[other * columns + node],
  );
  const total = sum(masses);
  const shares = masses.map((mass) => mass / total);
  figures[side]({ ...graphs[side], pointed: node });
  figures[1 - side]({ ...graphs[1 - side], shares });
  const describe = (graph: DrawnGraph, node: number) =>
    `node ${node + 1} (degree ${degree(graph, node)})`;
  const matches = sort(shares.keys(), (other) => -shares[other])
    .slice(0, MATCHES_NAMED)
    .map((other) => `${(100 * shares[other]).toFixed(1)}% to ${describe(graphs[1 - side], other)}`);
  find('#matches').textContent =
    `In the ${side === 0 ? 'first' : 'second'} graph, ${describe(graphs[side], node)} sends ${matches.join(', ')}.`;
}

function degree({ edges }: DrawnGraph, node: number): number {
  return edges.filter((edge) => edge.includes(node)).length;
}

function listen(container: HTMLElement, side: number): void {
  const onPointer = ({ clientX, clientY }: PointerEvent): void => {
    const chart = container.firstElementChild as ReturnType<typeof plot> | null;
    if (!chart) return;
    const { left, top } = chart.getBoundingClientRect();
    const [x, y] = [
      chart.scale('x')!.invert!(clientX - left),
      chart.scale('y')!.invert!(clientY - top),
    ];
    const { positions } = graphs[side];
    point(
      side,
      least(positions.keys(), (i) => Math.hypot(positions[i].x - x, positions[i].y - y))!,
    );
  };
  container.addEventListener('pointermove', onPointer);
  container.addEventListener('pointerdown', onPointer);
  container.addEventListener('keydown', (event) => {
    const step = KEY_STEPS[event.key];
    if (!step || graphs.length === 0) return;
    event.preventDefault();
    // From left to right, since the nodes' numbers are shuffled.
    const { positions } = graphs[side];
    const order = sort(positions.keys(), (i) => positions[i].x);
    point(side, order.at((order.indexOf(pointed[side]) + step) % order.length)!);
  });
}

export function startMatching(worker: Remote<ShapesWorker>): void {
  let seed = 1;
  const update = coalesce(async () => {
    ({ graphs, plan } = await worker.matchGraphs(chosen('pair'), seed));
    pointed[1] = 0;
    point(
      0,
      greatest(graphs[0].positions.keys(), (node) => degree(graphs[0], node))!,
    );
  });
  containers.forEach(listen);
  find('#pair').addEventListener('change', update);
  find('#regrow').addEventListener('click', () => {
    seed++;
    update();
  });
  update();
}
