// Training on the host that nobody sees, to learn what it does to the held-out entries.
import { Pacer } from '../../numeric/pacer.js';
import { sum } from '../../numeric/vectors.js';
import type { Split } from '../data/split.js';
import { DEFINITIONS } from '../definitions/index.js';
import { lossFactor, scaleWeights } from '../network/units.js';
import type { Weights } from '../network/weights.js';
import { batchOrder } from './batches.js';
import type { FitPlan } from './fit-options.js';
import { createHostTrainer } from './host/trainer.js';
import { LearningRateSchedule, MAX_EPOCHS } from './learning-rate.js';
import { createOptimizerState } from './optimizer-state.js';
import type { Start } from './contracts.js';
import type { Curves } from './supervisor.js';
import { createJob, hasDiverged } from './trainer.js';
import type { Job, RowTrainer } from './trainer.js';

/** The features are scored in so many groups of like size, so that no few huge entries decide. */
const GROUPS = 16;
const MIN_ENTRIES_IN_GROUP = 50;
/** The epochs to wait for a lower loss: before the goal is met, and after. */
const TRIAL_PATIENCE = 8;
const PATIENCE = 40;
/**
 * On a table of this many entries, where epochs are dear, a rehearsal also ends if twice its epochs so
 * far would not take it to the goal, at the pace of the last few.
 */
const LARGE_TABLE = 2 ** 20;
const PACE_EPOCHS = 4;

function groupBySize(split: Split): Int32Array[] {
  const size = (row: number): number => split.means[row] - split.minima[row];
  const rows = Int32Array.from(split.means.keys()).sort((a, b) => size(a) - size(b));
  const count = Math.min(GROUPS, Math.ceil(split.heldOutCount / MIN_ENTRIES_IN_GROUP));
  return Array.from({ length: count }, (_, group) =>
    rows.subarray((group * rows.length) / count, ((group + 1) * rows.length) / count),
  );
}

/** The geometric mean of the groups' summed losses. */
function scoreOf(losses: number[], { lossUnit }: Job): number {
  // A group of constant features has no loss but that of rounding.
  const logarithms = losses.map((loss) => Math.log(Math.max(loss, 1e-9 * lossUnit)));
  return Math.exp(sum(logarithms) / logarithms.length);
}

function isOutOfReach(losses: number[], goal: number): boolean {
  if (losses.length < TRIAL_PATIENCE) return false;
  const loss = losses[losses.length - 1];
  const pace = (losses[losses.length - 1 - PACE_EPOCHS] - loss) / PACE_EPOCHS;
  return loss - 2 * losses.length * pace > goal;
}

/** The held-out score of a start after so many epochs, or after its solver has converged if that is sooner. */
export async function heldOutLossAfter(
  epochs: number,
  start: Start,
  split: Split,
  plan: FitPlan,
): Promise<number> {
  const { architecture, weights } = start;
  const definition = DEFINITIONS[architecture.kind];
  if (!definition.createSolver || plan.asksForAdam)
    return Rehearsal.hold(start, split, plan, (rehearsal) => rehearsal.lossAfter(epochs));
  const optimizer = createOptimizerState(definition.graph.weights(architecture), weights);
  const job = createJob({
    definition,
    architecture,
    weights,
    weightStates: optimizer.weightStates,
    split,
  });
  const solver = definition.createSolver(job, optimizer, plan.threads);
  try {
    for (let t = 0; t < epochs && !solver.hasConverged && !plan.signal?.aborted; t++)
      await solver.step();
    const losses = await solver.heldOutLosses();
    const lossOn = (rows: Int32Array): number =>
      rows.reduce((total, row) => total + losses[row], 0);
    return scoreOf(groupBySize(split).map(lossOn), job);
  } finally {
    await solver.finish();
  }
}

export class Rehearsal {
  /** Has a point for each call of `heldOutLoss`. */
  readonly curves: Curves = { training: [], heldOut: [] };
  /** Those of the epoch that `bestEpochs` chose, if it chose one, in the data's unit. */
  bestWeights?: Weights<Float32Array>;
  private readonly job: Job;
  private readonly trainer: RowTrainer;
  private readonly groups: Int32Array[];
  private readonly schedule = new LearningRateSchedule();
  private readonly pacer = new Pacer();

  /** Lends a rehearsal to `use`, and then ends its threads. */
  static async hold<Result>(
    start: Start,
    split: Split,
    plan: FitPlan,
    use: (rehearsal: Rehearsal) => Promise<Result>,
  ): Promise<Result> {
    const rehearsal = new Rehearsal(start, split, plan);
    try {
      return await use(rehearsal);
    } finally {
      await rehearsal.trainer.finish();
    }
  }

  private constructor(
    { architecture, weights }: Start,
    split: Split,
    private readonly plan: FitPlan,
  ) {
    const definition = DEFINITIONS[architecture.kind];
    const { weightStates } = createOptimizerState(definition.graph.weights(architecture), weights);
    this.job = createJob(
      { definition, architecture, weights, weightStates, split },
      plan.batchSize,
    );
    this.trainer = createHostTrainer(this.job, plan.threads);
    this.groups = groupBySize(split);
  }

  /** See `scoreOf`. */
  async heldOutLoss(): Promise<number> {
    const { architecture, split } = this.job;
    const losses: number[] = [];
    let trainingLoss = 0;
    for (const rows of this.groups) {
      const [training, heldOut] = await this.trainer.evaluateRows(rows);
      trainingLoss += training;
      losses.push(heldOut);
      if (this.pacer.isDue()) await this.pacer.pause();
    }
    const factor = lossFactor(architecture, split.matrix.scale);
    this.curves.training.push((factor * Math.max(trainingLoss, 0)) / split.trainingCount);
    this.curves.heldOut.push((factor * sum(losses)) / split.heldOutCount);
    return scoreOf(losses, this.job);
  }

  async lossAfter(epochs: number): Promise<number> {
    while (this.schedule.epoch < epochs && !this.plan.signal?.aborted) await this.trainEpoch();
    return this.heldOutLoss();
  }

  /**
   * The epochs to the lowest held-out loss, or 0 if that is not under `goal`. Undefined if training
   * diverges, which the fit itself will then find and report.
   */
  async bestEpochs(goal: number): Promise<number | undefined> {
    const { schedule, plan, job } = this;
    let best = { loss: Infinity, epochs: 0 };
    let firstLoss: number | undefined;
    const losses: number[] = [];
    const isLarge = job.split.trainingCount >= LARGE_TABLE;
    while (schedule.epoch < MAX_EPOCHS && !schedule.hasConverged && !plan.signal?.aborted) {
      const trainingLoss = await this.trainEpoch();
      firstLoss ??= trainingLoss;
      if (hasDiverged(trainingLoss, firstLoss, job.lossUnit)) return undefined;
      const loss = await this.heldOutLoss();
      if (loss < Math.min(best.loss, goal)) {
        this.bestWeights = scaleWeights(job.specs, job.weights, job.split.matrix.scale);
      }
      if (loss < best.loss) best = { loss, epochs: schedule.epoch };
      if (schedule.epoch - best.epochs >= (best.loss < goal ? PATIENCE : TRIAL_PATIENCE)) break;
      losses.push(loss);
      if (isLarge && best.loss >= goal && isOutOfReach(losses, goal)) break;
    }
    return best.loss < goal ? best.epochs : 0;
  }

  /** Returns the mean loss that the steps met. */
  private async trainEpoch(): Promise<number> {
    const { job, schedule, plan, pacer } = this;
    let total = 0;
    for (const batch of batchOrder(job.batches, job.architecture.seed + schedule.epoch)) {
      if (plan.signal?.aborted) break;
      const rates = schedule.nextRates(plan.learningRate, job.batches.length);
      total += (await this.trainer.step(batch, rates))[0];
      if (pacer.isDue()) await pacer.pause();
    }
    const loss = Math.max(0, total / job.split.trainingCount);
    schedule.endEpoch(loss);
    plan.supervisor.onRehearsalEpoch?.();
    return loss;
  }
}
