// The training loop: batches, callbacks, validation and stopping.
import * as tf from '@tensorflow/tfjs';
import { usesHostKernels } from '../kernels/backend.js';
import { seededRandom, shuffle } from '../numeric/random.js';
import { DeviceTrainer } from './device-trainer.js';
import type { FitPlan } from './fit-options.js';
import { HostTrainer } from './host/trainer.js';
import { layerOf } from './network/layer.js';
import { Pacer } from './pacer.js';
import type { Schedule } from './schedule.js';
import type { Architecture } from './settings.js';
import type { Split } from './split.js';
import type { Job, Losses, Trainer } from './trainer.js';
import { mapWeights } from './weights.js';
import type { Weights } from './weights.js';

const MAX_EPOCHS = 1000;
/** QMFQ holds two matrices of this many entries for a batch. */
const BATCH_ENTRIES = 2 ** 21;

/** Deals the features at random into batches of nearly equal size. */
function dealBatches({ kind, features, samples, seed }: Architecture, size?: number): Int32Array[] {
  const most = BATCH_ENTRIES / samples;
  size ??= Math.max(64, kind === 'qmfq' ? most : Math.min(most, features / 32));
  const count = Math.ceil(features / size);
  const rows = shuffle(Int32Array.from(Array(features).keys()), seededRandom(seed));
  const edge = (batch: number): number => Math.ceil((batch * features) / count);
  return Array.from({ length: count }, (_, b) => rows.slice(edge(b), edge(b + 1)).sort());
}

/** Adds up the batches' losses, with one read from the device, and frees them. */
async function total(losses: Losses[]): Promise<number[]> {
  let rows = losses as number[][];
  if (losses[0] instanceof tf.Tensor) {
    const stacked = tf.stack(losses as tf.Tensor[]);
    rows = (await stacked.array()) as number[][];
    tf.dispose([stacked, losses]);
  }
  return rows.reduce((sums, row) => sums.map((sum, k) => sum + row[k]));
}

/** One call of `fit`, on a network that holds `firstWeights`, and gets them back if it diverges. */
export class Fit {
  private readonly job: Job;
  private readonly trainer: Trainer;
  private readonly history = new tf.History();
  private readonly callbacks: tf.CallbackList;
  private readonly pacer = new Pacer();
  /** The present epoch's losses. */
  private losses: Losses[] = [];
  private firstLoss?: number;
  private best?: { loss: number; epoch: number; weights: Weights<tf.Tensor> };

  constructor(
    private readonly caller: string,
    private readonly network: tf.LayersModel,
    private readonly firstWeights: Weights<Float32Array>,
    split: Split,
    private readonly schedule: Schedule,
    private readonly plan: FitPlan,
  ) {
    const { architecture } = layerOf(network);
    const batches = dealBatches(architecture, plan.batchSize);
    const lossUnit = architecture.loss === 'kl' ? split.unit : split.squaredUnit;
    const weights = mapWeights(architecture, ({ name }) => firstWeights[name].slice());
    this.job = { architecture, split, batches, weights, moments: schedule.moments, lossUnit };
    this.trainer = new (usesHostKernels() ? HostTrainer : DeviceTrainer)(this.job);
    this.callbacks = new tf.CallbackList([this.history, ...plan.callbacks]);
  }

  /** `isStopped` says whether a callback has asked to stop. */
  async run(isStopped: () => boolean): Promise<tf.History> {
    const { callbacks, plan, job, schedule } = this;
    const { epochs = MAX_EPOCHS, patience, signal } = plan;
    const validates = plan.validationFraction > 0;
    const mustStop = (): boolean => signal?.aborted || isStopped();
    try {
      callbacks.setModel(this.network);
      callbacks.setParams({
        epochs,
        samples: job.architecture.features,
        batchSize: job.batches[0].length,
        doValidation: validates,
        metrics: validates ? ['loss', 'val_loss'] : ['loss'],
      });
      await callbacks.onTrainBegin();
      // Without this, a fit that diverged in its first epoch would set the standard for the rest.
      if (validates && !mustStop()) await this.measure(true);
      for (let epoch = 0; epoch < epochs && !mustStop(); epoch++) {
        await callbacks.onEpochBegin(epoch);
        if (!(await this.train(mustStop))) break;
        const logs = await this.measure(validates);
        const weights = this.trainer.snapshot();
        layerOf(this.network).write(weights);
        if (validates && logs.val_loss < (this.best?.loss ?? Infinity)) {
          tf.dispose(this.best?.weights);
          this.best = { loss: logs.val_loss, epoch, weights };
        } else tf.dispose(weights);
        schedule.endEpoch(logs.loss);
        await callbacks.onEpochEnd(epoch, logs);
        if (this.best && epoch - this.best.epoch >= patience) break;
        if (plan.epochs === undefined && schedule.hasConverged) break;
      }
      // The last steps have not been checked yet.
      if (!validates && this.firstLoss !== undefined && !signal?.aborted) await this.measure(true);
    } finally {
      if (this.best) layerOf(this.network).write(this.best.weights);
      tf.dispose([this.best?.weights, this.losses]);
      await this.trainer.finish();
    }
    await callbacks.onTrainEnd();
    return this.history;
  }

  /** Steps through an epoch. False if it was cut short. */
  private async train(mustStop: () => boolean): Promise<boolean> {
    const { callbacks, schedule, pacer } = this;
    const { batches, architecture, split } = this.job;
    const order = shuffle([...batches.keys()], seededRandom(architecture.seed + schedule.epoch));
    this.losses = [];
    for (const [step, batch] of order.entries()) {
      if (mustStop()) return false;
      const logs = { batch: step, size: batches[batch].length };
      await callbacks.onBatchBegin(step, logs);
      const rates = schedule.nextRates(this.plan.learningRate, batches.length);
      const losses = this.trainer.step(batch, rates);
      this.losses.push(losses);
      const entries = batches[batch].reduce((sum, row) => sum + split.counts[row], 0) || 1;
      // tf.js reads a tensor in the logs only for a callback that wants it.
      const loss = Array.isArray(losses)
        ? losses[0] / entries
        : tf.tidy(() => losses.div(entries).asScalar());
      await callbacks.onBatchEnd(step, { ...logs, loss }).finally(() => tf.dispose(loss));
      if (pacer.isDue()) await pacer.pause();
    }
    return true;
  }

  /**
   * The mean losses: if `exact`, from a pass of their own, else as the epoch's steps met them.
   * Throws if they show that the fit has diverged.
   */
  private async measure(exact: boolean): Promise<Record<string, number>> {
    const { split, batches, lossUnit } = this.job;
    if (exact) {
      tf.dispose(this.losses.splice(0));
      for (const batch of batches.keys()) {
        this.losses.push(this.trainer.evaluate(batch));
        if (this.pacer.isDue()) await this.pacer.pause();
      }
    }
    const [training, heldOut] = await total(this.losses);
    // Rounding can take the KL of a perfect fit just under zero.
    const loss = Math.max(0, training / split.trainingCount);
    this.firstLoss ??= loss;
    if (!(loss < Infinity && loss <= 10 * this.firstLoss + 0.1 * lossUnit)) {
      layerOf(this.network).upload(this.firstWeights);
      throw new RangeError(
        `${this.caller}: the fit diverged, to a loss of ${loss.toPrecision(3)}. ` +
          `Use a learningRate under ${this.plan.learningRate}`,
      );
    }
    return split.heldOutCount > 0 ? { loss, val_loss: heldOut / split.heldOutCount } : { loss };
  }
}
