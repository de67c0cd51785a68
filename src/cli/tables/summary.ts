// What the terminal, the JSON and the report all say of a study.
import type { Table } from '../../formats/types.js';
import { counted, type Cell } from '../format.js';
import { BASELINE } from './fitter.js';
import type { Recipe } from './load.js';
import type { Study } from './study.js';

export interface Score {
  model: string;
  rank: number;
  /** Summed over all entries, for the fits on all entries. */
  loss?: number;
  /** Means over entries, in the trial. */
  trainingLoss?: number;
  heldOutLoss?: number;
}

export function scoresOf({ trials, result, baseline }: Study): Score[] {
  const scores: Score[] = trials.map(({ kind, rank, training, heldOut, epochs }) => ({
    model: kind,
    rank,
    trainingLoss: training[epochs - 1],
    heldOutLoss: heldOut[epochs - 1],
  }));
  for (const { model, loss } of baseline ? [result, baseline] : [result]) {
    const { kind, rank } = model.settings;
    const score = scores.find((other) => other.model === kind && other.rank === rank);
    if (score) score.loss = loss;
    else scores.push({ model: kind, rank, loss });
  }
  return scores.sort((a, b) => a.rank - b.rank || a.model.localeCompare(b.model));
}

export function lossName({ result }: Study): string {
  return result.model.settings.loss === 'kl' ? 'KL loss' : 'squared error';
}

export function scoreRows(study: Study): Cell[][] {
  const header = ['model', 'rank', lossName(study), 'mean, training', 'mean, held out'];
  const rows = scoresOf(study).map(({ model, rank, loss, trainingLoss, heldOutLoss }) => [
    model.toUpperCase(),
    rank,
    loss,
    trainingLoss,
    heldOutLoss,
  ]);
  // The last two columns come from the trials.
  return [header, ...rows].map((row) => (study.trials.length > 0 ? row : row.slice(0, -2)));
}

export function describeData({ shape }: Table, { log, tables }: Recipe): string {
  const size = `${counted(shape[0], 'feature')} × ${counted(shape[1], 'sample')}`;
  const names = new Intl.ListFormat('en-GB').format(tables.map(({ name }) => name));
  return `${size} of ${names}${log ? ', as log2(1 + x)' : ''}`;
}

/** How the saved model stands to NMF, in a sentence or two. */
export function verdict(study: Study): string {
  const { result, baseline, isShifted, isInterrupted } = study;
  const { kind, rank } = result.model.settings;
  const saved = `${kind.toUpperCase()} at rank ${rank}`;
  if (isInterrupted) return `Interrupted. The best model so far, ${saved}, is saved.`;
  if (!baseline || baseline.loss === 0) return `${saved} is saved.`;
  const scores = scoresOf(study).filter((score) => score.rank === rank);
  const own = scores.find(({ model }) => model === kind)?.heldOutLoss;
  const other = scores.find(({ model }) => model === BASELINE)?.heldOutLoss;
  return (
    `${saved} is saved. Its loss is ${(result.loss / baseline.loss).toFixed(2)} times NMF's on the entries it saw` +
    (own && other ? `, and ${(own / other).toFixed(2)} times on held-out ones.` : '.') +
    (isShifted ? ' For NMF, rows with negative entries were shifted to start at zero.' : '')
  );
}
