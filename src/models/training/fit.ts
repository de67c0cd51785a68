// The training loop: batches, callbacks, validation and stopping.
import * as tf from '@tensorflow/tfjs';
import { usesHostKernels } from '../../kernels/backend.js';
import { Pacer } from '../../numeric/pacer.js';
import type { Split } from '../data/split.js';
import type { ModelDefinition } from '../definitions/definition.js';
import { layerOf } from '../network/layer.js';
import type { FactorizationLayer } from '../network/layer.js';
import { readBack } from '../network/read-back.js';
import { lossFactor } from '../network/units.js';
import { toTensors } from '../network/tensors.js';
import type { Weights } from '../network/weights.js';
import { batchOrder } from './batches.js';
import { DeviceTrainer } from './device-trainer.js';
import type { FitPlan } from './fit-options.js';
import { createHostTrainer } from './host/trainer.js';
import { MAX_EPOCHS } from './learning-rate.js';
import type { OptimizerState } from './optimizer-state.js';
import { createJob, hasDiverged } from './trainer.js';
import type { Job, Losses, Solver, Trainer } from './trainer.js';

export interface FitSetup {
  caller: string;
  definition: ModelDefinition;
  network: tf.LayersModel;
  /** What the network holds now. It gets these back if the fit diverges. */
  weights: Weights<Float32Array>;
  split: Split;
  optimizer: OptimizerState;
  plan: FitPlan;
  /** Whether an epoch only measures the loss, since steps would overfit. */
  takesNoSteps: boolean;
}

/** Adds up the batches' losses, with one read from the device, and frees them. */
async function sumLosses(losses: Losses[]): Promise<number[]> {
  let rows = losses as number[][];
  if (losses[0] instanceof tf.Tensor) {
    const stacked = tf.stack(losses as tf.Tensor[]);
    rows = tf.util.toNestedArray(stacked.shape, await readBack(stacked)) as number[][];
    tf.dispose([stacked, losses]);
  }
  return rows.reduce((sums, row) => sums.map((sum, k) => sum + row[k]));
}

/** A table is dense if this share of its known entries are not zero. */
const DENSE_SHARE = 0.25;

/**
 * At the exact minimum, the predictions of a dense table's missing entries can be hundreds of times too
 * large. Validation stops a solver short of that, and so do Adam's small steps. On a sparse table it is
 * Adam whose predictions grow.
 */
function needsRestraint({ matrix, trainingCount, heldOutCount }: Split): boolean {
  const missing = matrix.rows * matrix.columns - trainingCount;
  const nonZero = matrix.storedCount - missing;
  return heldOutCount === 0 && missing > 0 && nonZero >= DENSE_SHARE * trainingCount;
}

/** One call of `fit`. */
export class Fit {
  private readonly layer: FactorizationLayer;
  private readonly job: Job;
  private readonly trainer: Trainer;
  /** The trainer, if it is not Adam. */
  private readonly solver?: Solver;
  private readonly history = new tf.History();
  private readonly callbacks: tf.CallbackList;
  private readonly pacer = new Pacer();
  /** The losses of each batch in the present pass. */
  private losses: Losses[] = [];
  private firstLoss?: number;
  /** Turns the trainer's losses into the data's own unit. */
  private readonly lossFactor: number;
  /** The weights of the lowest held-out loss, which may be those that the fit began with. */
  private best?: { loss: number; weights: Weights<tf.Tensor> };
  /** Patience runs from here, since a fit may have to get worse than its start to get better. */
  private bestEpoch?: { loss: number; epoch: number };

  constructor(private readonly setup: FitSetup) {
    const { definition, network, weights, split, optimizer, plan } = setup;
    this.layer = layerOf(network);
    const { architecture } = this.layer;
    const { weightStates } = optimizer;
    const createSolver =
      usesHostKernels() && !plan.asksForAdam && !needsRestraint(split)
        ? definition.createSolver
        : undefined;
    this.job = createJob(
      { definition, architecture, weights, weightStates, split },
      createSolver ? architecture.features : plan.batchSize,
    );
    this.lossFactor = lossFactor(architecture, split.matrix.scale);
    this.solver = createSolver?.(this.job, optimizer, plan.threads);
    this.trainer =
      this.solver ??
      (usesHostKernels() ? createHostTrainer(this.job, plan.threads) : new DeviceTrainer(this.job));
    this.callbacks = new tf.CallbackList([this.history, ...plan.callbacks]);
  }

  /** `isStopped` says whether a callback has asked to stop. */
  async run(isStopped: () => boolean): Promise<tf.History> {
    const { callbacks, job } = this;
    const { network, plan, takesNoSteps } = this.setup;
    const { schedule } = this.setup.optimizer;
    const { epochs = MAX_EPOCHS, patience, signal } = plan;
    const validates = plan.validationFraction > 0;
    const mustStop = (): boolean => signal?.aborted || isStopped();
    try {
      callbacks.setModel(network);
      callbacks.setParams({
        epochs,
        samples: job.architecture.features,
        batchSize: job.batches[0].length,
        doValidation: validates,
        metrics: validates ? ['loss', 'val_loss'] : ['loss'],
      });
      const startLogs = validates && !mustStop() ? await this.evaluate() : undefined;
      if (startLogs) {
        this.best = { loss: startLogs.val_loss, weights: toTensors(job.specs, this.setup.weights) };
      }
      await callbacks.onTrainBegin(startLogs);
      for (let epoch = 0; epoch < epochs && !mustStop(); epoch++) {
        await callbacks.onEpochBegin(epoch);
        if (takesNoSteps) {
          await callbacks.onEpochEnd(epoch, await this.evaluate());
          break;
        }
        const isComplete = await this.trainEpoch(mustStop);
        if (!isComplete) break;
        const logs = validates ? await this.evaluate() : await this.meanLosses();
        this.publishWeights(epoch, logs.val_loss);
        if (!this.solver) schedule.endEpoch(logs.loss);
        await callbacks.onEpochEnd(epoch, logs);
        if (this.bestEpoch && epoch - this.bestEpoch.epoch >= patience) break;
        if (plan.epochs === undefined && (this.solver ?? schedule).hasConverged) break;
      }
      // A step reports the loss before it moves, so the last could have diverged unseen.
      const hasStepped = this.firstLoss !== undefined && !takesNoSteps;
      if (!validates && hasStepped && !signal?.aborted) await this.evaluate();
    } finally {
      if (this.best) this.layer.write(this.best.weights);
      tf.dispose([this.best?.weights, this.losses]);
      await this.trainer.finish();
    }
    await callbacks.onTrainEnd();
    return this.history;
  }

  /** Writes the trainer's weights to the network, and keeps them if they are the best so far. */
  private publishWeights(epoch: number, heldOutLoss = Infinity): void {
    const weights = this.trainer.snapshot();
    this.layer.write(weights);
    if (heldOutLoss < (this.bestEpoch?.loss ?? Infinity))
      this.bestEpoch = { loss: heldOutLoss, epoch };
    if (heldOutLoss < (this.best?.loss ?? Infinity)) {
      tf.dispose(this.best?.weights);
      this.best = { loss: heldOutLoss, weights };
    } else {
      tf.dispose(weights);
    }
  }

  /** Steps through an epoch. False if it was cut short. */
  private async trainEpoch(mustStop: () => boolean): Promise<boolean> {
    const { callbacks, pacer } = this;
    const { schedule } = this.setup.optimizer;
    const { batches, architecture, split } = this.job;
    const order = batchOrder(batches, architecture.seed + schedule.epoch);
    this.losses = [];
    for (const [step, batch] of order.entries()) {
      if (mustStop()) return false;
      const logs = { batch: step, size: batches[batch].length };
      await callbacks.onBatchBegin(step, logs);
      const losses = await (this.solver?.step() ??
        this.trainer.step(batch, schedule.nextRates(this.setup.plan.learningRate, batches.length)));
      this.losses.push(losses);
      const entries = batches[batch].reduce((sum, row) => sum + split.counts[row], 0) || 1;
      // tf.js reads a tensor in the logs only for a callback that wants it.
      const loss = Array.isArray(losses)
        ? (losses[0] / entries) * this.lossFactor
        : tf.tidy(() => losses.mul(this.lossFactor / entries).asScalar());
      await callbacks.onBatchEnd(step, { ...logs, loss }).finally(() => tf.dispose(loss));
      if (pacer.isDue()) await pacer.pause();
    }
    return true;
  }

  /** The mean losses of the present weights, from a pass of their own. */
  private async evaluate(): Promise<Record<string, number>> {
    tf.dispose(this.losses);
    this.losses = [];
    for (const batch of this.job.batches.keys()) {
      this.losses.push(await this.trainer.evaluate(batch));
      if (this.pacer.isDue()) await this.pacer.pause();
    }
    return this.meanLosses();
  }

  /** The mean losses of the last pass. Throws if they show that the fit has diverged. */
  private async meanLosses(): Promise<Record<string, number>> {
    const { caller, weights, plan } = this.setup;
    const { split, lossUnit } = this.job;
    const [training, heldOut] = (await sumLosses(this.losses)).map((sum) => sum * this.lossFactor);
    // Rounding can take the KL of a perfect fit just under zero.
    const loss = Math.max(0, training / split.trainingCount);
    this.firstLoss ??= loss;
    if (hasDiverged(loss, this.firstLoss, lossUnit * this.lossFactor)) {
      this.layer.upload(weights);
      throw new RangeError(
        `${caller}: the fit diverged, to a loss of ${loss.toPrecision(3)}. ` +
          `Use a learningRate under ${plan.learningRate}`,
      );
    }
    return split.heldOutCount > 0 ? { loss, val_loss: heldOut / split.heldOutCount } : { loss };
  }
}
