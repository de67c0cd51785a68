// Draws the pictures of docs/tutorial.md.
import * as Plot from '@observablehq/plot';
import * as tf from '@tensorflow/tfjs';
import { range } from 'd3';
import { softRank, softTransport } from 'tfjs-ot';
import { PALETTE, saveFigure } from './plot.js';
import type { Panel } from './plot.js';

tf.enableProdMode();
const X = [0.3, -1.2, 2, 0.7];
const EPSILON = 0.05;
const PLACES = ['1st', '2nd', '3rd', '4th'];
const SERIES = ['exact (ε = 0)', `soft (ε = ${EPSILON})`];

const curves = [0, EPSILON].flatMap((epsilon, k) => {
  const firsts = range(-2.495, 3, 0.01);
  const lists = tf.tensor(firsts.map((first) => X.with(0, first)));
  const rankOfFirst = (x: tf.Tensor) => softRank(x, { epsilon }).slice(0, [-1, 1]);
  const ranks = rankOfFirst(lists).dataSync();
  const slopes = tf.grad(rankOfFirst)(lists).slice(0, [-1, 1]).dataSync();
  return firsts.map((value, i) => ({ value, rank: ranks[i], slope: slopes[i], series: SERIES[k] }));
});
saveFigure('tutorial-rank', {
  legend: SERIES,
  colors: ['#000', PALETTE[0]],
  panelWidth: 380,
  panels: [
    ['rank', 'The rank of x among x, −1.2, 2 and 0.7'],
    ['slope', 'Its gradient'],
  ].map(([y, title]) => ({
    title,
    x: { label: 'x' },
    y: { label: null, grid: true, ticks: 4 },
    marks: [Plot.line(curves, { x: 'value', y, stroke: 'series', strokeWidth: 2 })],
  })),
});

function drawPlan(epsilon: number): Panel {
  const plan = softTransport(X, { epsilon }).plan.mul(X.length).arraySync() as number[][];
  const cells = plan.flatMap((row, i) =>
    row.map((share, j) => ({ value: String(X[i]), place: PLACES[j], share })),
  );
  const position = { x: 'place', y: 'value' };
  return {
    title: `ε = ${epsilon}`,
    x: { label: 'target' },
    y: { label: 'value', domain: X.map(String) },
    color: { domain: [0, 1], range: ['#f3f6f9', PALETTE[0]] },
    marks: [
      Plot.cell(cells, { ...position, fill: 'share' }),
      Plot.text(cells, {
        ...position,
        text: ({ share }) => `${Math.round(100 * share)}%`,
        fill: ({ share }) => (share > 0.65 ? 'white' : 'black'),
      }),
    ],
  };
}
saveFigure('tutorial-plan', {
  panelWidth: 253,
  panelHeight: 200,
  panels: [0, EPSILON, 0.5].map(drawPlan),
});
