import * as Plot from '@observablehq/plot';
import { BASELINE } from '../tables/fitter.js';
import { bestEpoch, heldOutLoss, type Study, type Trial } from '../tables/study.js';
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
    // The level at which a fit ends, so that a short one can be set against a long one.
    label === 'epoch'
      ? Plot.ruleY(
          points.slice(-1).map(([, loss]) => loss),
          { stroke: colourOf(kind), strokeDasharray: '3 4' },
        )
      : null,
    Plot.dot(label === 'rank' ? points : points.slice(-1), { fill: colourOf(kind) }),
  ]);
  const x = { label, tickFormat: (tick: number) => (Number.isInteger(tick) ? String(tick) : '') };
  const y = { label: null, grid: true, nice: true, tickFormat: formatTick };
  return figure(
    title,
    plot({ width: 480, height: 260, marginLeft: 56, marginTop: 10, x, y, marks }),
  );
}

function byEpoch(kind: string, losses: number[], firstEpoch = 0): Series {
  return { kind, points: losses.map((loss, at) => [firstEpoch + at, loss]) };
}

/** Each curve runs from the start to the epoch that is kept. */
function trialPanels(trials: Trial[]): Markup[] {
  const [training, heldOut] = (['training', 'heldOut'] as const).map((entries) =>
    trials.map((trial) => byEpoch(trial.kind, trial[entries].slice(0, trial.epochs + 1))),
  );
  return [
    panel('Training entries', 'epoch', training),
    panel('Held-out entries', 'epoch', heldOut),
  ];
}

function fitPanel({ result, baseline }: Study): Markup {
  const fits = baseline ? [result, baseline] : [result];
  const series = fits.map(({ model, training }) => byEpoch(model.settings.kind, training, 1));
  return panel('All entries', 'epoch', series);
}

/** Says why a curve is a point, or that training on made the held-out loss clearly worse. */
function overfitting({ chosen, result }: Study): string {
  const { kind } = result.model.settings;
  const trial = chosen.find((other) => other.kind === kind);
  if (!trial) return '';
  if (trial.epochs === 0) {
    return ` Training did not clearly improve on ${kind.toUpperCase()}'s start, so its curve is one point.`;
  }
  const best = bestEpoch(trial);
  const excess = heldOutLoss(trial) / trial.heldOut[best] - 1;
  if (!(excess > 0.02 && excess < Infinity)) return '';
  return ` The held-out loss ends ${Math.round(100 * excess)}% above its lowest, at epoch ${best}: --patience stops there.`;
}

export function lossSection(study: Study): Markup {
  const { trials, chosen: shown, result } = study;
  const { kind, rank } = result.model.settings;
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
