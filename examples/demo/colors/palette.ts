import { group, sum } from 'd3';
import { toOklab, type Triple } from './oklab.js';

/** A picture's colours in Oklab, and the share of it that each covers. */
export interface Palette {
  colors: Triple[];
  weights: number[];
}

interface Swatch {
  color: Triple;
  weight: number;
}

const MOST_COLORS = 1000;
/** Colours this close in Oklab look the same. */
const SMALLEST_CELL = 0.008;

/** The mean colour in each box of 4 × 4 × 4 levels. A pixel counts as much as it is opaque. */
function histogram({ data }: ImageData): Swatch[] {
  const boxes = new Map<number, { total: Triple; weight: number }>();
  for (let i = 0; i < data.length; i += 4) {
    const opacity = data[i + 3];
    if (opacity === 0) continue;
    const key = ((data[i] >> 2) << 12) | ((data[i + 1] >> 2) << 6) | (data[i + 2] >> 2);
    let box = boxes.get(key);
    if (!box) boxes.set(key, (box = { total: [0, 0, 0], weight: 0 }));
    for (let channel = 0; channel < 3; channel++) box.total[channel] += opacity * data[i + channel];
    box.weight += opacity;
  }
  return Array.from(boxes.values(), ({ total, weight }) => ({
    color: toOklab(total.map((level) => level / weight) as Triple),
    weight,
  }));
}

function merge(swatches: Swatch[]): Swatch {
  const weight = sum(swatches, (swatch) => swatch.weight);
  const mean = (axis: number) =>
    sum(swatches, (swatch) => swatch.weight * swatch.color[axis]) / weight;
  return { color: [mean(0), mean(1), mean(2)], weight };
}

/** Merges the colours in each cell of a grid in Oklab, which grows coarser until few enough are left. */
export function paletteOf(pixels: ImageData): Palette {
  const swatches = histogram(pixels);
  for (let size = SMALLEST_CELL; ; size *= 1.2) {
    const cell = (coordinate: number) => Math.round(coordinate / size);
    const cells = group(
      swatches,
      ({ color: [l, a, b] }) => cell(l) + 256 * (cell(a) + 256 * cell(b)),
    );
    if (cells.size > MOST_COLORS) continue;
    const merged = Array.from(cells.values(), merge);
    const total = sum(merged, ({ weight }) => weight);
    return {
      colors: merged.map(({ color }) => color),
      weights: merged.map(({ weight }) => weight / total),
    };
  }
}
