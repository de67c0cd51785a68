// The fits behind `factorize`: trials with entries held out, then the best rank on all entries.
import type { Table } from '../../formats/types.js';
import { DataMatrix } from '../../models/data/data-matrix.js';
import { Split } from '../../models/data/split.js';
import type { Kind } from '../../models/settings.js';
import { UserError } from '../errors.js';
import { terminal } from '../terminal.js';
import { BASELINE, Fitter, type Fitted, type StudyFlags } from './fitter.js';

export interface Trial extends Pick<Fitted, 'training' | 'heldOut'> {
  kind: Kind;
  rank: number;
  /** The epochs that the fit on all entries would take after this trial. */
  epochs: number;
}

export interface Study {
  trials: Trial[];
  result: Fitted;
  /** NMF at the same rank, unless that is the result. */
  baseline?: Fitted;
  isShifted: boolean;
  isInterrupted: boolean;
}

/** The epoch of the lowest held-out loss, counted from 1. It is 0 if there was none. */
export function bestEpoch({ heldOut }: Pick<Trial, 'heldOut'>): number {
  return heldOut.indexOf(heldOut.reduce((a, b) => Math.min(a, b), Infinity)) + 1;
}

/** The ranks to try: none if nothing is to be held out, or if the table is so small that nothing would be. */
async function ranksToTry(
  table: Table,
  { rank, validationFraction, seed, patience }: StudyFlags,
): Promise<number[]> {
  if (validationFraction === 0) return [];
  // Only a tiny table could have no entry held out, so a large one is not copied to find out.
  if (table.values.length * validationFraction > 100) return rank;
  const matrix = await DataMatrix.from('factorize', table, { allowNegatives: true });
  if (new Split(matrix, validationFraction, seed).heldOutCount > 0) return rank;
  const fact = `--validation-fraction ${validationFraction} holds out no entry of so small a table`;
  if (rank.length > 1 || patience) throw new UserError(`${fact}. Raise it.`);
  terminal.note(`${fact}, so there is no trial.`);
  return [];
}

/** `best` is the trial of lowest held-out loss, among those of the model that was asked for. */
async function runTrials(
  fitter: Fitter,
  ranks: number[],
  { model, validationFraction, patience }: StudyFlags,
  signal: AbortSignal,
): Promise<{ trials: Trial[]; best?: Fitted }> {
  const trials: Trial[] = [];
  let best: Fitted | undefined;
  let lowest = Infinity;
  const options = { validationFraction, patience: patience ?? Number.MAX_SAFE_INTEGER };
  // The model that was asked for goes first, so that an interruption always finds one to save.
  for (const kind of fitter.kinds) {
    for (const rank of ranks) {
      if (signal.aborted) break;
      const fitted = await fitter.fit(kind, rank, options);
      const { training, heldOut } = fitted;
      const epochs = patience ? bestEpoch(fitted) : heldOut.length;
      if (epochs > 0) trials.push({ kind, rank, training, heldOut, epochs });
      const heldOutLoss = heldOut[epochs - 1];
      if (kind === model && (!best || heldOutLoss < lowest)) {
        best?.model.dispose();
        best = fitted;
        lowest = heldOutLoss;
      } else {
        fitted.model.dispose();
      }
    }
  }
  return { trials, best };
}

export async function runStudy(
  table: Table,
  flags: StudyFlags,
  signal: AbortSignal,
): Promise<Study> {
  const ranks = await ranksToTry(table, flags);
  const fitter = new Fitter(table, flags, ranks.length + 1, signal);
  const { trials, best } = await runTrials(fitter, ranks, flags, signal);
  const rank = best?.model.settings.rank ?? flags.rank[0];
  const refit = (kind: Kind): Promise<Fitted> => {
    const trial = trials.find((other) => other.kind === kind && other.rank === rank);
    return fitter.fit(kind, rank, { epochs: flags.patience ? trial?.epochs : undefined });
  };
  let result = signal.aborted && best ? best : await refit(flags.model);
  // A refit that was cut short may be worse than its trial.
  if (signal.aborted && best && best.loss < result.loss) result = best;
  const baseline = fitter.kinds.length > 1 && !signal.aborted ? await refit(BASELINE) : undefined;
  const { isShifted } = fitter;
  // An NMF that was cut short is nothing to compare with.
  return signal.aborted
    ? { trials, result, isShifted, isInterrupted: true }
    : { trials, result, baseline, isShifted, isInterrupted: false };
}
