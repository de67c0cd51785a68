import * as tf from '@tensorflow/tfjs-core';
import { describeShape } from '../../checks/describe.js';
import { checkBoolean } from '../../checks/options.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import type { OrderOptions } from './options.js';
import { Slices } from './slices.js';
import { transportOnLine } from './transport.js';

/**
 * Puts `values` in the order that sorts `keys`: `Pᵀ values / c`. Differentiable in both.
 *
 * ```js
 * softSortBy([[1, 2], [3, 4], [5, 6]], [0.9, 0.1, 0.5]).print();
 * ```
 *
 * @param values The shape of `keys`, perhaps with more axes after it, which move as one item.
 * @param options `axis` and `weights` refer to `keys`.
 */
export function softSortBy(
  values: TensorInput,
  keys: TensorInput,
  options: OrderOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const slices = new Slices('softSortBy', keys, options, ['descending', 'numTargets'], 'keys');
    const descending = checkBoolean('softSortBy', 'descending', options.descending ?? false);
    const tensor = toTensor('softSortBy', 'values', values);
    if (!tf.util.arraysEqual(tensor.shape.slice(0, slices.shape.length), slices.shape)) {
      throw new RangeError(
        `softSortBy: values has shape ${describeShape(tensor.shape)}, but must begin with the ` +
          `shape of keys, ${describeShape(slices.shape)}`,
      );
    }
    const rows = slices.toRows(tensor);
    const [count, n, ...itemShape] = rows.shape;
    const targets = slices.uniformTargets(options.numTargets);
    const sorted = sortItems(slices, targets, tf.reshape(rows, [count, n, -1]));
    const ordered = descending ? tf.reverse(sorted, 1) : sorted;
    return slices.fromRows(tf.reshape(ordered, [count, targets.size, ...itemShape]));
  });
}

/** From [slices, n, width] to [slices, m, width]. */
function sortItems(slices: Slices<OrderOptions>, targets: tf.Tensor, items: tf.Tensor): tf.Tensor {
  const [count, n, width] = items.shape;
  if (width === 1) {
    return tf.expandDims(
      slices.transport('toTargets', targets, tf.reshape(items, [count, n])).output,
      2,
    );
  }
  if (slices.settings.epsilon > 0) {
    // One solve and one product serve the whole width.
    const plan = slices.plans(targets).output;
    return tf.matMul(tf.div(plan, tf.maximum(tf.sum(plan, 1, true), 1e-30)), items, true);
  }
  // The exact plan is sparse, so a sort for each column costs less than forming it.
  const repeat = (rows: tf.Tensor): tf.Tensor =>
    tf.reshape(tf.add(tf.expandDims(rows, 1), tf.zeros([count, width, 1])), [-1, n]);
  const inputs = {
    x: repeat(slices.x),
    weights: slices.weights && repeat(slices.weights),
    targetWeights: targets,
    carried: tf.reshape(tf.transpose(items, [0, 2, 1]), [-1, n]),
  };
  const settings = { ...slices.settings, readout: 'toTargets' as const };
  const { output } = transportOnLine('softSortBy', inputs, settings);
  return tf.transpose(tf.reshape(output, [count, width, -1]), [0, 2, 1]);
}
