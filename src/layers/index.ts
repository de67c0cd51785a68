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
 * Gives each example one distribution, and learns its quantiles and their weights.
 *
 * @param args The number of quantiles, their start, and the smoothing. Also takes any layer's
 *   arguments, such as `inputShape`.
 * @returns A layer whose output is shaped like its input.
 * @throws If an argument is unknown or out of range. A shape that does not fit is refused when the
 *   layer is built.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { layers } from 'tfjs-ot';
 *
 * const layer = layers.softQuantileNormalization({ numQuantiles: 8, inputShape: [50] });
 * console.log(tf.sequential({ layers: [layer] }).outputs[0].shape); // [null, 50]
 * ```
 */
export function softQuantileNormalization(args: WithAxes<QuantileLayerArgs> = {}): QuantileLayer {
  return new SoftQuantileNormalization(args);
}

/**
 * Batch normalisation that fixes the whole distribution of each feature, and learns its quantiles.
 * In training the ranks come from the batch. At inference each feature goes through a frozen
 * increasing map, so a prediction does not depend on its batch.
 *
 * @param args The number of quantiles, the smoothing, and the momentum of the frozen map. Also
 *   takes any layer's arguments, such as `inputShape`.
 * @returns A layer whose output is shaped like its input.
 * @throws If an argument is unknown or out of range. A shape that does not fit is refused when the
 *   layer is built.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { layers } from 'tfjs-ot';
 *
 * const layer = layers.quantileBatchNormalization({ inputShape: [10] });
 * console.log(tf.sequential({ layers: [layer] }).outputs[0].shape); // [null, 10]
 * ```
 */
export function quantileBatchNormalization(
  args: QuantileBatchNormalizationArgs = {},
): QuantileLayer {
  return new QuantileBatchNormalization(args);
}

/**
 * The operator `softSort` on each example.
 *
 * @param args The operator's settings. Also takes any layer's arguments, such as `inputShape`.
 * @returns A layer with no weights.
 * @throws If an argument is unknown or out of range. A shape that does not fit is refused when the
 *   layer is built.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { layers } from 'tfjs-ot';
 *
 * const layer = layers.softSort({ numTargets: 8, inputShape: [50] });
 * console.log(tf.sequential({ layers: [layer] }).outputs[0].shape); // [null, 8]
 * ```
 */
export function softSort(args: OrderLayerArgs = {}): tf.layers.Layer {
  return new SoftSort(args);
}

/**
 * The operator `softRank` on each example.
 *
 * @param args The operator's settings. Also takes any layer's arguments, such as `inputShape`.
 * @returns A layer with no weights.
 * @throws If an argument is unknown or out of range. A shape that does not fit is refused when the
 *   layer is built.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { layers } from 'tfjs-ot';
 *
 * const layer = layers.softRank({ descending: true, inputShape: [50] });
 * console.log(tf.sequential({ layers: [layer] }).outputs[0].shape); // [null, 50]
 * ```
 */
export function softRank(args: WithAxes<OrderLayerArgs> = {}): tf.layers.Layer {
  return new SoftRank(args);
}

/**
 * The operator `softTopK` on each example.
 *
 * @param args The operator's settings. Also takes any layer's arguments, such as `inputShape`.
 * @returns A layer with no weights.
 * @throws If an argument is unknown or out of range. A shape that does not fit is refused when the
 *   layer is built.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { layers } from 'tfjs-ot';
 *
 * const layer = layers.softTopK({ k: 3, inputShape: [50] });
 * console.log(tf.sequential({ layers: [layer] }).outputs[0].shape); // [null, 3]
 * ```
 */
export function softTopK(args: SoftTopKLayerArgs): tf.layers.Layer {
  return new SoftTopK(args);
}

/**
 * The operator `softQuantile` on each example.
 *
 * @param args The operator's settings. Also takes any layer's arguments, such as `inputShape`.
 * @returns A layer with no weights.
 * @throws If an argument is unknown or out of range. A shape that does not fit is refused when the
 *   layer is built.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { layers } from 'tfjs-ot';
 *
 * const layer = layers.softQuantile({ levels: [0.1, 0.9], inputShape: [50] });
 * console.log(tf.sequential({ layers: [layer] }).outputs[0].shape); // [null, 2]
 * ```
 */
export function softQuantile(args: SoftQuantileLayerArgs): tf.layers.Layer {
  return new SoftQuantile(args);
}
