import { counted, formatNumber } from '../format.js';
import type { Neighbour } from '../shapes/neighbours.js';
import { quantileCurve } from './figures.js';
import { heatMap } from './heat-map.js';
import { page, section, table, type Markup } from './html.js';

/** A longer table makes a browser slow. */
const MOST_ROWS = 10_000;

interface ComparedShape {
  name: string;
  /** How many of its `total` points were kept. */
  used: number;
  total: number;
}

/** Prim's order from an outlying shape, which puts each cluster in one block (Bezdek and Hathaway's VAT). */
function clusterOrder(distances: number[][]): number[] {
  const sums = distances.map((row) => row.reduce((a, b) => a + b));
  // Each shape's distance to those placed so far. These huge first values put the outlier first.
  const gaps = sums.map((sum) => Number.MAX_VALUE / (2 + sum));
  const left = new Set(distances.keys());
  const order: number[] = [];
  while (left.size > 0) {
    const next = [...left].reduce((a, b) => (gaps[b] < gaps[a] ? b : a));
    left.delete(next);
    order.push(next);
    for (const other of left) gaps[other] = Math.min(gaps[other], distances[next][other]);
  }
  return order;
}

function distanceSection(shapes: ComparedShape[], distances: number[][]): Markup {
  const order = clusterOrder(distances);
  const names = order.map((i) => shapes[i].name);
  // A few outliers would wash out a linear scale, so colours go by rank among the distances.
  const step = Math.ceil(distances.length / 300);
  const levels = quantileCurve(distances.filter((_, i) => i % step === 0).flat());
  const largest = distances.reduce((most, row) => Math.max(most, ...row), 0);
  const shade = (row: number, column: number): number => {
    const distance = distances[order[row]][order[column]];
    const level = levels.find(([, value]) => value >= distance)?.[0] ?? 1;
    return (1 - level) ** 2;
  };
  return section(
    'Distances',
    'Like shapes stand side by side, so a dark square is a group. Colours follow the order of the distances, not their size. The values are in distances.csv.',
    heatMap({
      rows: names,
      columns: names,
      shade,
      ends: [`far (${formatNumber(largest)})`, 'alike (0)'],
      height: Math.min(60 * names.length, 900),
    }),
  );
}

function neighbourSection(shapes: ComparedShape[], neighbours: Neighbour[][]): Markup {
  const places = ['nearest', 'second'].slice(0, neighbours[0].length);
  const header = places.flatMap((place) => [place, 'distance']);
  const rows = shapes
    .slice(0, MOST_ROWS)
    .map(({ name, used, total }, i) => [
      name,
      `${used} of ${total}`,
      ...neighbours[i].slice(0, places.length).flatMap((other) => [other.name, other.distance]),
    ]);
  const cut =
    rows.length < shapes.length ? `These are the first ${counted(rows.length, 'shape')}. ` : '';
  return section(
    'Nearest neighbours',
    `${cut}The full lists are in neighbours.csv.`,
    table([['shape', 'points used', ...header], ...rows]),
  );
}

/** Without `distances` there is no heat map. */
export function compareReport(
  title: string,
  shapes: ComparedShape[],
  distances: number[][] | undefined,
  neighbours: Neighbour[][],
): string {
  const heatMaps = distances ? [distanceSection(shapes, distances)] : [];
  return page(title, [], [...heatMaps, neighbourSection(shapes, neighbours)]);
}
