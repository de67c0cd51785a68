// The fits behind `factorize`: trials with entries held out, then the best of them on all entries.
import type { Table } from '../../formats/types.js';
import { DataMatrix } from '../../models/data/data-matrix.js';
import { Split } from '../../models/data/split.js';
import { isRegularized } from '../../models/definitions/index.js';
import type { Kind } from '../../models/settings.js';
import { UserError } from '../errors.js';
import { terminal } from '../terminal.js';
import { BASELINE, Fitter, type Fitted, type Scored } from './fitter.js';
import type { StudyFlags } from '../flags.js';

export interface Trial extends Pick<Fitted, 'training' | 'heldOut' | 'decision'> {
  kind: Kind;
  rank: number;
  /** The epochs that the fit on all entries would take after this trial. */
  epochs: number;
}

export interface Study {
  trials: Trial[];
  result: Scored;
  /** NMF, unless that is the result: at the same rank, or at its own if none was given. */
  baseline?: Scored;
  /** For each model, the trial at the rank of the result. */
  chosen: Trial[];
  isShifted: boolean;
  isInterrupted: boolean;
}

/** A rank that was asked for, or undefined to let each model pick its own. */
type Rank = number | undefined;

/** The epochs to the lowest held-out loss. It is 0 if that is the start's. */
export function bestEpoch({ heldOut }: Pick<Trial, 'heldOut'>): number {
  return heldOut.indexOf(heldOut.reduce((a, b) => Math.min(a, b), Infinity));
}

export function heldOutLoss({ heldOut, epochs }: Trial): number {
  return heldOut[epochs];
}

export function bestTrial(trials: Trial[]): Trial | undefined {
  return [...trials].sort((a, b) => heldOutLoss(a) - heldOutLoss(b))[0];
}

/** The ranks to try: none if nothing is to be held out, or if the table is so small that nothing would be. */
async function ranksToTry(table: Table, flags: StudyFlags): Promise<Rank[]> {
  const { rank = [undefined], validationFraction, seed, patience, model } = flags;
  if (validationFraction === 0) return [];
  // Only a tiny table could have no entry held out, so a large one is not copied to find out.
  if (table.values.length * validationFraction > 100) return rank;
  const matrix = await DataMatrix.from('factorize', table, { allowNegatives: true });
  if (new Split(matrix, validationFraction, seed).heldOutCount > 0) return rank;
  const fact = `--validation-fraction ${validationFraction} holds out no entry of so small a table`;
  if (rank.length > 1 || patience || model === 'auto') throw new UserError(`${fact}. Raise it.`);
  terminal.note(`${fact}, so there is no trial.`);
  return [];
}

async function runTrial(
  fitter: Fitter,
  kind: Kind,
  rank: Rank,
  { validationFraction, patience, penalty, epochs: fixedEpochs }: StudyFlags,
): Promise<{ trial: Trial; fitted: Fitted }> {
  // Such a fit rehearses to learn how long to train, and that can serve as its trial.
  const isTrial = isRegularized({ kind, penalty }) && !fixedEpochs && !patience;
  const options = {
    validationFraction,
    patience: isTrial ? undefined : (patience ?? Number.MAX_SAFE_INTEGER),
  };
  const fitted = await fitter.fit(kind, rank, options, { isTrial });
  const { training, heldOut, model, decision } = fitted;
  let epochs = patience || isTrial ? bestEpoch(fitted) : heldOut.length - 1;
  if (isTrial) epochs = decision?.epochs ?? epochs;
  const trial = { kind, rank: model.settings.rank, training, heldOut, epochs, decision };
  return { trial, fitted };
}

/**
 * `best` is the trial of lowest held-out loss, among those of the models that may be saved.
 * `baselines` are the models of NMF's trials, by rank.
 */
async function runTrials(
  fitter: Fitter,
  ranks: Rank[],
  flags: StudyFlags,
  signal: AbortSignal,
): Promise<{ trials: Trial[]; best?: Fitted; baselines: Map<number, Fitted['model']> }> {
  const trials: Trial[] = [];
  const baselines = new Map<number, Fitted['model']>();
  let best: Fitted | undefined;
  let lowest = Infinity;
  // An NMF of shifted rows is not a model of the table.
  const maySaveAny = flags.model === 'auto' && !fitter.isShifted;
  // The model that was asked for goes first, so that an interruption always finds one to save.
  for (const kind of fitter.kinds) {
    for (const rank of ranks) {
      if (signal.aborted) break;
      const { trial, fitted } = await runTrial(fitter, kind, rank, flags);
      if (trial.heldOut.length > 0) trials.push(trial);
      if (kind === BASELINE) baselines.set(trial.rank, fitted.model);
      let beaten: Fitted | undefined = fitted;
      if ((maySaveAny || kind === fitter.kinds[0]) && (!best || heldOutLoss(trial) < lowest)) {
        [beaten, best] = [best, fitted];
        lowest = heldOutLoss(trial);
      }
      if (beaten?.model.settings.kind !== BASELINE) beaten?.model.dispose();
    }
  }
  return { trials, best, baselines };
}

export async function runStudy(
  table: Table,
  flags: StudyFlags,
  signal: AbortSignal,
): Promise<Study> {
  const ranks = await ranksToTry(table, flags);
  const fitter = new Fitter(table, flags, ranks, signal);
  const { trials, best, baselines } = await runTrials(fitter, ranks, flags, signal);
  const kind = best?.model.settings.kind ?? fitter.kinds[0];
  const rank = flags.rank && (best?.model.settings.rank ?? flags.rank[0]);
  const chosen = trials.filter((trial) => !rank || trial.rank === rank);
  const refit = async (of: Kind): Promise<Scored> => {
    const trial = chosen.find((other) => other.kind === of);
    // A regularised fit drops the factors that fade on all the entries. Others keep their trial's.
    const own = isRegularized({ kind: of, penalty: flags.penalty }) ? rank : (trial?.rank ?? rank);
    const epochs = flags.patience ? trial?.epochs : undefined;
    // The baseline carries on from its trial, unless its epochs are counted or Adam has wound down.
    const carriesOn = of !== kind && !flags.epochs && !flags.patience && !fitter.usesAdam;
    const model = carriesOn && trial ? baselines.get(trial.rank) : undefined;
    const orders = { decision: trial?.decision };
    return fitter.score(await fitter.fit(of, own, { epochs }, orders, model));
  };
  let result = signal.aborted && best ? await fitter.score(best) : await refit(kind);
  if (signal.aborted && best && result.model !== best.model) {
    // A refit that was cut short may be worse than its trial.
    const trial = await fitter.score(best);
    if (trial.loss < result.loss) result = trial;
  }
  const hasBaseline = kind !== BASELINE && fitter.kinds.includes(BASELINE) && !signal.aborted;
  const baseline = hasBaseline ? await refit(BASELINE) : undefined;
  const study = { trials, chosen, result, isShifted: fitter.isShifted };
  // An NMF that was cut short is nothing to compare with.
  return signal.aborted
    ? { ...study, isInterrupted: true }
    : { ...study, baseline, isInterrupted: false };
}
