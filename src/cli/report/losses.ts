import * as Plot from '@observablehq/plot';
import { BASELINE } from '../tables/fitter.js';
import { bestEpoch, type Study, type Trial } from '../tables/study.js';
import { lossName, scoreRows, scoresOf } from '../tables/summary.js';
import { BLUE, figure, formatTick, grid, legend, ORANGE, plot } from './figures.js';
import { section, table, type Markup } from './html.js';

export function colourOf(kind: string): string {
  return kind === BASELINE ? ORANGE : BLUE;
}

interface Series {
  kind: string;
  points: [x: number, loss: number][];
}

function panel(title: string, label: string, series: Series[]): Markup {
  const marks = series.map(({ kind, points }) => [
    Plot.line(points, { stroke: colourOf(kind), strokeWidth: 2 }),
    Plot.dot(label === 'rank' ? points : points.slice(-1), { fill: colourOf(kind) }),
  ]);
  const x = { label, tickFormat: (tick: number) => (Number.isInteger(tick) ? String(tick) : '') };
  const y = { label: null, grid: true, nice: true, tickFormat: formatTick };
  return figure(
    title,
    plot({ width: 480, height: 260, marginLeft: 56, marginTop: 10, x, y, marks }),
  );
}

function byEpoch(kind: string, losses: number[]): Series {
  return { kind, points: losses.map((loss, epoch) => [epoch + 1, loss]) };
}

function trialPanels(trials: Trial[]): Markup[] {
  const training = trials.map((trial) => byEpoch(trial.kind, trial.training));
  const heldOut = trials.map((trial) => byEpoch(trial.kind, trial.heldOut));
  return [
    panel('Training entries', 'epoch', training),
    panel('Held-out entries', 'epoch', heldOut),
  ];
}

function fitPanel({ result, baseline }: Study): Markup {
  const fits = baseline ? [result, baseline] : [result];
  const series = fits.map(({ model, training }) => byEpoch(model.settings.kind, training));
  return panel('All entries', 'epoch', series);
}

/** A hint, where training on made the held-out loss clearly worse. */
function overfitting({ trials, result }: Study): string {
  const { kind, rank } = result.model.settings;
  const trial = trials.find((other) => other.kind === kind && other.rank === rank);
  if (!trial) return '';
  const best = bestEpoch(trial);
  const excess = trial.heldOut[trial.epochs - 1] / trial.heldOut[best - 1] - 1;
  if (!(excess > 0.02 && excess < Infinity)) return '';
  return ` The held-out loss ends ${Math.round(100 * excess)}% above its lowest, at epoch ${best}: --patience stops there.`;
}

export function lossSection(study: Study): Markup {
  const { trials, result } = study;
  const { kind, rank } = result.model.settings;
  const shown = trials.filter((trial) => trial.rank === rank);
  const scores = scoresOf(study);
  const kinds = [...new Set(scores.map(({ model }) => model))];
  const panels = shown.length > 0 ? trialPanels(shown) : [fitPanel(study)];
  if (shown.length < trials.length) {
    const byRank = (name: string): Series => ({
      kind: name,
      points: scores
        .filter(({ model }) => model === name)
        .map((score) => [score.rank, score.heldOutLoss ?? NaN]),
    });
    panels.push(panel('Held-out entries, by rank', 'rank', kinds.map(byRank)));
  }
  const trialText =
    ' The means and the curves come from trial fits, which all had the same entries hidden from them. A model that wins only on training entries has fitted noise.';
  return section(
    'Fit',
    `The ${lossName(study)} is summed over all entries; lower is better.${shown.length > 0 ? trialText : ''}${overfitting(study)}`,
    table(scoreRows(study), (row) => row[0] === kind.toUpperCase() && row[1] === rank),
    legend(kinds.map((name) => ({ name: name.toUpperCase(), colour: colourOf(name) }))),
    grid(380, panels),
  );
}
