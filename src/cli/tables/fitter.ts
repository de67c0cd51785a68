// One fit after another on a table, behind one progress bar.
import { isSparse } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { NMF, QMF, QMFQ } from '../../index.js';
import type { FitOptions } from '../../models/fit-options.js';
import { OPTION_KEYS, type Kind, type QMFQOptions } from '../../models/settings.js';
import { formatNumber } from '../format.js';
import { terminal } from '../terminal.js';

export interface StudyFlags
  extends Omit<QMFQOptions, 'rank'>, Omit<FitOptions, 'callbacks' | 'signal'> {
  model: Kind;
  rank: number[];
  validationFraction: number;
}

export interface Fitted {
  model: NMF | QMF | QMFQ;
  /** Summed over all entries. */
  loss: number;
  /** Means over entries, for each epoch. */
  training: number[];
  heldOut: number[];
}

/** A fit that stops by itself takes about this many epochs. It only paces the progress bar. */
const USUAL_EPOCHS = 250;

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

export class Fitter {
  /** The model that was asked for, then NMF if it can stand beside it. */
  readonly kinds: Kind[];
  /** Whether that NMF, which takes no negatives, gets shifted rows. */
  readonly isShifted: boolean;
  private readonly baselineTable: Table;
  private readonly presentEntries: number;
  private fitsDone = 0;

  /** Each of `kinds` will be fitted `rounds` times. */
  constructor(
    private readonly table: Table,
    private readonly flags: StudyFlags,
    private readonly rounds: number,
    private readonly signal: AbortSignal,
  ) {
    const { values, shape } = table;
    const hasNegatives = values.some((value) => value < 0);
    const hasBaseline = flags.model !== 'nmf' && !(hasNegatives && isSparse(table));
    this.kinds = hasBaseline ? [flags.model, 'nmf'] : [flags.model];
    this.isShifted = hasBaseline && hasNegatives;
    this.baselineTable = this.isShifted ? shiftRows(table) : table;
    this.presentEntries = values.reduce(
      (count, value) => count - +Number.isNaN(value),
      shape[0] * shape[1],
    );
  }

  async fit(kind: Kind, rank: number, options: FitOptions): Promise<Fitted> {
    const { flags, signal } = this;
    const { batchSize, learningRate } = flags;
    const { epochs = flags.epochs } = options;
    const table = kind === flags.model ? this.table : this.baselineTable;
    const settings = Object.fromEntries(OPTION_KEYS[kind].map((key) => [key, flags[key]]));
    const model = new { nmf: NMF, qmf: QMF, qmfq: QMFQ }[kind]({ ...settings, rank });

    const name = `${kind.toUpperCase()}, rank ${rank}${options.validationFraction ? ', trial' : ''}`;
    const show = (share: number, label: string): void =>
      terminal.progress((this.fitsDone + share) / (this.rounds * this.kinds.length), label);
    const onEpochEnd = (epoch: number, logs?: Record<string, number>): void => {
      const share = epochs ? (epoch + 1) / epochs : 1 - Math.exp((-2 * epoch) / USUAL_EPOCHS);
      show(share, `${name}: epoch ${epoch + 1}, loss ${formatNumber(logs!.loss)}`);
    };
    show(0, name);
    const plan = { ...options, epochs, batchSize, learningRate, signal, callbacks: { onEpochEnd } };
    const { history } = await model.fit(table, plan);
    this.fitsDone++;
    const { loss: training = [], val_loss: heldOut = [] } = history as Record<string, number[]>;
    return { model, loss: this.presentEntries * (await model.evaluate(table)), training, heldOut };
  }
}
