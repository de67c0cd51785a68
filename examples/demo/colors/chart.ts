import * as Plot from '@observablehq/plot';
import { max } from 'd3';
import { MUTED, plot } from '../site/figure.js';
import { toLevels } from './oklab.js';
import type { Palette } from './palette.js';

/** Colours rarer than this would be too small to see. */
const LEAST_WEIGHT = 3e-5;

/** How far from grey a chart must reach to hold these palettes. */
export function reachOf(palettes: Palette[]): number {
  const seen = palettes.flatMap(({ colors, weights }) =>
    colors.filter((_, i) => weights[i] >= LEAST_WEIGHT),
  );
  return Math.max(0.05, 1.1 * max(seen, ([, a, b]) => Math.hypot(a, b))!);
}

/** A palette seen along the axis of lightness, with a disc for each colour. */
export function drawPalette(
  { colors, weights, reach }: Palette & { reach: number },
  width: number,
): Element {
  const swatches = colors
    .map((color, i) => ({ color, weight: weights[i] }))
    .filter(({ weight }) => weight >= LEAST_WEIGHT);
  const axis = { domain: [-reach, reach], ticks: [] };
  const side = Math.min(width, 300);
  return plot({
    width: side,
    height: side,
    marginTop: 0,
    marginRight: 0,
    marginBottom: 22,
    marginLeft: 22,
    ariaLabel: `${colors.length} colours, by their hue and strength`,
    x: { ...axis, label: 'green to red' },
    y: { ...axis, label: 'blue to yellow' },
    r: { domain: [0, 0.02], range: [0.8, side / 30], clamp: true },
    marks: [
      Plot.ruleX([0], { stroke: MUTED, strokeOpacity: 0.3 }),
      Plot.ruleY([0], { stroke: MUTED, strokeOpacity: 0.3 }),
      Plot.dot(swatches, {
        x: ({ color }) => color[1],
        y: ({ color }) => color[2],
        r: 'weight',
        fill: ({ color }) => `rgb(${toLevels(color).map(Math.round).join()})`,
        stroke: MUTED,
        strokeWidth: 0.25,
        clip: true,
      }),
    ],
  });
}
