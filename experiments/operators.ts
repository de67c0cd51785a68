// Draws how ε changes each operator on the line, and prints the errors quoted in docs/operators.md.
import * as Plot from '@observablehq/plot';
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { saveFigure } from './plot.js';
import type { Panel } from './plot.js';

tf.enableProdMode();
const epsilons = [0, 0.001, 0.01, 0.1];
const series = (epsilon: number) => (epsilon === 0 ? 'exact (ε = 0)' : `ε = ${epsilon}`);
const x = ot.softSort(tf.randomNormal([24], 0, 1, 'float32', 3), { epsilon: 0 });
const values = Array.from(x.dataSync());
const places = values.map((_, i) => i + 1);
const levels = [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1];
const items = places.map((place) => place % 8);

function panel(
  title: string,
  [label, positions]: [string, number[]],
  operator: (options: { epsilon: number }) => tf.Tensor,
): Panel {
  const points = epsilons.toReversed().flatMap((epsilon) =>
    Array.from(operator({ epsilon }).dataSync(), (y, i) => ({
      x: positions[i],
      y,
      series: series(epsilon),
    })),
  );
  const exact = points.filter((point) => point.series === series(0));
  const soft = points.filter((point) => point.series !== series(0));
  const marks = [
    Plot.line(soft, { x: 'x', y: 'y', stroke: 'series', strokeWidth: 2 }),
    Plot.dot(exact, { x: 'x', y: 'y', fill: 'series', r: 2.2 }),
  ];
  return { title, marks, x: { label, ticks: 5 }, y: { label: 'output', grid: true, ticks: 5 } };
}

const input: [string, number[]] = ['input value', values];
const position: [string, number[]] = ['position in the output', places];
const panels = [
  panel('softQuantileNormalize onto 0, 1, 3, 10', input, (o) =>
    ot.softQuantileNormalize(x, [0, 1, 3, 10], o),
  ),
  panel('softSort', position, (o) => ot.softSort(x, o)),
  panel('softRank', input, (o) => ot.softRank(x, o)),
  panel('softQuantile', ['level', levels], (o) => ot.softQuantile(x, levels, o)),
  panel('softTopK, k = 6', position, (o) => ot.softTopK(x, 6, o)),
  panel('softTopKMask, k = 6', input, (o) => ot.softTopKMask(x, 6, o)),
  panel('softSortBy, of a sawtooth', position, (o) => ot.softSortBy(items, x, o)),
  panel('softQuantize, 4 levels', input, (o) => ot.softQuantize(x, 4, o)),
  panel('softTransport, row 12 of n · plan', ['target', places], (o) =>
    ot.softTransport(x, o).plan.slice(11, 1).mul(24),
  ),
];
const colors = ['#000', '#0072b2', '#009e73', '#d55e00'];
console.log(saveFigure('operators', { panels, columns: 3, legend: epsilons.map(series), colors }));

console.log('Mean distance of softRank from the exact rank, on Gaussian values:');
const rankErrors = (n: number) => {
  const sample = tf.randomNormal([8, n], 0, 1, 'float32', 1);
  const exact = ot.softRank(sample, { epsilon: 0 });
  const error = (epsilon: number) => ot.softRank(sample, { epsilon }).sub(exact).abs().mean();
  return [0.1, 0.01, 1e-3, 1e-4].map((epsilon) => error(epsilon).dataSync()[0].toPrecision(2));
};
console.table(Object.fromEntries([10, 100, 1000].map((n) => [`n = ${n}`, rankErrors(n)])));
