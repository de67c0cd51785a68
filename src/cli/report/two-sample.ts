import * as Plot from '@observablehq/plot';
import { formatCount } from '../../formats/errors.js';
import { counted } from '../format.js';
import type { Measured } from '../shapes/verdict.js';
import { BLUE, figure, grid, legend, ORANGE, plot, quantileCurve } from './figures.js';
import { page, section, table, type Markup } from './html.js';

const COLOURS = [BLUE, ORANGE];
const LEVELS = Array.from({ length: 51 }, (_, k) => k / 50);

/** At each level, the middle graph's quantile, in a band that holds 80% of the graphs. */
function band(graphs: number[][], colour: string): Plot.Markish {
  const at = (curve: [number, number][], level: number): number =>
    curve[Math.round(level * (curve.length - 1))][1];
  const curves = graphs.map(quantileCurve);
  const rows = LEVELS.map((level) => {
    const across = quantileCurve(curves.map((curve) => at(curve, level)));
    return { level, low: at(across, 0.1), middle: at(across, 0.5), high: at(across, 0.9) };
  });
  return [
    Plot.areaY(rows, { x: 'level', y1: 'low', y2: 'high', fill: colour, fillOpacity: 0.18 }),
    Plot.lineY(rows, { x: 'level', y: 'middle', stroke: colour, strokeWidth: 2 }),
  ];
}

function panel({ samples, test }: Measured): Markup {
  const marks = samples.map((graphs, k) => band(graphs, COLOURS[k]));
  const axes = { x: { label: 'share of nodes' }, y: { label: null, grid: true, zero: true } };
  return figure(test.measure, plot({ width: 480, height: 280, ...axes, marks }));
}

export function twoSampleReport(
  verdict: string,
  labels: string[],
  measured: Measured[],
  permutations: number,
): string {
  const rows = measured.map(({ test }) => [test.measure, test.statistic, test.pValue]);
  return page(
    'Two-sample test of graphs',
    [verdict],
    [
      section(
        'Tests',
        `${labels.join(' against ')}. Each graph is summed up by the distribution of a measure over its nodes. A small p-value says that the collections differ in it. ` +
          `With ${counted(permutations, 'permutation')}, the smallest possible is 1 in ${formatCount(permutations + 1)}. The p-values are not corrected for there being two tests, so the verdict asks for 0.025 or less.`,
        table([['measure', 'energy distance', 'p-value'], ...rows]),
      ),
      section(
        'Where they differ',
        'Quantile functions. The line is the median over the graphs, and the band holds the middle 80% of them.',
        legend(labels.map((name, k) => ({ name, colour: COLOURS[k] }))),
        grid(380, measured.map(panel)),
      ),
    ],
  );
}
