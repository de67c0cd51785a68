import * as tf from '@tensorflow/tfjs';
import { describeShape } from '../checks/describe.js';
import { checkNumber } from '../checks/options.js';
import { toTensor } from '../ops/input.js';
import type { TensorInput } from '../ops/input.js';
import { DataMatrix, MIN_MAGNITUDE } from './data/data-matrix.js';
import type { TableInput } from './data/read-table.js';
import { Split } from './data/split.js';
import type { ModelDefinition } from './definitions/definition.js';
import { DEFINITIONS, takesNegatives } from './definitions/index.js';
import { meanLoss, meanMagnitude, placeSamples } from './inference.js';
import { factorShares } from './network/factor-order.js';
import { FittedNetwork } from './network/fitted-network.js';
import { save } from './network/saving.js';
import type { Saved } from './network/saving.js';
import { checkSettings } from './settings.js';
import type { Kind, QMFQOptions, Settings } from './settings.js';
import { checkFitOptions } from './training/fit-options.js';
import type { FitOptions } from './training/fit-options.js';
import { Fit } from './training/fit.js';
import { createOptimizerState, permuteState } from './training/optimizer-state.js';
import type { OptimizerState } from './training/optimizer-state.js';
import { begin } from './training/start/begin.js';

/** Gives a new model what was saved. It is not a method, so that it stays out of the public API. */
export let restore: (model: Factorization, saved: Saved) => void;

/** What NMF, QMF and QMFQ share. Tables have features in rows, and NaN for a missing entry. */
export abstract class Factorization {
  /** Anything that JSON can hold. It is saved and loaded with the model. */
  metadata: Record<string, unknown> = {};
  /** Set it in a callback to end the fit. */
  stopTraining = false;
  /** As they were given: a rank of 0 is left to each fresh fit. */
  readonly #settings: Settings;
  readonly #definition: ModelDefinition;
  #fitted?: FittedNetwork;
  #optimizer?: OptimizerState;
  #isFitting = false;
  #isDisposed = false;

  protected constructor(kind: Kind, options: QMFQOptions) {
    this.#definition = DEFINITIONS[kind];
    this.#settings = checkSettings(kind, this.#definition.optionKeys, options);
  }

  static {
    restore = (model, { network, provenance, metadata }) => {
      model.#fitted = new FittedNetwork(network, provenance);
      model.metadata = metadata;
    };
  }

  /** The options, with their defaults filled in. */
  get settings(): Readonly<Settings> {
    const rank = this.#fitted?.architecture.rank;
    return rank && !this.#settings.rank
      ? Object.freeze({ ...this.#settings, rank })
      : this.#settings;
  }

  /**
   * The weights, as a model from feature indices [batch, 1] to their reconstructions, which stock
   * `compile` and `fit` can train. QMFQ's takes those rows of the data as a second input.
   */
  get network(): tf.LayersModel {
    return this.fitted('network').network;
  }

  /** The shape of the table that was fitted. */
  get shape(): [features: number, samples: number] {
    const { features, samples } = this.fitted('shape').architecture;
    return [features, samples];
  }

  /**
   * Trains the model. A second call on the same table carries on, and a call
   * on another table starts afresh, unless `warmStart` says otherwise. The history's `loss` and
   * `val_loss` are means over entries.
   *
   * @param x A table with features in rows: nested arrays, a tensor, or what `readTable` gives. NaN
   *   is missing.
   * @param options The number of `epochs`, validation, callbacks, `threads` and an abort `signal`.
   * @returns The losses of each epoch.
   * @throws If an entry is infinite, or negative under a loss that takes none; if an option is not
   *   valid; or if a fit is running.
   * @example
   * ```js
   * import { QMF } from 'tfjs-ot';
   *
   * const model = new QMF({ rank: 1 });
   * const { history } = await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]], { epochs: 20 });
   * console.log(history.loss.at(-1));
   * ```
   */
  async fit(x: TableInput, options: FitOptions = {}): Promise<tf.History> {
    const caller = this.caller('fit');
    const plan = checkFitOptions(caller, options);
    this.checkIdle(caller);
    this.#isFitting = true;
    try {
      const matrix = await this.#readMatrix(caller, x);
      matrix.normalize();
      const split = new Split(matrix, plan.validationFraction, this.settings.seed);
      checkSplit(caller, split, plan.validationFraction);
      const beginning = { caller, settings: this.#settings, split, plan };
      const { fitted, isFresh, epochs } = await begin(beginning, this.#fitted);
      if (fitted !== this.#fitted) {
        this.#fitted?.dispose();
        this.#fitted = fitted;
        this.#optimizer = undefined;
      }
      if (plan.supervisor.endsAtStart?.()) {
        await fitted.sortFactors();
        return new tf.History();
      }
      const { network, layer } = fitted;
      const weights = await layer.download();
      // Only a fit that ends well hands its optimiser on to the next.
      const optimizer = this.#optimizer ?? createOptimizerState(layer.specs, weights);
      this.#optimizer = undefined;
      this.stopTraining = false;
      network.stopTraining = false;
      const definition = this.#definition;
      // Where no training helps, one epoch still gives the history and the callbacks a loss.
      const takesNoSteps = epochs === 0;
      if (epochs !== undefined) plan.epochs = Math.max(epochs, 1);
      const fit = new Fit({
        caller,
        definition,
        network,
        weights,
        split,
        optimizer,
        plan,
        takesNoSteps,
      });
      const history = await fit.run(() => this.stopTraining || network.stopTraining);
      if (isFresh) permuteState(optimizer, layer.specs, await fitted.sortFactors());
      this.#optimizer = optimizer;
      return history;
    } finally {
      this.#isFitting = false;
    }
  }

  /**
   * The non-negative factors: `u` is [features, rank], and `v` is [rank, samples].
   *
   * @returns New tensors, which the caller disposes.
   * @throws If the model is not fitted.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * const { u, v } = model.factors();
   * u.matMul(v).print();
   * ```
   */
  factors(): { u: tf.Tensor2D; v: tf.Tensor2D } {
    const { logU, logV } = this.fitted('factors').layer.read();
    return { u: logU.exp() as tf.Tensor2D, v: logV.exp() as tf.Tensor2D };
  }

  /**
   * How much of U V each factor explains. The shares sum to 1, and fall after a fresh fit.
   *
   * @returns A share for each factor.
   * @throws If the model is not fitted.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 2 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * console.log(await model.shares());
   * ```
   */
  async shares(): Promise<number[]> {
    const { architecture, layer } = this.fitted('shares');
    return factorShares(architecture, await layer.download());
  }

  /**
   * The model's value for every entry, missing ones too: [features, samples]. Given feature
   * indices, only those rows. A row, once sorted, is the quantile function that its feature learned.
   *
   * @param features The rows that are wanted. Default: all.
   * @returns A new tensor.
   * @throws If the model is not fitted, or an index is out of range.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * model.reconstruct([1]).print(); // about [[2, 4, 6]]
   * ```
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
   *
   * @param x A table with the shape of the fitted one.
   * @returns The mean of the model's loss.
   * @throws If the model is not fitted, the shape differs, or every entry is missing.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * console.log(await model.evaluate([[NaN, NaN, NaN], [NaN, 4, NaN]])); // about 0
   * ```
   */
  async evaluate(x: TableInput): Promise<number> {
    const { architecture, layer } = this.fitted('evaluate');
    const { features, samples } = architecture;
    const caller = this.caller('evaluate');
    const matrix = await this.#readMatrix(caller, x);
    checkShape(caller, 'x', [matrix.rows, matrix.columns], features, samples);
    const weights = await layer.download();
    // By the larger of the two, so that neither overflows.
    matrix.normalize(Math.max(matrix.magnitude, meanMagnitude(architecture, weights)));
    const split = new Split(matrix);
    if (split.trainingCount === 0) throw new RangeError(`${caller}: every entry of x is missing`);
    return meanLoss(architecture, weights, split);
  }

  /**
   * The `v` of new samples: from [features, samples] to [rank, samples], each on its own.
   *
   * @param x A table with the fitted features in its rows, and any number of samples.
   * @returns A column of factors for each sample.
   * @throws If the model is not fitted, the number of features differs, or an entry is not valid.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * (await model.transform([[5], [10]])).print();
   * ```
   */
  async transform(x: TableInput): Promise<tf.Tensor2D> {
    const fitted = this.fitted('transform');
    const { architecture } = fitted;
    const caller = this.caller('transform');
    const matrix = await this.#readMatrix(caller, x);
    checkShape(caller, 'x', [matrix.rows, matrix.columns], architecture.features);
    const v = await placeSamples(caller, fitted, matrix);
    return tf.tensor2d(v, [architecture.rank, matrix.columns]);
  }

  /**
   * The reconstruction of any `v`: from [rank, samples] to [features, samples], each on its own.
   *
   * @param v Factors, as `transform` gives them.
   * @returns A column of features for each sample.
   * @throws If the model is not fitted, or `v` does not have a row for each factor.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * model.inverseTransform(await model.transform([[5], [NaN]])).print(); // about [[5], [10]]
   * ```
   */
  inverseTransform(v: TensorInput): tf.Tensor2D {
    const fitted = this.fitted('inverseTransform');
    const caller = this.caller('inverseTransform');
    return tf.tidy(() => {
      const tensor = toTensor(caller, 'v', v);
      checkShape(caller, 'v', tensor.shape, this.settings.rank);
      return fitted.inverseTransform(tensor);
    });
  }

  /**
   * Saves in the tf.js layers format, through any `tf.io` handler or URL. See `loadModel`.
   *
   * @param handlerOrUrl Such as `'indexeddb://name'` in a browser, or `fileHandler(folder)` in
   *   Node.
   * @returns What the handler reports.
   * @throws If the model is not fitted, its metadata is not JSON, or the handler fails.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   * import { fileHandler } from 'tfjs-ot/node';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * await model.save(fileHandler('my-model'));
   * ```
   */
  async save(handlerOrUrl: tf.io.IOHandler | string): Promise<tf.io.SaveResult> {
    const { network, provenance } = this.fitted('save');
    return save(this.caller('save'), handlerOrUrl, {
      network,
      provenance,
      metadata: this.metadata,
    });
  }

  /**
   * Frees the model's tensors. It cannot be used afterwards.
   *
   * @throws If a fit is running.
   * @example
   * ```js
   * import { NMF } from 'tfjs-ot';
   *
   * const model = new NMF({ rank: 1 });
   * await model.fit([[1, 2, 3], [2, NaN, 6]]);
   * model.dispose();
   * ```
   */
  dispose(): void {
    if (this.#isDisposed) return;
    this.checkIdle(this.caller('dispose'));
    this.#fitted?.dispose();
    this.#fitted = undefined;
    this.#optimizer = undefined;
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
    if (this.#isFitting) {
      throw new TypeError(`${caller}: a fit is running. Abort or await it first`);
    }
  }

  /** The command passes a `DataMatrix`, so that its fits share one. */
  async #readMatrix(caller: string, x: TableInput | DataMatrix): Promise<DataMatrix> {
    const allowNegatives = takesNegatives(this.settings);
    const matrix =
      x instanceof DataMatrix ? x : await DataMatrix.from(caller, x, { allowNegatives });
    if (matrix.magnitude === 0 || matrix.magnitude >= MIN_MAGNITUDE) return matrix;
    throw new RangeError(
      `${caller}: the entries of x are about ${matrix.magnitude.toPrecision(1)}, which is too ` +
        `small for float32. Scale them to ${MIN_MAGNITUDE} or more`,
    );
  }
}

function checkSplit(caller: string, split: Split, validationFraction: number): void {
  if (split.trainingCount === 0) throw new RangeError(`${caller}: x has no entries to train on`);
  if (validationFraction > 0 && split.heldOutCount === 0) {
    throw new RangeError(
      `${caller}: a validationFraction of ${validationFraction} holds out no entry of x`,
    );
  }
}

/** Without `columns`, any number of them will do. */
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
