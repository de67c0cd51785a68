// A matrix as a PNG inside a plot: a rectangle for each cell would make large reports unusable.
import * as Plot from '@observablehq/plot';
import { plot } from './figures.js';
import { html, type Markup } from './html.js';
import { pngUrl } from './png.js';

export interface HeatMap {
  rows: string[];
  columns: string[];
  /** From 0 for the lightest colour to 1 for the darkest. */
  shade(row: number, column: number): number;
  /** What the two ends of the colours stand for. */
  ends: [light: string, dark: string];
  height: number;
}

const WIDTH = 1000;
/** A longer side is shown by evenly spaced cells. */
const MOST_PIXELS = 2000;
/** Names are shown where each has this many pixels. */
const LEAST_LABEL_SPACE = 5.5;

const colourOf = Plot.scale({
  color: { type: 'linear', scheme: 'YlGnBu', domain: [0, 255] },
}).apply;

function toPngUrl({ rows, columns, shade }: HeatMap): string {
  const width = Math.min(columns.length, MOST_PIXELS);
  const height = Math.min(rows.length, MOST_PIXELS);
  const pixels = new Uint8ClampedArray(height * width);
  for (let y = 0; y < height; y++) {
    const row = Math.floor((y * rows.length) / height);
    for (let x = 0; x < width; x++) {
      pixels[y * width + x] = 255 * shade(row, Math.floor((x * columns.length) / width));
    }
  }
  const palette = Array.from({ length: 256 }, (_, level) => colourOf(level).match(/\d+/g));
  return pngUrl(pixels, width, height, palette.flat().map(Number));
}

/** An axis of names, and the margin that it needs; or none, if they would not be legible. */
function nameAxis(
  names: string[],
  extent: number,
): { margin: number; options: Plot.AxisOptions & Plot.TextOptions; ticks: number[] } {
  const fontSize = Math.min(12, (0.85 * extent) / names.length);
  const shown =
    extent / names.length < LEAST_LABEL_SPACE
      ? []
      : names.map((name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name));
  const longest = Math.max(0, ...shown.map(({ length }) => length));
  return {
    margin: 8 + 0.7 * fontSize * longest,
    ticks: shown.map((_, k) => k + 0.5),
    options: {
      fontSize,
      tickSize: 0,
      label: null,
      tickFormat: (tick: number) => shown[tick - 0.5],
    },
  };
}

export function heatMap(map: HeatMap): Markup {
  const { rows, columns, ends, height } = map;
  const y = nameAxis(rows, height);
  const width = Math.min(WIDTH - y.margin, 60 * columns.length);
  const x = nameAxis(columns, width);
  const image: Plot.RenderFunction = (_index, _scales, _values, _dimensions, { document }) => {
    const element = document.createElementNS('http://www.w3.org/2000/svg', 'image');
    const href = toPngUrl(map);
    const style = 'image-rendering: pixelated';
    for (const [name, value] of Object.entries({
      x: y.margin,
      width,
      height,
      href,
      style,
      preserveAspectRatio: 'none',
    })) {
      element.setAttribute(name, String(value));
    }
    return element;
  };
  const ramp = [0, 64, 128, 192, 255].map(colourOf).join();
  return html`<p class="legend">
      <span
        >${ends[0]}<i class="ramp" style="background: linear-gradient(90deg, ${ramp})"></i
        >${ends[1]}</span
      >
    </p>
    <div class="wide map">
      ${plot({
        width: y.margin + width,
        height: height + x.margin,
        marginTop: 0,
        marginRight: 0,
        marginLeft: y.margin,
        marginBottom: x.margin,
        x: { domain: [0, columns.length] },
        y: { domain: [rows.length, 0] },
        marks: [
          image,
          Plot.axisX(x.ticks, { ...x.options, tickRotate: -90 }),
          Plot.axisY(y.ticks, y.options),
        ],
      })}
    </div>`;
}
