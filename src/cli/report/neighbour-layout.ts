// A flat layout of a graph of nearest neighbours, by the forces of UMAP (McInnes et al. 2018).
import { normalRandom, seededRandom, type Random } from '../../numeric/random.js';
import { orthonormalize } from '../../numeric/vectors.js';
import type { Near } from '../labels/proximity.js';

const SMOOTHING_ROUNDS = 60;
const START_SPREAD = 5;
const START_JITTER = 0.1;
const REPULSIONS = 4;
const LONGEST_STEP = 4;
const MOST_EPOCHS = 200;
const LEAST_EPOCHS = 30;
/** Of an edge in an epoch. Past this, a large graph gets fewer epochs. */
const MOST_VISITS = 10_000_000;

/** Noise, averaged over neighbours until only the graph's slowest modes are left. */
function smoothStart(lists: Near[][], random: Random): Float64Array[] {
  const normal = normalRandom(random);
  let axes = [0, 1].map(() => Float64Array.from(lists, normal));
  for (let round = 0; round < SMOOTHING_ROUNDS; round++) {
    axes = axes.map((axis) =>
      axis.map(
        (own, i) =>
          lists[i].reduce((total, { item }) => total + axis[item], own) / (lists[i].length + 1),
      ),
    );
    orthonormalize([new Float64Array(lists.length).fill(1), ...axes]);
  }
  const scale = START_SPREAD * Math.sqrt(lists.length);
  return axes.map((axis) => axis.map((value) => scale * value + START_JITTER * normal()));
}

/** With q = 1 / (1 + d²), neighbours climb log q, and random pairs log(1 − q). */
export function neighbourLayout(lists: Near[][]): [x: number, y: number][] {
  const random = seededRandom(0);
  const [xs, ys] = smoothStart(lists, random);
  const edges = lists.reduce((total, list) => total + list.length, 0);
  const epochs = Math.min(Math.max(Math.round(MOST_VISITS / edges), LEAST_EPOCHS), MOST_EPOCHS);
  const clip = (step: number): number => Math.min(Math.max(step, -LONGEST_STEP), LONGEST_STEP);
  for (let epoch = 0; epoch < epochs; epoch++) {
    const rate = 1 - epoch / epochs;
    lists.forEach((list, i) => {
      for (const { item: j } of list) {
        const dx = xs[i] - xs[j];
        const dy = ys[i] - ys[j];
        const attraction = rate / (1 + dx * dx + dy * dy);
        xs[i] -= attraction * dx;
        ys[i] -= attraction * dy;
        xs[j] += attraction * dx;
        ys[j] += attraction * dy;
        for (let draw = 0; draw < REPULSIONS; draw++) {
          const other = Math.floor(random() * lists.length);
          const awayX = xs[i] - xs[other];
          const awayY = ys[i] - ys[other];
          const square = awayX * awayX + awayY * awayY;
          const repulsion = 1 / ((0.001 + square) * (1 + square));
          xs[i] += rate * clip(repulsion * awayX);
          ys[i] += rate * clip(repulsion * awayY);
        }
      }
    });
  }
  return lists.map((_, i) => [xs[i], ys[i]]);
}
