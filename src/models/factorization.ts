import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';
import { checkNumber } from '../checks/options.js';
import { toTensor } from '../ops/input.js';
import type { TensorInput } from '../ops/input.js';
import { checkFitOptions } from './fit-options.js';
import type { FitOptions } from './fit-options.js';
import { Fit } from './fit.js';
import { FittedNetwork } from './fitted-network.js';
import { startingWeights } from './host/start.js';
import { FusedStep } from './host/step.js';
import { buildNetwork } from './network/layer.js';
import { save } from './saving.js';
import type { Saved } from './saving.js';
import { Schedule } from './schedule.js';
import type { Settings } from './settings.js';
import { Split } from './split.js';
import { Table } from './table.js';
import type { TableInput } from './table.js';
import { transformSamples } from './transform.js';

/** Gives a new model what was saved. It is not a method, so that it stays out of the public API. */
export let restore: (model: Factorization, saved: Saved) => void;

/** What NMF, QMF and QMFQ share. Tables have features in rows, and NaN for a missing entry. */
export abstract class Factorization {
  /** Anything that JSON can hold. It is saved and loaded with the model. */
  metadata: Record<string, unknown> = {};
  /** Set it in a callback to end the fit. */
  stopTraining = false;
  #fitted?: FittedNetwork;
  #schedule?: Schedule;
  #isFitting = false;
  #isDisposed = false;

  protected constructor(readonly settings: Readonly<Settings>) {}

  static {
    restore = (model, { network, fingerprint, metadata }) => {
      model.#fitted = new FittedNetwork(network, fingerprint);
      model.metadata = metadata;
    };
  }

  /**
   * The weights, as a model from feature indices [batch, 1] to their reconstructions, which stock
   * `compile` and `fit` can train. QMFQ's takes those rows of the data as a second input.
   */
  get network(): tf.LayersModel {
    return this.fitted('network').network;
  }

  /** That of the table that was fitted. */
  get shape(): [features: number, samples: number] {
    const { features, samples } = this.fitted('shape').architecture;
    return [features, samples];
  }

  /**
   * Trains by Adam on batches of features. A second call on the same table carries on, and a call
   * on another table starts afresh. The history's `loss` and `val_loss` are means over entries.
   */
  async fit(x: TableInput, options: FitOptions = {}): Promise<tf.History> {
    const caller = this.caller('fit');
    const plan = checkFitOptions(caller, options);
    this.checkIdle(caller);
    this.#isFitting = true;
    try {
      const table = await Table.from(caller, x, this.settings);
      const split = new Split(table, plan.validationFraction, this.settings.seed);
      if (split.trainingCount === 0)
        throw new RangeError(`${caller}: x has no entries to train on`);
      if (plan.validationFraction > 0 && split.heldOutCount === 0) {
        throw new RangeError(
          `${caller}: a validationFraction of ${plan.validationFraction} holds out no entry of x`,
        );
      }
      if (this.#fitted?.fingerprint !== table.fingerprint) {
        const architecture = { ...this.settings, features: table.rows, samples: table.columns };
        const start = await startingWeights(architecture, split, plan.signal);
        this.#fitted?.dispose();
        this.#fitted = new FittedNetwork(buildNetwork(architecture), table.fingerprint);
        this.#fitted.layer.upload(start);
        this.#schedule = undefined;
      }
      const { network, layer, architecture } = this.#fitted;
      const weights = await layer.download();
      // Only a fit that ends well hands its optimiser on to the next.
      const schedule = this.#schedule ?? new Schedule(architecture, weights);
      this.#schedule = undefined;
      this.stopTraining = network.stopTraining = false;
      const fit = new Fit(caller, network, weights, split, schedule, plan);
      const history = await fit.run(() => this.stopTraining || network.stopTraining);
      this.#schedule = schedule;
      return history;
    } finally {
      this.#isFitting = false;
    }
  }

  /** The non-negative factors: `u` is [features, rank], and `v` is [rank, samples]. */
  factors(): { u: tf.Tensor2D; v: tf.Tensor2D } {
    const { logU, logV } = this.fitted('factors').layer.read();
    return { u: logU.exp() as tf.Tensor2D, v: logV.exp() as tf.Tensor2D };
  }

  /**
   * The model's value for every entry, missing ones too: [features, samples]. Given feature
   * indices, only those rows. A row, once sorted, is the quantile function that its feature learned.
   */
  reconstruct(features?: ArrayLike<number>): tf.Tensor2D {
    const fitted = this.fitted('reconstruct');
    const caller = this.caller('reconstruct');
    const range = { integer: true, min: 0, below: fitted.architecture.features };
    if (features === undefined) return fitted.reconstruct();
    checkNumber(caller, 'features.length', features?.length, { min: 1 });
    return fitted.reconstruct(
      Array.from(features, (row, k) => checkNumber(caller, `features[${k}]`, row, range)),
    );
  }

  /**
   * The mean loss of the reconstruction over the entries of `x` that are not NaN. To score a test
   * set, fit a table that lacks its entries, then pass one that has only them.
   */
  async evaluate(x: TableInput): Promise<number> {
    const { architecture, layer } = this.fitted('evaluate');
    const { features, samples } = architecture;
    const split = new Split(await this.readTable('evaluate', x, samples));
    if (split.trainingCount === 0) {
      throw new RangeError(`${this.caller('evaluate')}: every entry of x is missing`);
    }
    const step = new FusedStep(architecture, await layer.download(), split, 0);
    const [total] = step.evaluate(Int32Array.from(Array(features).keys()));
    return Math.max(0, total / split.trainingCount);
  }

  /** The `v` of new samples: from [features, samples] to [rank, samples], each on its own. */
  async transform(x: TableInput): Promise<tf.Tensor2D> {
    const fitted = this.fitted('transform');
    const { architecture, layer } = fitted;
    const table = await this.readTable('transform', x);
    const maps =
      architecture.kind === 'qmf' ? await fitted.frozenMaps().data<'float32'>() : undefined;
    const v = await transformSamples(architecture, await layer.download(), table, maps);
    return tf.tensor2d(v, [architecture.rank, table.columns]);
  }

  /** The reconstruction of any `v`: from [rank, samples] to [features, samples], each on its own. */
  inverseTransform(v: TensorInput): tf.Tensor2D {
    const fitted = this.fitted('inverseTransform');
    const caller = this.caller('inverseTransform');
    return tf.tidy(() => {
      const tensor = toTensor(caller, 'v', v);
      checkShape(caller, 'v', tensor.shape, this.settings.rank);
      return fitted.inverseTransform(tensor);
    });
  }

  /** Saves in the tf.js layers format, through any `tf.io` handler or URL. See `loadModel`. */
  async save(handlerOrUrl: tf.io.IOHandler | string): Promise<tf.io.SaveResult> {
    const { network, fingerprint } = this.fitted('save');
    return save(this.caller('save'), handlerOrUrl, {
      network,
      fingerprint,
      metadata: this.metadata,
    });
  }

  dispose(): void {
    if (this.#isDisposed) return;
    this.checkIdle(this.caller('dispose'));
    this.#fitted?.dispose();
    this.#fitted = this.#schedule = undefined;
    this.#isDisposed = true;
  }

  protected fitted(method: string): FittedNetwork {
    if (this.#fitted) return this.#fitted;
    const fault = this.#isDisposed ? 'the model is disposed' : 'await fit(x) first';
    throw new TypeError(`${this.caller(method)}: ${fault}`);
  }

  private caller(method: string): string {
    return `${this.settings.kind.toUpperCase()}.${method}`;
  }

  private checkIdle(caller: string): void {
    if (this.#isDisposed) throw new TypeError(`${caller}: the model is disposed`);
    if (this.#isFitting)
      throw new TypeError(`${caller}: a fit is running. Abort or await it first`);
  }

  private async readTable(method: string, x: TableInput, samples?: number): Promise<Table> {
    const caller = this.caller(method);
    const table = await Table.from(caller, x, this.settings);
    checkShape(caller, 'x', [table.rows, table.columns], this.shape[0], samples);
    return table;
  }
}

function checkShape(
  caller: string,
  name: string,
  shape: number[],
  rows: number,
  columns?: number,
): void {
  if (shape.length === 2 && shape[0] === rows && shape[1] === (columns ?? shape[1])) return;
  throw new RangeError(
    `${caller}: ${name} must have the shape [${rows}, ${columns ?? 'samples'}], not ${describeShape(shape)}`,
  );
}
