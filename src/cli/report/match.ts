import { findLast } from '../../sweep/space/quantile-functions.js';
import { counted, type Cell } from '../format.js';
import { usablePoints, type Side } from '../matching/sides.js';
import { DOTS_FRAME, drawDots } from './dots.js';
import { figure, grid } from './figures.js';
import { html, page, section, table, type Markup } from './html.js';
import { laidOutPositions, ownPositions, project } from './positions.js';
import { drawSurface, SURFACE_FRAME } from './surface.js';

export interface Matching {
  a: Side;
  b: Side;
  partnerOf(point: number): number;
  /** The rows of matches.csv. */
  table: Cell[][];
  summary: string;
  correlation?: number;
  warning?: string;
}

const ROWS_SHOWN = 20;
/** A little off the axis, so that one limb does not hide its twin. */
const VIEW_ANGLES = [0.4, 0.4 + Math.PI];
/** Neither end is lost against the page or in shadow. */
const CHANNEL = { low: 25, high: 245 };
const UNMATCHED_GREY = 200;

const isFlat = (positions: Float64Array, { indices }: Side, axis: number): boolean =>
  indices.every((point) => positions[3 * point + axis] === positions[3 * indices[0] + axis]);

/** Each channel is the rank along one axis, which spends the colours where the points are. */
function coloursByPosition(side: Side, positions: Float64Array): Uint8ClampedArray {
  const colours = new Uint8ClampedArray(3 * side.total).fill(UNMATCHED_GREY);
  const rankers = [0, 1, 2].map((axis) => {
    const sorted = Float64Array.from(side.indices, (point) => positions[3 * point + axis]).sort();
    return (point: number): number =>
      (findLast(sorted, 0, sorted.length, positions[3 * point + axis]) + 0.5) / sorted.length;
  });
  const hasDepth = !isFlat(positions, side, 2);
  for (const { point } of usablePoints(side)) {
    const [red, green, depth] = rankers.map((rank) => rank(point));
    const shares = [red, 0.85 * green, hasDepth ? depth : 1 - red];
    colours.set(
      shares.map((share) => CHANNEL.low + share * (CHANNEL.high - CHANNEL.low)),
      3 * point,
    );
  }
  return colours;
}

function drawShape(side: Side, positions: Float64Array, colours: Uint8ClampedArray): Markup {
  const { shape, names, space } = side;
  const points = usablePoints(side).map(({ point }) => point);
  const views = (isFlat(positions, side, 2) ? [0] : VIEW_ANGLES).map((angle, view) => {
    const label = view === 0 ? space.name : `${space.name}, from behind`;
    if (shape.kind === 'mesh' && shape.mesh.triangles.length > 0) {
      const screen = project(positions, points, angle, SURFACE_FRAME);
      return drawSurface(screen, shape.mesh.triangles, colours, label);
    }
    const screen = project(positions, points, angle, DOTS_FRAME);
    const edges = shape.kind === 'graph' ? shape.graph.edges : [];
    return drawDots({ points, edges, names, screen, colours }, label);
  });
  return figure(space.name, html`${views}`);
}

export function matchReport({
  a,
  b,
  partnerOf,
  table: rows,
  summary,
  correlation,
  warning,
}: Matching): string {
  const ofPartner = <Values extends Float64Array | Uint8ClampedArray>(
    values: Values,
    point: number,
  ): Values => {
    const at = 3 * partnerOf(point);
    return values.subarray(at, at + 3) as Values;
  };
  const ownOfB = ownPositions(b);
  const positionsOfB = ownOfB ?? laidOutPositions(b);
  const positionsOfA =
    ownPositions(a) ?? laidOutPositions(a, (point) => ofPartner(positionsOfB, point));
  const coloursOfB = coloursByPosition(b, positionsOfB);
  const coloursOfA = new Uint8ClampedArray(3 * a.total).fill(UNMATCHED_GREY);
  for (const { point, standIn } of usablePoints(a)) {
    coloursOfA.set(ofPartner(coloursOfB, standIn), 3 * point);
  }

  const leads = [
    warning,
    `${summary}.`,
    correlation !== undefined &&
      `Distances between points and between their partners have a correlation of ${correlation.toFixed(3)}.`,
  ].filter((lead) => typeof lead === 'string');
  const matched = rows.length - 1;
  const patches =
    matched < a.geometry.candidates.length
      ? ' A point that was not sampled has the colour of the nearest that was.'
      : '';
  return page(`${a.space.name} matched to ${b.space.name}`, leads, [
    section(
      'Matching colours',
      `The second shape is coloured by position, and each point of the first has its partner's colour. In a good matching like parts have like colours, without seams. Distances cannot tell left from right: --landmarks does.${patches}`,
      grid(340, [drawShape(a, positionsOfA, coloursOfA), drawShape(b, positionsOfB, coloursOfB)]),
    ),
    section(
      'Pairs',
      `matches.csv has ${counted(matched, 'pair')}${matched > ROWS_SHOWN ? `. These are the first ${ROWS_SHOWN}` : ''}.`,
      table(rows.slice(0, ROWS_SHOWN + 1)),
    ),
  ]);
}
