// The fits behind `factorize`: trials with entries held out, then the best rank on all entries.
import { isSparse } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { NMF, QMF, QMFQ } from '../../index.js';
import type { FitOptions } from '../../models/fit-options.js';
import { OPTION_KEYS, type Kind, type QMFQOptions } from '../../models/settings.js';
import { formatNumber } from '../format.js';
import { terminal } from '../terminal.js';

export type Model = NMF | QMF | QMFQ;

export interface StudyFlags
  extends Omit<QMFQOptions, 'rank'>, Omit<FitOptions, 'callbacks' | 'signal'> {
  model: Kind;
  rank: number[];
  validationFraction: number;
}

/** Its curves are means over entries, for each epoch. */
export interface Trial {
  kind: Kind;
  rank: number;
  training: number[];
  heldOut: number[];
  /** The epochs that the fit on all entries would take after this trial. */
  epochs: number;
}

export interface Fitted {
  model: Model;
  /** Summed over all entries. */
  loss: number;
  /** The mean loss of each epoch. */
  curve: number[];
}

export interface Study {
  trials: Trial[];
  result: Fitted;
  /** NMF at the same rank, unless that is the result. */
  baseline?: Fitted;
  /** Whether NMF was given each row less its minimum, for want of taking negative entries. */
  isShifted: boolean;
  isInterrupted: boolean;
}

/** A fit that stops by itself takes about this many epochs. It only paces the progress bar. */
const USUAL_EPOCHS = 250;

const lowest = (values: number[]): number => values.reduce((a, b) => Math.min(a, b), Infinity);

export function bestEpoch({ heldOut }: Pick<Trial, 'heldOut'>): number {
  return heldOut.indexOf(lowest(heldOut)) + 1;
}

/** Lifts the rows that have negative entries. The squared error does not change under a shift. */
function shiftRows(table: Table): Table {
  const values = table.values.slice();
  for (let at = 0; at < values.length; at += table.shape[1]) {
    const row = values.subarray(at, at + table.shape[1]);
    const least = row.reduce((a, b) => (b < a ? b : a), 0);
    row.forEach((value, j) => (row[j] = value - least));
  }
  return { ...table, values };
}

export async function runStudy(
  table: Table,
  flags: StudyFlags,
  signal: AbortSignal,
): Promise<Study> {
  const { model: kind, rank: ranks, validationFraction, patience } = flags;
  const isShifted = table.values.some((value) => value < 0);
  const hasBaseline = kind !== 'nmf' && !(isShifted && isSparse(table));
  const kinds: Kind[] = hasBaseline ? [kind, 'nmf'] : [kind];
  const baselineTable = hasBaseline && isShifted ? shiftRows(table) : table;
  const dataOf = (fitted: Kind): Table => (fitted === kind ? table : baselineTable);
  const trialRanks = validationFraction > 0 ? ranks : [];
  const fitCount = (trialRanks.length + 1) * kinds.length;
  const present =
    table.shape[0] * table.shape[1] - table.values.reduce((n, x) => n + +Number.isNaN(x), 0);
  let fitsDone = 0;

  const fit = async (
    fitted: Kind,
    rank: number,
    options: FitOptions,
  ): Promise<Fitted & { heldOut: number[] }> => {
    const settings = Object.fromEntries(OPTION_KEYS[fitted].map((key) => [key, flags[key]]));
    const model = new { nmf: NMF, qmf: QMF, qmfq: QMFQ }[fitted]({ ...settings, rank });
    const { batchSize, learningRate } = flags;
    const { epochs = flags.epochs } = options;
    const name = `${fitted.toUpperCase()}, rank ${rank}${options.validationFraction ? ', trial' : ''}`;
    terminal.progress(fitsDone / fitCount, name);
    const onEpochEnd = (epoch: number, logs?: Record<string, number>): void => {
      const share = epochs ? (epoch + 1) / epochs : 1 - Math.exp((-2 * epoch) / USUAL_EPOCHS);
      terminal.progress(
        (fitsDone + share) / fitCount,
        `${name}: epoch ${epoch + 1}, loss ${formatNumber(logs!.loss)}`,
      );
    };
    const plan = { ...options, epochs, batchSize, learningRate, signal, callbacks: { onEpochEnd } };
    const { loss = [], val_loss = [] } = (await model.fit(dataOf(fitted), plan)).history as Record<
      string,
      number[]
    >;
    fitsDone++;
    return {
      model,
      loss: present * (await model.evaluate(dataOf(fitted))),
      curve: loss,
      heldOut: val_loss,
    };
  };

  const trials: Trial[] = [];
  let best: { fitted: Fitted; score: number } | undefined;
  // The model that was asked for goes first, so that an interruption always finds one to save.
  for (const [tried, rank] of kinds.flatMap((tried) =>
    trialRanks.map((rank) => [tried, rank] as const),
  )) {
    if (signal.aborted) break;
    const fitted = await fit(tried, rank, {
      validationFraction,
      patience: patience ?? Number.MAX_SAFE_INTEGER,
    });
    const { curve: training, heldOut } = fitted;
    const epochs = patience ? bestEpoch(fitted) : heldOut.length;
    if (epochs > 0) trials.push({ kind: tried, rank, training, heldOut, epochs });
    const score = heldOut[epochs - 1] ?? Infinity;
    const isBest = tried === kind && (!best || score < best.score);
    (isBest ? best?.fitted : fitted)?.model.dispose();
    if (isBest) best = { fitted, score };
  }

  const rank = best?.fitted.model.settings.rank ?? ranks[0];
  const refit = (fitted: Kind): Promise<Fitted> => {
    const trial = trials.find((other) => other.kind === fitted && other.rank === rank);
    return fit(fitted, rank, { epochs: patience && trial?.epochs });
  };
  let result = signal.aborted && best ? best.fitted : await refit(kind);
  if (signal.aborted && best && best.fitted.loss < result.loss) result = best.fitted;
  const baseline = hasBaseline && !signal.aborted ? await refit('nmf') : undefined;
  const isInterrupted = signal.aborted;
  return {
    trials,
    result,
    baseline: isInterrupted ? undefined : baseline,
    isShifted: isShifted && hasBaseline,
    isInterrupted,
  };
}
