import { describeAccuracy, type Accuracy } from '../labels/accuracy.js';
import type { Classes } from '../labels/classes.js';
import type { Proximity } from '../labels/proximity.js';
import { sum } from '../../numeric/vectors.js';
import { counted, formatNumber } from '../format.js';
import type { Neighbour } from '../shapes/neighbours.js';
import { classColours } from './class-colours.js';
import { classSection, groupByClass } from './classes.js';
import { BLUE, grid, quantileCurve } from './figures.js';
import { heatMap, namesFit, singles } from './heat-map.js';
import { page, section, table, type Markup } from './html.js';
import { itemMap } from './item-map.js';

interface ComparedShape {
  name: string;
  /** How many of its `total` points were kept. */
  used: number;
  total: number;
}

export interface Compared {
  shapes: ComparedShape[];
  /** Absent under --nearest-only. */
  distances?: number[][];
  neighbours: Neighbour[][];
  proximity: Proximity;
  /** Whether the distances grow as the square of a length. */
  isSquared: boolean;
  labelled?: { classes: Classes; accuracy: Accuracy };
}

const MOST_ROWS = 200;
/** In pixels. */
const HEAT_MAP_SIDE = 560;
const LARGEST_CELL = 24;
/** Fewer shapes need no map. */
const LEAST_MAPPED = 4;

/** Prim's order from an outlying shape, which puts each cluster in one block (Bezdek and Hathaway's VAT). */
function clusterOrder(distances: number[][]): number[] {
  const totals = distances.map(sum);
  let next = totals.indexOf(Math.max(...totals));
  // Each shape's distance to those placed so far.
  const gaps = new Float64Array(distances.length).fill(Infinity);
  const left = [...distances.keys()];
  const order: number[] = [];
  while (left.length > 0) {
    order.push(...left.splice(left.indexOf(next), 1));
    const row = distances[next];
    next = left[0];
    for (const other of left) {
      gaps[other] = Math.min(gaps[other], row[other]);
      if (gaps[other] < gaps[next]) next = other;
    }
  }
  return order;
}

function distanceSection({ shapes, labelled }: Compared, distances: number[][]): Markup {
  const side = Math.min(Math.max(LARGEST_CELL * shapes.length, 160), HEAT_MAP_SIDE);
  const areAllNamed = namesFit(shapes.length, side);
  const clustered = clusterOrder(distances);
  const grouped = labelled && groupByClass(clustered, labelled.classes);
  const order = grouped?.order ?? clustered;
  const named = singles(order.map((i) => shapes[i].name));
  if (labelled) {
    const colourOf = classColours(labelled.classes);
    order.forEach((i, place) => (named[place].colour = colourOf(labelled.classes.ofItem[i])));
  }
  const bands = grouped && !areAllNamed ? grouped.bands : named;

  // A few outliers would wash out a linear scale, so colours go by rank among the distances.
  const step = Math.ceil(distances.length / 300);
  const sampled = distances.filter((_, i) => i % step === 0);
  const levels = quantileCurve(sampled.flatMap((row) => row.filter((_, j) => j % step === 0)));
  const largest = distances.reduce((most, row) => Math.max(most, ...row), 0);
  const shade = (row: number, column: number): number => {
    const distance = distances[order[row]][order[column]];
    const level = levels.find(([, value]) => value >= distance)?.[0] ?? 1;
    return (1 - level) ** 2;
  };
  const caption = [
    grouped
      ? 'Shapes are grouped by class, so a dark square on the diagonal is a class, or a part of one, that holds together.'
      : 'Like shapes stand side by side, so a dark square is a group.',
    !grouped && !areAllNamed && 'Evenly spaced ones are named.',
    shapes.length > side &&
      `An evenly spaced ${side} of the ${counted(shapes.length, 'shape')} are shown.`,
    'Colours follow the order of the distances, not their size. The values are in distances.csv.',
  ];
  return section(
    'Distances',
    caption.filter(Boolean).join(' '),
    heatMap({
      rows: bands,
      columns: bands,
      shade,
      ends: [`far (${formatNumber(largest)})`, 'alike (0)'],
      width: side,
      height: side,
    }),
  );
}

function mapSection({
  shapes,
  distances,
  proximity,
  isSquared,
  labelled,
}: Compared): Markup | undefined {
  const map = { noun: 'shape', proximity, isSquared, names: shapes.map(({ name }) => name) };
  if (labelled) {
    const { classes, accuracy } = labelled;
    return classSection(map, classes.ofItem, classes, accuracy);
  }
  if (!distances || shapes.length < LEAST_MAPPED) return undefined;
  const { picture, caption } = itemMap({ ...map, colourOf: () => BLUE });
  return section('Map', `${caption} --labels colours them by class.`, grid(400, [picture]));
}

function neighbourSection({ shapes, neighbours, labelled }: Compared): Markup {
  const { names = [], ofItem = [] } = labelled?.classes ?? {};
  const classOf = new Map(ofItem.map((index, i) => [shapes[i].name, names[index]]));
  const withClass = (name: string): string[] =>
    labelled ? [name, classOf.get(name) ?? '–'] : [name];
  const places = ['nearest', 'second'].slice(0, labelled ? 1 : neighbours[0].length);
  const headings = (title: string): string[] => (labelled ? [title, 'class'] : [title]);
  const header = [
    ...headings('shape'),
    ...places.flatMap((place) => [...headings(place), 'distance']),
  ];
  const listed = [...shapes.keys()];
  const isCut = listed.length > MOST_ROWS;
  if (isCut) listed.sort((i, j) => neighbours[j][0].distance - neighbours[i][0].distance);
  const rows = listed
    .slice(0, MOST_ROWS)
    .map((i) => [
      ...withClass(shapes[i].name),
      ...neighbours[i]
        .slice(0, places.length)
        .flatMap(({ name, distance }) => [...withClass(name), distance]),
      `${shapes[i].used} of ${shapes[i].total}`,
    ]);
  const cut = isCut ? `These are the ${MOST_ROWS} shapes that lie farthest from any other. ` : '';
  return section(
    'Nearest neighbours',
    `${cut}The full lists are in neighbours.csv.`,
    table([[...header, 'points used'], ...rows]),
  );
}

export function compareReport(title: string, compared: Compared): string {
  const { distances, labelled } = compared;
  return page(title, labelled ? [describeAccuracy(labelled.accuracy, 'shape')] : [], [
    mapSection(compared),
    distances && distanceSection(compared, distances),
    neighbourSection(compared),
  ]);
}
