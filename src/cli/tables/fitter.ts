// One fit after another on a table, behind one progress bar.
import { isSparse } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { createModel, type NMF, type QMF, type QMFQ } from '../../models/models.js';
import type { FitOptions } from '../../models/training/fit-options.js';
import type { Kind, QMFQOptions } from '../../models/settings.js';
import { firstKind } from '../flags.js';
import { formatNumber } from '../format.js';
import { terminal } from '../terminal.js';

export interface StudyFlags
  extends Omit<QMFQOptions, 'rank'>, Omit<FitOptions, 'callbacks' | 'signal'> {
  model: Kind | 'auto';
  rank?: number[];
  validationFraction: number;
}

export interface Fitted {
  model: NMF | QMF | QMFQ;
  /** Summed over all entries. */
  loss: number;
  /** Means over entries, after each epoch. In a trial the first are those of the start. */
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
    const kind = firstKind(flags);
    const hasBaseline = kind !== BASELINE && !(hasNegatives && isSparse(table));
    this.kinds = hasBaseline ? [kind, BASELINE] : [kind];
    this.isShifted = hasBaseline && hasNegatives;
    this.baselineTable = this.isShifted ? shiftRows(table) : table;
    const missing = values.reduce((count, value) => (Number.isNaN(value) ? count + 1 : count), 0);
    this.presentEntries = shape[0] * shape[1] - missing;
  }

  /** Without a `rank`, the model picks its own. */
  async fit(kind: Kind, rank: number | undefined, options: FitOptions): Promise<Fitted> {
    const { flags, signal } = this;
    const { batchSize, learningRate } = flags;
    const { epochs = flags.epochs } = options;
    const table = kind === this.kinds[0] ? this.table : this.baselineTable;
    const model = createModel(kind, { ...flags, rank });

    const name = [kind.toUpperCase(), rank && `rank ${rank}`, options.validationFraction && 'trial']
      .filter(Boolean)
      .join(', ');
    const show = (share: number, label: string): void =>
      terminal.progress((this.fitsDone + share) / (this.rounds * this.kinds.length), label);
    const training: number[] = [];
    const heldOut: number[] = [];
    const record = (logs?: Record<string, number>): void => {
      if (logs?.loss !== undefined) training.push(logs.loss);
      if (logs?.val_loss !== undefined) heldOut.push(logs.val_loss);
    };
    const onEpochEnd = (epoch: number, logs?: Record<string, number>): void => {
      record(logs);
      const share = epochs ? (epoch + 1) / epochs : 1 - Math.exp((-2 * epoch) / USUAL_EPOCHS);
      show(share, `${name}: epoch ${epoch + 1}, loss ${formatNumber(logs!.loss)}`);
    };
    show(0, name);
    const callbacks = { onTrainBegin: record, onEpochEnd };
    await model.fit(table, { ...options, epochs, batchSize, learningRate, signal, callbacks });
    this.fitsDone++;
    return { model, loss: this.presentEntries * (await model.evaluate(table)), training, heldOut };
  }
}
