// The arguments that `sinkhorn` and `sinkhornDivergence` share.
import * as tf from '@tensorflow/tfjs-core';
import { checkWeights } from '../../checks/arrays.js';
import { describeShape } from '../../checks/describe.js';
import { checkOptions } from '../../checks/options.js';
import type { DenseSettings, Marginals } from '../../kernels/dense.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../../numeric/dense/settings.js';
import type { EntropicOptions } from '../../numeric/dense/settings.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { normalizeWeights } from '../weights.js';

/** The most entries in one cost matrix. The solver holds it twice in float64. */
const MAX_ENTRIES = 2 ** 27;

export interface SinkhornOptions extends EntropicOptions {
  /** Non-negative weights of the n sources: `[n]`, or `[..., n]` in a batch. Default: equal. */
  weights?: TensorInput;
  /** The same for the m targets. */
  targetWeights?: TensorInput;
}

export function denseSettings(caller: string, options: SinkhornOptions): DenseSettings {
  checkOptions(caller, options, ['weights', 'targetWeights', ...ENTROPIC_OPTIONS]);
  return entropicSettings(caller, options);
}

export function checkProblemSize(caller: string, n: number, m: number): void {
  if (n * m > MAX_ENTRIES) {
    throw new RangeError(
      `${caller}: a cost of ${n} × ${m} is past the limit of ${MAX_ENTRIES} entries`,
    );
  }
}

/** Both sets of weights, normalised, with one row for each problem. */
export function toMarginals(
  caller: string,
  options: SinkhornOptions,
  batchShape: number[],
  n: number,
  m: number,
): Marginals {
  const toRows = (name: keyof Marginals, length: number): tf.Tensor => {
    const input = options[name];
    const rows = tf.util.sizeFromShape(batchShape);
    if (input === undefined) return tf.fill([rows, length], 1 / length);
    const weights = toTensor(caller, name, input, checkWeights);
    const shapes = batchShape.length > 0 ? [[length], [...batchShape, length]] : [[length]];
    if (!shapes.some((shape) => tf.util.arraysEqual(shape, weights.shape))) {
      const wanted = shapes.map(describeShape).join(' or ');
      throw new RangeError(
        `${caller}: ${name} must have shape ${wanted}, not ${describeShape(weights.shape)}`,
      );
    }
    const matrix = tf.reshape(weights, [-1, length]);
    return repeatRows(normalizeWeights(matrix), rows);
  };
  return { weights: toRows('weights', n), targetWeights: toRows('targetWeights', m) };
}

/** Repeats a tensor whose first side is 1. */
export function repeatRows(tensor: tf.Tensor, rows: number): tf.Tensor {
  // The gradient of add is one sum, where that of tile is a slice for each copy.
  return tensor.shape[0] === rows ? tensor : tf.add(tensor, tf.zeros(tensor.shape.with(0, rows)));
}
