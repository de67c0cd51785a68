// Training on the host that nobody sees, to learn what it does to the held-out entries.
import { Pacer } from '../../numeric/pacer.js';
import { sum } from '../../numeric/vectors.js';
import type { Split } from '../data/split.js';
import { DEFINITIONS } from '../definitions/index.js';
import { batchOrder } from './batches.js';
import type { FitPlan } from './fit-options.js';
import { HostTrainer } from './host/trainer.js';
import { LearningRateSchedule, MAX_EPOCHS } from './learning-rate.js';
import { createOptimizerState } from './optimizer-state.js';
import type { Start } from './start/fresh.js';
import { createJob, hasDiverged } from './trainer.js';
import type { Job } from './trainer.js';

/** The features are scored in so many groups of like size, so that no few huge entries decide. */
const GROUPS = 16;
const MIN_ENTRIES_IN_GROUP = 50;
/** The epochs to wait for a lower loss: before the goal is met, and after. */
const TRIAL_PATIENCE = 8;
const PATIENCE = 40;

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
    return new Rehearsal(start, split, plan).lossAfter(epochs);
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
  private readonly job: Job;
  private readonly trainer: HostTrainer;
  private readonly groups: Int32Array[];
  private readonly schedule = new LearningRateSchedule();
  private readonly pacer = new Pacer();

  constructor(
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
    this.trainer = new HostTrainer(this.job);
    this.groups = groupBySize(split);
  }

  /** See `scoreOf`. */
  async heldOutLoss(): Promise<number> {
    const losses: number[] = [];
    for (const rows of this.groups) {
      losses.push(this.trainer.evaluateRows(rows)[1]);
      if (this.pacer.isDue()) await this.pacer.pause();
    }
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
    while (schedule.epoch < MAX_EPOCHS && !schedule.hasConverged && !plan.signal?.aborted) {
      const trainingLoss = await this.trainEpoch();
      firstLoss ??= trainingLoss;
      if (hasDiverged(trainingLoss, firstLoss, job.lossUnit)) return undefined;
      const loss = await this.heldOutLoss();
      if (loss < best.loss) best = { loss, epochs: schedule.epoch };
      if (schedule.epoch - best.epochs >= (best.loss < goal ? PATIENCE : TRIAL_PATIENCE)) break;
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
      total += this.trainer.step(batch, rates)[0];
      if (pacer.isDue()) await pacer.pause();
    }
    const loss = Math.max(0, total / job.split.trainingCount);
    schedule.endEpoch(loss);
    return loss;
  }
}
