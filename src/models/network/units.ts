// A network's weights are in the data's unit. The start, the steps and the losses work on a table
// that is scaled to entries of about 1, so that no guard against zero, and no square, depends on it.
import * as tf from '@tensorflow/tfjs';
import type { Architecture } from '../settings.js';
import { meanSample } from '../transform/samples.js';
import { mapWeights } from './weights.js';
import type { Weights, WeightSpec } from './weights.js';

/** A copy of the weights, for their table times `factor`. */
export function scaleWeights(
  specs: WeightSpec[],
  weights: Weights<Float32Array>,
  factor: number,
): Weights<Float32Array> {
  const shift = Math.log(factor);
  return mapWeights(specs, ({ name, shape, isLogOfDataUnit, columnsInDataUnit = 0 }) => {
    const values = weights[name].slice();
    if (isLogOfDataUnit) for (let at = 0; at < values.length; at++) values[at] += shift;
    for (let column = 0; column < columnsInDataUnit; column++) {
      for (let at = column; at < values.length; at += shape[1]) values[at] *= factor;
    }
    return values;
  });
}

/** `scaleWeights` for one weight on a device. */
export function scaleTensor(spec: WeightSpec, weight: tf.Tensor, factor: number): tf.Tensor {
  const { shape, isLogOfDataUnit, columnsInDataUnit } = spec;
  if (isLogOfDataUnit) return tf.add(weight, Math.log(factor));
  if (!columnsInDataUnit) return weight;
  return tf.mul(weight, new Float32Array(shape[1]).fill(1).fill(factor, 0, columnsInDataUnit));
}

/** What a loss is multiplied by when the table and its reconstruction are multiplied by `factor`. */
export function lossFactor({ loss }: Architecture, factor: number): number {
  return loss === 'kl' ? factor : factor * factor;
}

/** About how large each feature's reconstruction is: the far end of its range, or else its mean. */
export function featureMagnitudes(
  architecture: Architecture,
  { range, logU, logV }: Weights<Float32Array>,
): Float64Array {
  const { features, rank } = architecture;
  const v = meanSample(architecture, logV);
  return new Float64Array(features).map((_, row) =>
    range
      ? Math.max(-range[2 * row], range[2 * row + 1])
      : v.reduce((sum, mean, k) => sum + mean * Math.exp(logU[row * rank + k]), 0),
  );
}
