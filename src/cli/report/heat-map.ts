// A matrix as a PNG, since a rectangle for each cell would make large reports unusable. Its names
// are HTML, which keeps its size on a phone.
import * as Plot from '@observablehq/plot';
import { shortened } from './figures.js';
import { html, type Markup } from './html.js';
import { pngUrl } from './png.js';

/** A run of rows or columns under one name. */
export interface Band {
  name: string;
  count: number;
  colour?: string;
}

export interface HeatMap {
  rows: Band[];
  columns: Band[];
  /** From 0 for the lightest colour to 1 for the darkest. */
  shade(row: number, column: number): number;
  /** What the two ends of the colours stand for. */
  ends: [light: string, dark: string];
  /** In pixels. The width gives way on a narrow screen. */
  width: number;
  height: number;
}

/** The pixels that a name takes across its line. */
const NAME_SPACE = 13;
/** A phone leaves about this many pixels beside the rows' names. */
const NARROW_WIDTH = 200;

const colourOf = Plot.scale({
  color: { type: 'linear', scheme: 'YlGnBu', domain: [0, 255] },
}).apply;

const lengthOf = (bands: Band[]): number => bands.reduce((total, { count }) => total + count, 0);

/** With more cells than pixels, evenly spaced ones are shown. */
function toPngUrl(map: HeatMap): string {
  const [rows, columns] = [map.rows, map.columns].map(lengthOf);
  const width = Math.min(columns, map.width);
  const height = Math.min(rows, map.height);
  const pixels = new Uint8ClampedArray(height * width);
  for (let y = 0; y < height; y++) {
    const row = Math.floor((y * rows) / height);
    for (let x = 0; x < width; x++) {
      pixels[y * width + x] = 255 * map.shade(row, Math.floor((x * columns) / width));
    }
  }
  const palette = Array.from({ length: 256 }, (_, level) => colourOf(level).match(/\d+/g));
  return pngUrl(pixels, width, height, palette.flat().map(Number));
}

/** The bands whose names fit along `extent` pixels, the widest first. */
function namedBands(bands: Band[], extent: number): Set<Band> {
  const total = lengthOf(bands);
  let start = 0;
  const placed = bands.map((band) => {
    start += band.count;
    return { band, middle: ((start - band.count / 2) * extent) / total };
  });
  const kept: typeof placed = [];
  for (const one of placed.sort((a, b) => b.band.count - a.band.count)) {
    if (kept.every(({ middle }) => Math.abs(middle - one.middle) >= NAME_SPACE)) kept.push(one);
  }
  return new Set(kept.map(({ band }) => band));
}

/** Each name is at the middle of its band, with the band's colour along the edge of the picture. */
function axis(bands: Band[], extent: number, style: string): Markup {
  const named = namedBands(bands, extent);
  // A run of bands that show nothing is drawn as one.
  const runs: (Band & { isBlank: boolean })[] = [];
  for (const band of bands) {
    const name = named.has(band) ? band.name : '';
    const last = runs.at(-1);
    if (!name && last?.isBlank && last.colour === band.colour) last.count += band.count;
    else runs.push({ ...band, name, isBlank: !name });
  }
  const cells = runs.map(
    ({ name, count, colour = 'transparent' }) =>
      html`<span style="flex-grow: ${count}; --colour: ${colour}" title="${name}"
        >${shortened(name)}</span
      >`,
  );
  return html`<div class="axis ${style}">${cells}</div>`;
}

/** One band for each name. */
export function singles(names: string[]): Band[] {
  return names.map((name) => ({ name, count: 1 }));
}

/** Whether each of so many rows or columns has room for its name. */
export function namesFit(count: number, extent: number): boolean {
  return count * NAME_SPACE <= extent;
}

export function heatMap(map: HeatMap): Markup {
  const { rows, columns, ends, width, height } = map;
  const ramp = [0, 64, 128, 192, 255].map(colourOf).join();
  return html`<p class="legend">
      <span
        >${ends[0]}<i class="ramp" style="background: linear-gradient(90deg, ${ramp})"></i
        >${ends[1]}</span
      >
    </p>
    <div class="heat" style="grid-template: ${height}px auto / max-content minmax(0, ${width}px)">
      ${axis(rows, height, 'rows')}
      <svg role="img" aria-label="Heat map">
        <image width="100%" height="100%" preserveAspectRatio="none" href="${toPngUrl(map)}" />
      </svg>
      ${axis(columns, width, 'columns roomy')}
      ${axis(columns, Math.min(width, NARROW_WIDTH), 'columns narrow')}
    </div>`;
}
