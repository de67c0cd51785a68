// One fit after another on a table, behind one progress bar.
import { availableParallelism } from 'node:os';
import { isSparse } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { usesHostKernels } from '../../kernels/backend.js';
import { DataMatrix } from '../../models/data/data-matrix.js';
import type { TableInput } from '../../models/data/read-table.js';
import { isRegularized } from '../../models/definitions/index.js';
import { createModel, type NMF, type QMF, type QMFQ } from '../../models/models.js';
import type { FitOptions } from '../../models/training/fit-options.js';
import {
  SUPERVISOR,
  type Curves,
  type Decision,
  type Supervisor,
} from '../../models/training/supervisor.js';
import type { Kind } from '../../models/settings.js';
import { firstKind, type StudyFlags } from '../flags.js';
import { formatNumber } from '../format.js';
import { terminal } from '../terminal.js';
import { Forecast, type PlannedFit } from './forecast.js';

/** The curves have a point for each epoch. In a trial the first is that of the start. */
export interface Fitted extends Curves {
  model: NMF | QMF | QMFQ;
  /** What its rehearsal found, if it is a regularised fit. */
  decision?: Decision;
}

export interface Scored extends Fitted {
  /** Summed over all entries. */
  loss: number;
}

/** The model that the others are compared with. */
export const BASELINE: Kind = 'nmf';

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
  /** Whether NMF takes Adam's steps, in place of its solver's. */
  readonly usesAdam: boolean;
  private readonly baselineTable: Table;
  private readonly matrices = new Map<Table, DataMatrix>();
  private readonly presentEntries: number;
  private readonly forecast: Forecast;

  /** Each of `kinds` will have a trial at each of `ranks`, and then a fit on all entries. */
  constructor(
    private readonly table: Table,
    private readonly flags: StudyFlags,
    ranks: (number | undefined)[],
    private readonly signal: AbortSignal,
  ) {
    const { values, shape } = table;
    let hasNegatives = false;
    let missing = 0;
    let nonZeros = 0;
    for (let at = 0; at < values.length; at++) {
      if (values[at] < 0) hasNegatives = true;
      if (Number.isNaN(values[at])) missing++;
      if (values[at] !== 0) nonZeros++;
    }
    // Shifting the rows of a sparse table would make it dense.
    const kind = firstKind(flags);
    const hasBaseline = kind !== BASELINE && !(hasNegatives && isSparse(table));
    this.kinds = hasBaseline ? [kind, BASELINE] : [kind];
    this.isShifted = hasBaseline && hasNegatives;
    this.baselineTable = this.isShifted ? shiftRows(table) : table;
    const entries = shape[0] * shape[1];
    this.presentEntries = entries - missing;
    const { epochs, penalty, batchSize, learningRate } = flags;
    const usesAdam = !usesHostKernels() || (batchSize ?? learningRate) !== undefined;
    this.usesAdam = usesAdam;
    const trials = this.kinds.flatMap((kind) => ranks.map((rank) => ({ kind, rank, epochs })));
    // A trial mostly finds that a regularised fit needs no training.
    const refits = this.kinds.map((kind): PlannedFit => ({
      kind,
      rank: flags.rank?.[0],
      epochs: epochs ?? (ranks.length > 0 && isRegularized({ kind, penalty }) ? 1 : undefined),
    }));
    this.forecast = new Forecast({ entries, nonZeros, penalty, usesAdam }, [...trials, ...refits]);
  }

  /** Without a `rank`, the model picks its own. Given a `model`, the fit carries on from it. */
  async fit(
    kind: Kind,
    rank: number | undefined,
    options: FitOptions,
    orders: Pick<Supervisor, 'isTrial' | 'decision'> = {},
    model = createModel(kind, { ...this.flags, rank }),
  ): Promise<Fitted> {
    const { flags, signal, forecast } = this;
    const { batchSize, learningRate, threads = availableParallelism() } = flags;
    const { epochs = flags.epochs } = options;
    const fitted: Fitted = { model, training: [], heldOut: [] };

    const name = [kind.toUpperCase(), rank && `rank ${rank}`, options.validationFraction && 'trial']
      .filter(Boolean)
      .join(', ');
    const show = (stage: string): void => terminal.progress(forecast.share, `${name}: ${stage}`);
    const record = (logs?: Record<string, number>): void => {
      if (logs?.loss !== undefined) fitted.training.push(logs.loss);
      if (logs?.val_loss !== undefined) fitted.heldOut.push(logs.val_loss);
    };
    // The rehearsal can serve as the trial.
    const rehearsedCurves = (): Curves | undefined =>
      orders.isTrial ? fitted.decision?.curves : undefined;
    let rehearsed = 0;
    const supervisor: Supervisor = {
      ...orders,
      onDecision: (decision) => (fitted.decision = decision),
      endsAtStart: () => rehearsedCurves() !== undefined,
      onPosterior(share) {
        forecast.reachInStart(share);
        show('start');
      },
      onRehearsalEpoch() {
        forecast.endEpoch();
        show(`${orders.isTrial ? 'epoch' : 'rehearsal, epoch'} ${++rehearsed}`);
      },
    };
    const callbacks = {
      onTrainBegin: record,
      onEpochEnd(epoch: number, logs?: Record<string, number>): void {
        record(logs);
        forecast.endEpoch();
        show(`epoch ${epoch + 1}, loss ${formatNumber(logs!.loss)}`);
      },
    };
    forecast.beginFit({ kind, rank, epochs: epochs ?? orders.decision?.epochs });
    show('start');
    const all = { ...options, epochs, batchSize, learningRate, threads, signal, callbacks };
    await model.fit(await this.inputOf(kind), { ...all, [SUPERVISOR]: supervisor } as FitOptions);
    return { ...fitted, ...rehearsedCurves() };
  }

  async score(fitted: Fitted): Promise<Scored> {
    const { model, decision, training, heldOut } = fitted;
    // A fit on all entries that took no steps has just measured its loss.
    const isMeasured = decision?.epochs === 0 && heldOut.length === 0 && training.length === 1;
    const meanLoss = isMeasured
      ? training[0]
      : await model.evaluate(await this.inputOf(model.settings.kind));
    return { ...fitted, loss: this.presentEntries * meanLoss };
  }

  /** Each table is copied, checked and hashed once, for all of its fits. */
  private async inputOf(kind: Kind): Promise<TableInput> {
    const table = kind === this.kinds[0] ? this.table : this.baselineTable;
    // Loading has refused the negative entries that a model does not take.
    const matrix =
      this.matrices.get(table) ??
      (await DataMatrix.from('factorize', table, { allowNegatives: true }));
    this.matrices.set(table, matrix);
    // The public types of `fit` and `evaluate` leave this form out.
    return matrix as unknown as TableInput;
  }
}
