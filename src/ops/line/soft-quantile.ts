import * as tf from '@tensorflow/tfjs-core';
import { entryError } from '../../checks/arrays.js';
import { readArray } from '../../checks/read-array.js';
import type { FlatArray } from '../../checks/read-array.js';
import { describeShape } from '../../checks/describe.js';
import type { TensorInput } from '../input.js';
import { replaceZeros } from '../replace-zeros.js';
import type { LineOptions } from './options.js';
import { Slices } from './slices.js';

/** The narrowest bin, in average weights of a value. */
const MIN_WIDTH = 1e-3;

/**
 * The quantiles of each slice, in the order of `levels`. Each is the mean of a bin centred on its
 * level and as heavy as the lightest value. At `epsilon: 0` that is Hazen's quantile, which gives
 * the minimum at 0, the usual median at ½ and the maximum at 1.
 *
 * ```js
 * softQuantile([0.3, -1.2, 2, 0.7, 5], [0.5, 0.9]).print();
 * ```
 *
 * @param levels Numbers in [0, 1], which get no gradient. A single number drops the axis.
 */
export function softQuantile(
  x: TensorInput,
  levels: TensorInput,
  options: LineOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices('softQuantile', x, options);
    const { values, shape } = readLevels(levels);
    const places = Array.from(values, (level) => level * slices.n);
    const distinct = [...new Set(places)].sort((left, right) => left - right);
    // Bins that would overlap are narrowed. An exact quantile must not depend on its neighbours.
    const crowded = slices.weights || distinct.some((place, k) => place - distinct[k - 1] < 1);
    const groups = slices.settings.epsilon === 0 && crowded ? distinct.map((p) => [p]) : [distinct];
    const width = binWidth(slices);
    const sorted = tf.concat(
      groups.map((group) => binMeans(slices, group, width)),
      1,
    );
    // Unlike gather, a product with a selection matrix has a gradient on every backend.
    const inOrder = tf.util.arraysEqual(places, distinct)
      ? sorted
      : tf.matMul(sorted, tf.tensor(distinct.map((own) => places.map((p) => Number(p === own)))));
    return shape.length === 0 ? tf.reshape(inOrder, slices.batchShape) : slices.fromRows(inOrder);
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

/** The lightest positive weight of each slice, where the weights sum to n: [slices or 1, 1]. */
function binWidth({ weights, n }: Slices): tf.Tensor {
  if (!weights) return tf.ones([1, 1]);
  const scaled = tf.div(weights, tf.mean(weights, 1, true));
  return tf.maximum(tf.min(replaceZeros(scaled, n), 1, true), MIN_WIDTH);
}

/** The means of bins around increasing places in [0, n], as [slices, places]. */
function binMeans(slices: Slices, places: number[], width: tf.Tensor): tf.Tensor {
  const count = places.length;
  const before = places.map((place, k) => place - (places[k - 1] ?? 0));
  const after = places.map((place, k) => (places[k + 1] ?? slices.n) - place);
  const room = places.map(
    (_, k) => Math.min(k > 0 ? before[k] : 1e30, k + 1 < count ? after[k] : 1e30) / 2,
  );
  // The gradient of minimum does not undo broadcasting, so div does the broadcasting.
  const reach = tf.minimum(tf.div(width, tf.fill([count], 2)), room);
  const [down, up] = [tf.minimum(reach, before), tf.minimum(reach, after)];
  // The fillers take what lies before, between and after the bins.
  const fillers = tf.relu(
    tf.sub([...before, after[count - 1]], tf.add(padColumns(down, 0, 1), padColumns(up, 1, 0))),
  );
  const pairs = tf.reshape(tf.stack([fillers, padColumns(tf.add(down, up), 0, 1)], 2), [
    -1,
    2 * count + 2,
  ]);
  const targets = tf.slice(pairs, [0, 0], [-1, 2 * count + 1]);
  const means = slices.transport('toTargets', targets, slices.x).output;
  const binsFirst = tf.reshape(tf.slice(means, [0, 1], [-1, 2 * count]), [-1, count, 2]);
  return tf.reshape(tf.slice(binsFirst, [0, 0, 0], [-1, -1, 1]), [-1, count]);
}

function padColumns(matrix: tf.Tensor, left: number, right: number): tf.Tensor {
  return tf.pad(matrix, [
    [0, 0],
    [left, right],
  ]);
}
