// What the terminal, the JSON and the report all say of a study.
import type { Table } from '../../formats/types.js';
import { counted, formatRatio, type Cell } from '../format.js';
import { BASELINE } from './fitter.js';
import type { Recipe } from './load.js';
import { bestTrial, heldOutLoss, type Study } from './study.js';

/** A held-out loss of more than this times NMF's gets a warning. */
const MAX_RATIO = 1.05;
/** So does a training loss of more than this times both of NMF's. */
const MAX_SEEN_RATIO = 3;

export interface Score {
  model: string;
  rank: number;
  /** Summed over all entries, for the fits on all entries. */
  loss?: number;
  /** Means over entries, in the trial. */
  trainingLoss?: number;
  heldOutLoss?: number;
}

export function scoresOf({ trials, chosen, result, baseline }: Study): Score[] {
  const scores: Score[] = trials.map((trial) => ({
    model: trial.kind,
    rank: trial.rank,
    trainingLoss: trial.training[trial.epochs],
    heldOutLoss: heldOutLoss(trial),
  }));
  for (const { model, loss } of baseline ? [result, baseline] : [result]) {
    const { kind, rank } = model.settings;
    const at = trials.findIndex((trial) => trial.kind === kind && chosen.includes(trial));
    if (at >= 0) Object.assign(scores[at], { rank, loss });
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

export function describeData({ shape }: Table, { log, normalize, tables }: Recipe): string {
  const size = `${counted(shape[0], 'feature')} × ${counted(shape[1], 'sample')}`;
  const names = new Intl.ListFormat('en-GB').format(tables.map(({ name }) => name));
  return `${size} of ${names}${normalize ? ', at equal depth' : ''}${log ? ', as log2(1 + x)' : ''}`;
}

/** What to do instead, if NMF predicts held-out entries clearly better than the saved model. */
export function warning(
  { trials, chosen, result, isInterrupted, isShifted }: Study,
  recipe: Recipe,
): string | undefined {
  const { kind } = result.model.settings;
  const own = chosen.find((trial) => trial.kind === kind);
  const other = bestTrial(trials.filter((trial) => trial.kind === BASELINE));
  if (isInterrupted || kind === BASELINE || !own || !other) return undefined;
  const heldOutRatio = heldOutLoss(own) / heldOutLoss(other);
  // A few held-out entries can miss the one sample that the model fails on.
  const [ownSeen, otherSeen] = [own, other].map(({ training, epochs }) => training[epochs]);
  const failsOnSeen = ownSeen > MAX_SEEN_RATIO * Math.max(otherSeen, heldOutLoss(other));
  if (!(heldOutRatio > MAX_RATIO) && !failsOnSeen) return undefined;
  const [entries, ratio] =
    heldOutRatio > MAX_RATIO ? ['held-out', heldOutRatio] : ['training', ownSeen / otherSeen];
  const flags = `--model nmf --rank ${other.rank}`;
  const fact = `NMF suits this table better: on ${entries} entries, ${kind.toUpperCase()}'s loss is ${formatRatio(ratio)} times NMF's.`;
  if (isShifted) return `${fact} Shift each row to start at zero, and use ${flags}.`;
  const depth = recipe.normalize
    ? ''
    : ' If these are counts of unequal depth, try --normalize depth.';
  return `${fact} Use ${flags}, or --model auto.${depth}`;
}

/** How the saved model stands to the other, in a sentence or two. */
export function verdict({ result, baseline, chosen, isShifted, isInterrupted }: Study): string {
  const { kind, rank } = result.model.settings;
  const saved = `${kind.toUpperCase()} at rank ${rank}`;
  if (isInterrupted) return `Interrupted. The best model so far, ${saved}, is saved.`;
  const own = chosen.find((trial) => trial.kind === kind);
  const other = chosen.find((trial) => trial.kind !== kind);
  const ratios: string[] = [];
  if (own && other && heldOutLoss(other) > 0) {
    ratios.push(
      `On held-out entries its loss is ${formatRatio(heldOutLoss(own) / heldOutLoss(other))} times that of ${other.kind.toUpperCase()} at rank ${other.rank}.`,
    );
  }
  if (baseline && baseline.loss > 0) {
    ratios.push(
      `On the entries it saw, its loss is ${formatRatio(result.loss / baseline.loss)} times NMF's.`,
    );
  }
  const shift = isShifted
    ? ['For NMF, rows with negative entries were shifted to start at zero.']
    : [];
  return [`${saved} is saved.`, ...ratios, ...shift].join(' ');
}
