import * as tf from '@tensorflow/tfjs-core';
import { entryError } from '../../checks/arrays.js';
import { readArray } from '../../checks/read-array.js';
import type { FlatArray } from '../../checks/read-array.js';
import { describeShape } from '../../checks/describe.js';
import { preciseMatMul } from '../../kernels/portable/product.js';
import { runningMaximum } from '../../kernels/portable/rows.js';
import type { TensorInput } from '../input.js';
import { untracked, withGradient } from '../tape.js';
import type { MultiAxisOptions } from './options.js';
import { binsAround, sliceScale } from './quantile-bins.js';
import { Slices } from './slices.js';

/**
 * The quantiles of each slice, in the order of `levels`. Each is the mean of a bin centred on its
 * level and as heavy as one value. At `epsilon: 0` that is Hazen's quantile, which gives
 * the minimum at 0, the usual median at ½ and the maximum at 1.
 *
 * @param x A tensor or nested arrays. Each slice along `axis` is treated on its own.
 * @param levels Numbers in [0, 1], which get no gradient. A single number drops the axis.
 * @param options The smoothing `epsilon`, the `axis`, `weights` and a `mask`.
 * @returns The shape of `x`, with one entry for each level along the axis.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range. Also if a level is outside [0, 1].
 * @example
 * ```js
 * import { softQuantile } from 'tfjs-ot';
 *
 * softQuantile([0.3, -1.2, 2, 0.7, 5], [0.5, 0.9], { epsilon: 0 }).print(); // [0.7, 5]
 * ```
 */
export function softQuantile(
  x: TensorInput,
  levels: TensorInput,
  options: MultiAxisOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices({ caller: 'softQuantile', multiAxis: true }, x, options);
    const { values, shape } = readLevels(levels);
    const wanted = Array.from(values);
    const distinct = [...new Set(wanted)].sort((left, right) => left - right);
    // Bins that would overlap are narrowed. An exact quantile must not depend on its neighbours.
    const mayOverlap =
      typeof slices.supports !== 'number' ||
      distinct.some((level, k) => (level - distinct[k - 1]) * slices.n < 1);
    const isApart = slices.settings.epsilon === 0 && mayOverlap;
    const groups = isApart ? distinct.map((level) => [level]) : [distinct];
    const scale = sliceScale(slices);
    const means = groups.map((group) =>
      oddColumns(slices.sorted({ weights: binsAround(slices, group, scale) })),
    );
    let quantiles = tf.concat(means, 1);
    if (groups.length > 1) quantiles = withoutDecreases(quantiles);
    if (!tf.util.arraysEqual(wanted, distinct)) {
      // Unlike gather, a product with a selection matrix has a gradient on every backend.
      const selection = distinct.map((level) => wanted.map((own) => Number(own === level)));
      quantiles = preciseMatMul(quantiles, tf.tensor(selection));
    }
    const { layout } = slices;
    return shape.length === 0
      ? tf.reshape(quantiles, layout.batchShape)
      : layout.targetsFromRows(quantiles);
  });
}

function readLevels(levels: TensorInput): FlatArray {
  const array = readArray('softQuantile', 'levels', levels);
  if (array.shape.length > 1 || array.values.length === 0) {
    const shape = describeShape(array.shape);
    throw new RangeError(`softQuantile: levels must be a number or a list, not of shape ${shape}`);
  }
  const bad = array.values.findIndex((level) => !(level >= 0 && level <= 1));
  if (bad >= 0) throw entryError('softQuantile', 'levels', array, bad, 'it must be in [0, 1]');
  return array;
}

/** The bins, from among the fillers that lie before, between and after them. */
function oddColumns(means: tf.Tensor): tf.Tensor {
  const count = (means.shape[1]! - 1) / 2;
  const pairs = tf.reshape(tf.slice(means, [0, 1]), [-1, count, 2]);
  return tf.reshape(tf.slice(pairs, 0, [-1, -1, 1]), [-1, count]);
}

/** Quantiles from separate solves can be out of order by rounding. */
function withoutDecreases(quantiles: tf.Tensor): tf.Tensor {
  const ordered = untracked(() => runningMaximum(quantiles));
  return withGradient(ordered, [quantiles], [], (upstream) => [upstream.clone()]);
}
