// A coloured point cloud or graph, as SVG.
import { html, type Markup } from './html.js';
import type { Frame } from './positions.js';

export const DOTS_FRAME: Frame = { width: 480, height: 400, margin: 28 };
/** Past these, evenly spaced ones are drawn. */
const MOST_DOTS = 5000;
const MOST_EDGES = 20_000;
const MOST_NAMES = 40;

export interface Dots {
  points: number[];
  edges: [number, number][];
  names?: string[];
  /** Three numbers for each point. */
  screen: Float64Array;
  colours: Uint8ClampedArray;
}

function thinned<Item>(items: Item[], most: number): Item[] {
  return items.filter((_, k) => k % Math.ceil(items.length / most) === 0);
}

export function drawDots({ points, edges, names, screen, colours }: Dots, label: string): Markup {
  const { width, height } = DOTS_FRAME;
  const x = (point: number): string => screen[3 * point].toFixed(1);
  const y = (point: number): string => screen[3 * point + 1].toFixed(1);
  const isDrawn = new Set(points);
  const path = thinned(
    edges.filter(([from]) => isDrawn.has(from)),
    MOST_EDGES,
  )
    .map(([from, to]) => `M${x(from)} ${y(from)}L${x(to)} ${y(to)}`)
    .join('');
  const farthestFirst = thinned(points, MOST_DOTS).sort(
    (i, j) => screen[3 * i + 2] - screen[3 * j + 2],
  );
  const radius = Math.min(Math.max(80 / Math.sqrt(farthestFirst.length), 2), 8);
  const dots = farthestFirst.map((point) => {
    const fill = `rgb(${colours.subarray(3 * point, 3 * point + 3).join()})`;
    const title = html`<title>${names?.[point] ?? point}</title>`;
    return html`<circle cx="${x(point)}" cy="${y(point)}" r="${radius.toFixed(1)}" fill="${fill}"
      >${title}</circle
    >`;
  });
  const captions = (points.length <= MOST_NAMES ? points : []).map(
    (point) =>
      html`<text x="${x(point)}" y="${y(point)}" dy="-11">${names?.[point] ?? point}</text>`,
  );
  return html`<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${label}">
    <path d="${path}" fill="none" stroke="#98a1b0" stroke-opacity="0.5" />
    ${dots}
    <g font-size="11" text-anchor="middle" fill="#1c2330">${captions}</g>
  </svg>`;
}
