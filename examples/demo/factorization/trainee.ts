import * as tf from '@tensorflow/tfjs';
import type { Factorization, TableInput } from 'tfjs-ot';

const VALIDATION_FRACTION = 0.1;
const MAX_EPOCHS = 300;
/** A GPU pays for each step, hardly for each feature. */
const BATCH_SIZE = 512;

export interface Losses {
  training: number;
  heldOut: number;
}

/** A model's fit, taken an epoch at a time: between epochs it waits in its callback. */
export class Trainee {
  readonly history: Losses[] = [];
  /** The losses before the first epoch. */
  start?: Losses;
  isDone = false;
  private fit?: { backend: string; controller: AbortController; ended: Promise<unknown> };
  private resume = (): void => {};
  private report = (): void => {};

  constructor(
    readonly model: Factorization,
    private readonly table: TableInput,
  ) {}

  async trainEpoch(): Promise<void> {
    if (this.isDone) return;
    // A fit keeps to the backend that it began on. The next one carries on from its weights.
    if (this.fit?.backend !== tf.getBackend()) await this.stop();
    const reported = new Promise<boolean>((resolve) => (this.report = () => resolve(false)));
    this.fit ??= this.begin();
    this.resume();
    this.isDone = await Promise.race([reported, this.fit.ended.then(() => true)]);
  }

  async dispose(): Promise<void> {
    await this.stop();
    this.model.dispose();
  }

  private begin(): NonNullable<Trainee['fit']> {
    const controller = new AbortController();
    const onTrainBegin = (logs?: tf.Logs): void => {
      this.start ??= { training: logs!.loss, heldOut: logs!.val_loss };
    };
    const onEpochEnd = (_: number, logs?: tf.Logs): Promise<void> => {
      this.history.push({ training: logs!.loss, heldOut: logs!.val_loss });
      this.report();
      return new Promise((resolve) => (this.resume = resolve));
    };
    const ended = this.model.fit(this.table, {
      epochs: MAX_EPOCHS - this.history.length,
      batchSize: BATCH_SIZE,
      validationFraction: VALIDATION_FRACTION,
      callbacks: { onTrainBegin, onEpochEnd },
      signal: controller.signal,
    });
    return { backend: tf.getBackend(), controller, ended };
  }

  private async stop(): Promise<void> {
    this.fit?.controller.abort();
    this.resume();
    // If it failed, trainEpoch has said so.
    await this.fit?.ended.catch(() => {});
    this.fit = undefined;
  }
}
