// Samples or shapes as dots on a plane, with like ones close together.
import { seededRandom, shuffle } from '../../numeric/random.js';
import { createSpace, uniformWeights } from '../../sweep/space/space.js';
import { layOut } from '../../sweep/transport/layout.js';
import { counted } from '../format.js';
import { nearest, type Proximity } from '../labels/proximity.js';
import { shortened } from './figures.js';
import { html, type Markup } from './html.js';
import { neighbourLayout } from './neighbour-layout.js';

export interface ItemMap {
  noun: string;
  proximity: Proximity;
  /** Whether its distances grow as the square of a length, as an energy does. */
  isSquared?: boolean;
  names: string[];
  colourOf(item: number): string;
}

type Point = [x: number, y: number];

/** Up to here a plane can hold the distances themselves. More items would pile up. */
const MOST_SCALED = 60;
const NEIGHBOURS = 10;
const MOST_DOTS = 5000;
const MOST_NAMED = 40;
/** In percent of the map's side, as are all places: then dots and text keep their size on a phone. */
const MARGIN = 4;
/** The map's side in pixels, on a phone and on a desk. */
const SIDES = { narrow: 340, roomy: 470 };
/** In pixels. */
const LETTER = { width: 6.5, height: 10 };
const CAPTION_GAP = 8;

/** Classical scaling, if there are few items and all pairs were measured. */
function scaled({ proximity, isSquared }: ItemMap): Point[] | undefined {
  const { count } = proximity;
  if (count > MOST_SCALED || proximity.distancesFrom(0).others) return undefined;
  const cost = Float64Array.from(
    [...Array(count).keys()].flatMap((item) =>
      Array.from(
        proximity.distancesFrom(item).distances,
        (distance) => (isSquared ? Math.sqrt(distance) : distance) || 0,
      ),
    ),
  );
  const plane = layOut(createSpace(cost, uniformWeights(count)), count, 2, seededRandom(0));
  return Array.from({ length: count }, (_, item) => [plane[2 * item], plane[2 * item + 1]]);
}

/** Centred in a square, on one scale for both axes. */
function fitted(points: Point[]): Point[] {
  const [across, down] = [0, 1].map((axis) => {
    const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
    const high = points.reduce((most, point) => Math.max(most, point[axis]), low);
    return { middle: (low + high) / 2, extent: high - low };
  });
  const scale = (100 - 2 * MARGIN) / (Math.max(across.extent, down.extent) || 1);
  return points.map(([x, y]) => [50 + scale * (x - across.middle), 50 + scale * (y - down.middle)]);
}

/** Names beside their dots. One that would cover a dot or a name on both sides is left out. */
function captions(points: Point[], names: string[], screen: keyof typeof SIDES): Markup {
  const pixel = 100 / SIDES[screen];
  const gap = pixel * CAPTION_GAP;
  const taken = points.map(([x, y]) => ({ left: x - gap / 2, right: x + gap / 2, y }));
  const isFree = ({ left, right, y }: (typeof taken)[number]): boolean =>
    left >= 0 &&
    right <= 100 &&
    taken.every(
      (other) =>
        Math.abs(other.y - y) >= pixel * LETTER.height ||
        other.left >= right ||
        left >= other.right,
    );
  const texts = points.map(([x, y], item) => {
    const name = shortened(names[item]);
    const length = pixel * LETTER.width * name.length;
    const side = [
      { anchor: 'start', dx: CAPTION_GAP, left: x + gap, right: x + gap + length, y },
      { anchor: 'end', dx: -CAPTION_GAP, left: x - gap - length, right: x - gap, y },
    ].find(isFree);
    if (!side) return false;
    taken.push(side);
    const place = html`x="${x.toFixed(1)}%" y="${y.toFixed(1)}%" dx="${side.dx}" dy="4"`;
    return html`<text ${place} text-anchor="${side.anchor}">${name}</text>`;
  });
  return html`<g class="${screen}">${texts}</g>`;
}

/** The picture, and how to read it. */
export function itemMap(map: ItemMap): {
  picture: Markup;
  caption: string;
} {
  const { noun, proximity, names, colourOf } = map;
  const items = [...names.keys()];
  const byDistance = scaled(map);
  const points = fitted(
    byDistance ?? neighbourLayout(items.map((item) => nearest(proximity, item, NEIGHBOURS))),
  );
  // In a random order, so that no class hides the others.
  const drawn = shuffle(items, seededRandom(0)).slice(0, MOST_DOTS);
  const radius = Math.min(Math.max(60 / Math.sqrt(drawn.length), 1.6), 5).toFixed(1);
  const dots = drawn.map((item) => {
    const [x, y] = points[item].map((place) => place.toFixed(1));
    // prettier-ignore
    return html`<circle cx="${x}%" cy="${y}%" r="${radius}" fill="${colourOf(item)}"><title>${names[item]}</title></circle>`;
  });
  const named = names.length <= MOST_NAMED && [
    captions(points, names, 'narrow'),
    captions(points, names, 'roomy'),
  ];
  const reading = byDistance
    ? 'The map keeps their distances as well as a plane can.'
    : 'The map keeps neighbours together; the gaps between groups mean little.';
  const cut =
    drawn.length < names.length ? ` A random ${counted(drawn.length, noun)} are drawn.` : '';
  return {
    picture: html`<svg class="items" role="img" aria-label="Map of the ${noun}s">
      ${dots}${named}
    </svg>`,
    caption: `Each dot is a ${noun}: point at it for its name. ${reading}${cut}`,
  };
}
