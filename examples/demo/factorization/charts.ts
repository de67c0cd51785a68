import * as Plot from '@observablehq/plot';
import { extent, max } from 'd3';
import { COLORS, INK, MUTED, plot, ramp, SURFACE } from '../site/figure.js';
import { lossAxis } from './loss-axis.js';
import type { Losses } from './trainee.js';
import type { Kind, Opened, View } from './worker.js';

export type Progress = Opened & View;

/** Dashes as well as colours tell the models apart. */
export const LINES: Record<Kind, { stroke: string; strokeDasharray?: string }> = {
  NMF: { stroke: COLORS.orange, strokeDasharray: '1 5' },
  QMF: { stroke: 'var(--accent)' },
  QMFQ: { stroke: COLORS.pink, strokeDasharray: '8 5' },
};
const HEIGHT = 250;
/** What the margins leave of it. */
const FRAME_HEIGHT = 194;

/** Both loss charts have the same scales, so that they can be compared. */
export function drawLoss(part: keyof Losses, { models, loss }: Progress, width: number): Element {
  const all = models.flatMap(({ history }) =>
    history.flatMap(({ training, heldOut }) => [training, heldOut]),
  );
  const [low = 1, high = 1] = extent(all.filter((value) => value > 0));
  const domain = [low / 1.2, high * 1.2];
  const epochs = max(models, ({ history }) => history.length)!;
  const { margin, ...axis } = lossAxis(domain, FRAME_HEIGHT);
  return plot({
    width,
    height: HEIGHT,
    marginLeft: margin,
    ariaLabel: 'The loss of each model against the epoch',
    x: { label: 'epoch', domain: [0, Math.max(20, epochs)], ticks: 4 },
    y: {
      label: `${loss === 'kl' ? 'KL divergence' : 'squared error'} per entry`,
      type: 'log',
      domain,
      clamp: true,
      grid: true,
      ...axis,
    },
    marks: models.flatMap(({ kind, history }) => {
      const points = history.map((losses, i) => [i + 1, Math.max(low / 2, losses[part])]);
      return [
        Plot.line(points, { ...LINES[kind], strokeWidth: 2.5 }),
        Plot.dot(points.slice(-1), { r: 4.5, fill: LINES[kind].stroke, stroke: SURFACE }),
      ];
    }),
  });
}

export function drawQuantiles({ models, observed, truth }: Progress, width: number): Element {
  const isLarge = observed.some(([, value]) => Math.abs(value) >= 1e3);
  return plot({
    width,
    height: HEIGHT,
    ariaLabel: "The feature's quantile function in the data and in each model",
    x: { label: 'quantile level', domain: [0, 1], ticks: 4 },
    y: { label: 'value', grid: true, ticks: 5, tickFormat: isLarge ? '~s' : undefined },
    marks: [
      Plot.line(truth ?? [], {
        stroke: INK,
        strokeOpacity: 0.16,
        strokeWidth: 9,
        className: 'truth',
      }),
      Plot.dot(observed, { r: 1.6, fill: MUTED }),
      models.map(({ kind, quantiles }) =>
        Plot.line(quantiles, { ...LINES[kind], strokeWidth: 2.25 }),
      ),
    ],
  });
}

function drawHeatMap(matrix: number[][], width: number, color: Plot.ScaleOptions): Element[] {
  const [rows, columns] = [matrix.length, matrix[0].length];
  const chart = plot({
    width,
    height: 300,
    marginTop: 0,
    marginRight: 0,
    marginBottom: 22,
    marginLeft: 22,
    ariaLabel: `A heat map of ${rows} features by ${columns} samples`,
    x: { label: `${columns} samples`, ticks: [] },
    y: { label: `${rows} features`, ticks: [], reverse: true },
    color: { clamp: true, unknown: '#888', ...color },
    marks: [
      Plot.raster(matrix.flat(), { width: columns, height: rows, imageRendering: 'pixelated' }),
    ],
  });
  return [chart, ramp(chart)];
}

export function drawValues(matrix: number[][], width: number): Element[] {
  const label = "from the feature's mean, in σ";
  return drawHeatMap(matrix, width, { scheme: 'viridis', domain: [-2, 2], label });
}

export function drawResidual({ data, reconstruction }: Progress, width: number): Element[] {
  const residual = data.map((row, i) => row.map((value, j) => value - reconstruction[i][j]));
  const label = 'data minus model, in σ';
  return drawHeatMap(residual, width, { type: 'linear', scheme: 'burd', domain: [-1, 1], label });
}
