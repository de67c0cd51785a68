// tsx experiments/factorization/synthetic.ts
// The paper's synthetic experiments, unregularised and at its ε = 0.01: loss curves, the effect of the settings, and
// the learned quantile functions.
import * as Plot from '@observablehq/plot';
import type { FitOptions, QMFOptions } from 'tfjs-ot';
import { PALETTE, saveFigure } from '../plot.js';
import type { Panel } from '../plot.js';
import { LARGE, mean, MODELS, printRow, SMALL, synthetic } from './common.js';

const EPOCHS = 150;
const SEEDS = [1, 2, 3, 4];
const NAMES = ['NMF', 'QMF', 'QMFQ'] as const;

type Size = typeof SMALL;
type Setting = Partial<QMFOptions> & FitOptions;

async function fit(name: keyof typeof MODELS, size: Size, seed: number, setting: Setting = {}) {
  const { numQuantiles, ...fitOptions } = setting;
  const maps = name === 'NMF' ? {} : { epsilon: 0.01, penalty: 0, numQuantiles };
  const model = new MODELS[name]({ rank: size.rank, seed, ...maps });
  const { history } = await model.fit(synthetic(size, seed), { epochs: EPOCHS, ...fitOptions });
  const rows = await model.reconstruct().array();
  model.dispose();
  return { losses: history.loss as number[], rows };
}

/** Each series' mean over the seeds, in a band from the lowest to the highest. */
function lossPanel(title: string, curves: Record<string, number[][]>): Panel {
  const points = Object.entries(curves).flatMap(([series, runs]) => {
    printRow(title, series, mean(runs.map((run) => run.at(-1)!)).toPrecision(3));
    return runs[0].map((_, epoch) => {
      const losses = runs.map((run) => run[epoch]);
      const [low, high] = [Math.min(...losses), Math.max(...losses)];
      return { series, epoch: epoch + 1, loss: mean(losses), low, high };
    });
  });
  return {
    title,
    y: { type: 'log', label: 'KL per entry', grid: true, tickFormat: '~g' },
    marks: [
      Plot.areaY(points, {
        x: 'epoch',
        y1: 'low',
        y2: 'high',
        z: 'series',
        fill: 'series',
        fillOpacity: 0.2,
      }),
      Plot.line(points, { x: 'epoch', y: 'loss', stroke: 'series' }),
    ],
  };
}

const panels: Panel[] = [];
/** The first seed's reconstructions of the small table. */
const learned: Record<string, number[][]> = {};
for (const size of [SMALL, LARGE]) {
  const curves: Record<string, number[][]> = { NMF: [], QMF: [], QMFQ: [] };
  for (const name of NAMES) {
    for (const seed of SEEDS) {
      const { losses, rows } = await fit(name, size, seed);
      curves[name].push(losses);
      learned[name] ??= rows;
    }
  }
  panels.push(
    lossPanel(`${size.features}×${size.samples}${size.noise ? ', with noise' : ''}`, curves),
  );
}
saveFigure('factorization-losses', { panels, legend: [...NAMES], panelWidth: 400 });

const { quantiles } = synthetic(SMALL, SEEDS[0]);
const functions = { ...learned, true: quantiles };
for (const name of NAMES) {
  const errors = quantiles.map((truth, feature) => {
    const sorted = learned[name][feature].toSorted((a, b) => a - b);
    return mean(truth.map((value, k) => Math.abs(sorted[k] - value))) / (truth.at(-1)! - truth[0]);
  });
  printRow('mean error of a quantile, over its range', name, mean(errors).toPrecision(2));
}
saveFigure('factorization-quantiles', {
  legend: Object.keys(functions),
  colors: [...PALETTE.slice(0, 3), '#000'],
  columns: 3,
  panelHeight: 190,
  panels: [0, 1, 2, 3, 4, 5].map((feature) => {
    const points = Object.entries(functions).flatMap(([series, rows]) =>
      rows[feature]
        .toSorted((a, b) => a - b)
        .map((value, k) => ({ series, value, level: (k + 0.5) / SMALL.samples })),
    );
    const line = Plot.line(points, { x: 'level', y: 'value', stroke: 'series', strokeWidth: 1.2 });
    return { title: `feature ${feature + 1}`, marks: [line] };
  }),
});

const settings = {
  batchSize: [16, 64, 500],
  learningRate: [0.01, 0.05, 0.2],
  numQuantiles: [4, 8, 16],
};
const settingPanels: Panel[] = [];
for (const [option, values] of Object.entries(settings)) {
  const curves: Record<string, number[][]> = {};
  for (const [k, value] of values.entries()) {
    const runs: number[][] = (curves[['lower', 'default', 'higher'][k]] = []);
    for (const seed of SEEDS.slice(0, 3)) {
      runs.push((await fit('QMF', LARGE, seed, { [option]: value })).losses);
    }
  }
  settingPanels.push(lossPanel(`${option}: ${values.join(', ')}`, curves));
}
saveFigure('factorization-settings', {
  panels: settingPanels,
  legend: ['lower', 'default', 'higher'],
});
