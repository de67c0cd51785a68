// Weights and frozen maps as tensors. It is apart from their layouts, which worker threads load too.
import * as tf from '@tensorflow/tfjs';
import type { FrozenMap } from '../../ops/line/frozen-map.js';
import type { MapSettings, Parts } from './frozen-maps.js';
import { mapWeights } from './weights.js';
import type { Weights, WeightSpec } from './weights.js';

/** Copies, since the cpu backend would keep the very array that a trainer goes on changing. */
export function toTensors(specs: WeightSpec[], arrays: Weights<Float32Array>): Weights<tf.Tensor> {
  return mapWeights(specs, ({ name, shape }) => tf.tensor(arrays[name].slice(), shape));
}

export function packFrozenMaps({ mean, deviation, potential, quantiles }: Parts): tf.Tensor {
  return tf.concat([mean, deviation, potential, quantiles], 1);
}

export function unpackFrozenMaps(
  packed: tf.Tensor,
  { numQuantiles: m, epsilon }: MapSettings,
): FrozenMap {
  const [mean, deviation, potential, quantiles] = tf.split(packed, [1, 1, m, m], 1);
  return { mean, deviation, potential, quantiles, epsilon };
}
