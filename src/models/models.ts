import * as tf from '@tensorflow/tfjs';
import { DEFINITIONS } from './definitions/index.js';
import { Factorization, restore } from './factorization.js';
import { deflatingQuantiles, inflatingQuantiles } from './network/graph.js';
import type { Quantiles } from './network/graph.js';
import { layerOf } from './network/layer.js';
import { load } from './network/saving.js';
import type { Kind, NMFOptions, QMFOptions, QMFQOptions } from './settings.js';

/**
 * Non-negative matrix factorisation: X ≈ U V.
 *
 * @example
 * ```js
 * import { NMF } from 'tfjs-ot';
 *
 * const model = new NMF({ rank: 1 });
 * await model.fit([[1, 2, 3], [2, NaN, 6]]);
 * model.reconstruct().print();
 * ```
 */
export class NMF extends Factorization {
  /**
   * Makes a model that is not yet fitted.
   *
   * @param options The `rank`, the `loss` and a `seed`. Without a rank, the fit picks one.
   * @throws If an option is unknown or out of range.
   */
  constructor(options: NMFOptions = {}) {
    super('nmf', options);
  }
}

abstract class QuantileFactorization extends Factorization {
  /**
   * What each row of U V is normalised onto. The values run over the feature's own range.
   *
   * @returns The values and their weights, with a row for each feature.
   * @throws If the model is not fitted.
   * @example
   * ```js
   * import { QMF } from 'tfjs-ot';
   *
   * const model = new QMF({ rank: 1, numQuantiles: 4 });
   * await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]]);
   * model.quantiles().values.print();
   * ```
   */
  quantiles(): Quantiles {
    return tf.tidy(() => inflatingQuantiles(this.fitted('quantiles').layer.read()));
  }
}

/**
 * Quantile matrix factorisation: X ≈ T(U V), where T soft-quantile-normalises each row onto
 * quantiles that it learns for that feature.
 *
 * @example
 * ```js
 * import { QMF } from 'tfjs-ot';
 *
 * const model = new QMF({ rank: 1, numQuantiles: 4 });
 * await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]]);
 * model.reconstruct().print();
 * ```
 */
export class QMF extends QuantileFactorization {
  /**
   * Makes a model that is not yet fitted.
   *
   * @param options The `rank`, the `loss`, the number of quantiles, the smoothing and the
   *   `penalty`. Without a rank, the fit picks one.
   * @throws If an option is unknown or out of range.
   */
  constructor(options: QMFOptions = {}) {
    super('qmf', options);
  }
}

/**
 * Quantile matrix factorisation with a map on each side: X ≈ T(NMF(T′(X))). Only the two sets of
 * quantiles are trained, through the NMF's unrolled multiplicative updates.
 *
 * @example
 * ```js
 * import { QMFQ } from 'tfjs-ot';
 *
 * const model = new QMFQ({ rank: 1, numQuantiles: 4 });
 * await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]]);
 * model.reconstruct().print();
 * ```
 */
export class QMFQ extends QuantileFactorization {
  /**
   * Makes a model that is not yet fitted.
   *
   * @param options QMF's options, and the number of unrolled updates. Without a rank, the fit picks
   *   one.
   * @throws If an option is unknown or out of range.
   */
  constructor(options: QMFQOptions = {}) {
    super('qmfq', options);
  }

  /**
   * What each row of the data is normalised onto before it is factorised.
   *
   * @returns The values and their weights, with a row for each feature.
   * @throws If the model is not fitted.
   * @example
   * ```js
   * import { QMFQ } from 'tfjs-ot';
   *
   * const model = new QMFQ({ rank: 1, numQuantiles: 4 });
   * await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]]);
   * model.deflatingQuantiles().values.print();
   * ```
   */
  deflatingQuantiles(): Quantiles {
    return tf.tidy(() => deflatingQuantiles(this.fitted('deflatingQuantiles').layer.read()));
  }
}

const CLASSES = { nmf: NMF, qmf: QMF, qmfq: QMFQ };

/** A new model of any kind. It takes the options that it has from `options`, and ignores the rest. */
export function createModel(kind: Kind, options: QMFQOptions): NMF | QMF | QMFQ {
  const entries = DEFINITIONS[kind].optionKeys.map((key) => [key, options[key]]);
  return new CLASSES[kind](Object.fromEntries(entries));
}

/**
 * Opens a model that this or any earlier release saved, on the present backend.
 *
 * @param handlerOrUrl Where `save` put it.
 * @returns A fitted model, of the class that was saved.
 * @throws If the files are missing or damaged, hold another kind of model, or come from a later
 *   release.
 * @example
 * ```js
 * import { loadModel, NMF } from 'tfjs-ot';
 * import { fileHandler } from 'tfjs-ot/node';
 *
 * const model = new NMF({ rank: 1 });
 * await model.fit([[1, 2, 3], [2, NaN, 6]]);
 * await model.save(fileHandler('my-model'));
 * const copy = await loadModel(fileHandler('my-model'));
 * console.log(copy.shape); // [2, 3]
 * ```
 */
export async function loadModel(handlerOrUrl: tf.io.IOHandler | string): Promise<NMF | QMF | QMFQ> {
  const saved = await load(handlerOrUrl);
  const { architecture } = layerOf(saved.network);
  const rank = architecture.isRankChosen ? undefined : architecture.rank;
  const model = createModel(architecture.kind, { ...architecture, rank });
  restore(model, saved);
  return model;
}
