// The `layers` namespace.
import type * as tf from '@tensorflow/tfjs';
import type { QuantileLayer, QuantileLayerArgs } from './learnt-quantiles.js';
import type { WithAxes } from './line-layer.js';
import { SoftQuantile, SoftRank, SoftSort, SoftTopK } from './operators.js';
import type { OrderLayerArgs, SoftQuantileLayerArgs, SoftTopKLayerArgs } from './operators.js';
import { QuantileBatchNormalization } from './quantile-batch-normalization.js';
import type { QuantileBatchNormalizationArgs } from './quantile-batch-normalization.js';
import { SoftQuantileNormalization } from './soft-quantile-normalization.js';

export type {
  OrderLayerArgs,
  QuantileBatchNormalizationArgs,
  QuantileLayer,
  QuantileLayerArgs,
  SoftQuantileLayerArgs,
  SoftTopKLayerArgs,
};

/**
 * Gives each example one distribution, `Π q`, and learns its quantiles `q` and their weights.
 *
 * ```js
 * tf.sequential({ layers: [layers.softQuantileNormalization({ numQuantiles: 8, inputShape: [50] })] });
 * ```
 */
export function softQuantileNormalization(args: WithAxes<QuantileLayerArgs> = {}): QuantileLayer {
  return new SoftQuantileNormalization(args);
}

/**
 * Batch normalisation that fixes the whole distribution of each feature, `Π q`, and learns `q`.
 * In training Π comes from the batch. At inference each feature goes through a frozen increasing
 * map, so a prediction does not depend on its batch.
 *
 * ```js
 * tf.sequential({ layers: [layers.quantileBatchNormalization({ inputShape: [10] })] });
 * ```
 */
export function quantileBatchNormalization(
  args: QuantileBatchNormalizationArgs = {},
): QuantileLayer {
  return new QuantileBatchNormalization(args);
}

/** The operator `softSort` on each example: `layers.softSort({ numTargets: 8 })`. */
export function softSort(args: OrderLayerArgs = {}): tf.layers.Layer {
  return new SoftSort(args);
}

/** The operator `softRank` on each example: `layers.softRank({ descending: true })`. */
export function softRank(args: WithAxes<OrderLayerArgs> = {}): tf.layers.Layer {
  return new SoftRank(args);
}

/** The operator `softTopK` on each example: `layers.softTopK({ k: 3 })`. */
export function softTopK(args: SoftTopKLayerArgs): tf.layers.Layer {
  return new SoftTopK(args);
}

/** The operator `softQuantile` on each example: `layers.softQuantile({ levels: [0.1, 0.9] })`. */
export function softQuantile(args: SoftQuantileLayerArgs): tf.layers.Layer {
  return new SoftQuantile(args);
}
