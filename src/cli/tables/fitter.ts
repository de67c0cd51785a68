// One fit after another on a table, behind one progress bar.
import { isSparse } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { createModel, type NMF, type QMF, type QMFQ } from '../../models/models.js';
import type { FitOptions } from '../../models/training/fit-options.js';
import type { Kind, QMFQOptions } from '../../models/settings.js';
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

/** The model that the others are compared with. */
export const BASELINE: Kind = 'nmf';

/** A fit that stops by itself takes about this many epochs. It only paces the progress bar. */
const USUAL_EPOCHS = 250;

/** Lifts the rows that have negative entries. The squared error does not change under a shift. */
function shiftRows(table: Table): Table {
  const values = table.values.slice();
  for (let at = 0; at < values.length; at += table.shape[1]) {
    const row = values.subarray(at, at + table.shape[1]);
    // Unlike Math.min, a comparison passes over NaN.
    const least = row.reduce((lowest, value) => (value < lowest ? value : lowest), 0);
    row.forEach((value, j) => (row[j] = value - least));
  }
  return { ...table, values };
}

export class Fitter {
  /** The model that was asked for, then the baseline if it can be fitted to this table. */
  readonly kinds: Kind[];
  /** Whether the baseline, which takes no negatives, gets shifted rows. */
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
    // Shifting the rows of a sparse table would make it dense.
    const hasBaseline = flags.model !== BASELINE && !(hasNegatives && isSparse(table));
    this.kinds = hasBaseline ? [flags.model, BASELINE] : [flags.model];
    this.isShifted = hasBaseline && hasNegatives;
    this.baselineTable = this.isShifted ? shiftRows(table) : table;
    const missing = values.reduce((count, value) => (Number.isNaN(value) ? count + 1 : count), 0);
    this.presentEntries = shape[0] * shape[1] - missing;
  }

  async fit(kind: Kind, rank: number, options: FitOptions): Promise<Fitted> {
    const { flags, signal } = this;
    const { batchSize, learningRate } = flags;
    const { epochs = flags.epochs } = options;
    const table = kind === flags.model ? this.table : this.baselineTable;
    const model = createModel(kind, { ...flags, rank });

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
