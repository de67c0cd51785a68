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
 * ```js
 * const model = new NMF({ rank: 1 });
 * await model.fit([[1, 2, 3], [2, NaN, 6]]);
 * model.reconstruct().print();
 * ```
 */
export class NMF extends Factorization {
  constructor(options: NMFOptions = {}) {
    super('nmf', options);
  }
}

abstract class QuantileFactorization extends Factorization {
  /** What each row of U V is normalised onto. The values run over the feature's own range. */
  quantiles(): Quantiles {
    return tf.tidy(() => inflatingQuantiles(this.fitted('quantiles').layer.read()));
  }
}

/**
 * Quantile matrix factorisation: X ≈ T(U V), where T soft-quantile-normalises each row onto
 * quantiles that it learns for that feature.
 *
 * ```js
 * const model = new QMF({ rank: 1, numQuantiles: 4 });
 * await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]]);
 * model.quantiles().values.print();
 * ```
 */
export class QMF extends QuantileFactorization {
  constructor(options: QMFOptions = {}) {
    super('qmf', options);
  }
}

/**
 * Quantile matrix factorisation with a map on each side: X ≈ T(NMF(T′(X))). Only the two sets of
 * quantiles are trained, through the NMF's unrolled multiplicative updates.
 *
 * ```js
 * const model = new QMFQ({ rank: 1, numQuantiles: 4 });
 * await model.fit([[1, 2, 3, 4], [1, 10, 100, 1000]]);
 * model.deflatingQuantiles().values.print();
 * ```
 */
export class QMFQ extends QuantileFactorization {
  constructor(options: QMFQOptions = {}) {
    super('qmfq', options);
  }

  /** What each row of the data is normalised onto before it is factorised. */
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
 * ```ts
 * await model.save('indexeddb://patients');
 * const copy = await loadModel('indexeddb://patients');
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
