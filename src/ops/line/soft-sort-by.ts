import * as tf from '@tensorflow/tfjs-core';
import { describeShape } from '../../checks/describe.js';
import { sameShape } from '../../checks/read-array.js';
import { preciseMatMul } from '../../kernels/portable/product.js';
import { readInput } from '../input.js';
import type { TensorInput } from '../input.js';
import { applyMask } from '../mask.js';
import type { OrderOptions } from './options.js';
import { Slices } from './slices.js';
import type { Targets } from './slices.js';
import { topTargets } from './soft-top-k.js';
import { transportOnLine } from './transport.js';

const CALLER = 'softSortBy';

export interface SoftSortByOptions extends OrderOptions {
  /** Gives only the items of the `k` largest keys, largest first. */
  k?: number;
}

/**
 * Puts `values` in the order that sorts `keys`. Differentiable in both.
 *
 * @param values The shape of `keys`, perhaps with more axes after it, which move as one item.
 * @param keys What to sort by.
 * @param options `axis`, `weights` and `mask` refer to `keys`. `k` keeps the items of the largest
 *   keys.
 * @returns The items in order: all of them, or `k`, or the means of `numTargets` bins.
 * @throws If an entry that is not masked is NaN or infinite, a shape does not fit, or an option is
 *   unknown or out of range.
 * @example
 * ```js
 * import { softSortBy } from 'tfjs-ot';
 *
 * softSortBy([[1, 2], [3, 4], [5, 6]], [0.9, 0.1, 0.5]).print(); // about [[3, 4], [5, 6], [1, 2]]
 * ```
 */
export function softSortBy(
  values: TensorInput,
  keys: TensorInput,
  options: SoftSortByOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const k = options?.k;
    const operator = {
      caller: CALLER,
      options: ['descending', 'numTargets', 'k'] as const,
      input: 'keys',
      descending: k !== undefined,
    };
    const slices = new Slices(operator, keys, options);
    if (k !== undefined && (options.numTargets !== undefined || options.descending === false)) {
      throw new TypeError(
        `${CALLER}: k puts the largest keys first, so it takes neither numTargets nor descending: false`,
      );
    }
    const given = readInput(CALLER, 'values', values);
    const { shape } = slices.layout;
    if (!sameShape(given.shape.slice(0, shape.length), shape)) {
      throw new RangeError(
        `${CALLER}: values has shape ${describeShape(given.shape)}, but must begin with the ` +
          `shape of keys, ${describeShape(shape)}`,
      );
    }
    const rows = slices.arguments.values('values', given);
    const [count, n, ...itemShape] = rows.shape;
    const targets =
      k === undefined ? slices.equalTargets(options.numTargets) : topTargets(slices, k);
    const sorted = sortItems(slices, targets, tf.reshape(rows, [count, n, -1]));
    const kept = k === undefined ? sorted : tf.slice(sorted, 0, [-1, k, -1]);
    return slices.layout.targetsFromRows(tf.reshape(kept, [count, -1, ...itemShape]));
  });
}

/** From [slices, n, width] to [slices, m, width]. */
function sortItems(slices: Slices, targets: Targets, items: tf.Tensor): tf.Tensor {
  const [count, n, width] = items.shape;
  if (width === 1) {
    return tf.expandDims(slices.toTargets(targets, tf.reshape(items, [count, n])), 2);
  }
  if (slices.settings.epsilon > 0) {
    // One solve and one product serve the whole width.
    const plan = slices.plans(targets).output;
    const shares = tf.div(plan, tf.maximum(tf.sum(plan, 1, true), 1e-15));
    const kept = slices.mask ? applyMask(items, tf.expandDims(slices.mask, 2)) : items;
    return preciseMatMul(shares, kept, true);
  }
  // The exact plan is sparse, so a sort for each column costs less than forming it.
  const forEachColumn = (rows: tf.Tensor): tf.Tensor =>
    tf.reshape(tf.add(tf.expandDims(rows, 1), tf.zeros([count, width, 1])), [count * width, -1]);
  const unlessShared = (rows?: tf.Tensor): tf.Tensor | undefined =>
    rows && (rows.shape[0] === 1 ? rows : forEachColumn(rows));
  const { x, weights, mask, targetWeights, targetCounts } = slices.inputs(targets);
  const inputs = {
    x: forEachColumn(x),
    weights: unlessShared(weights),
    mask: unlessShared(mask),
    targetWeights: unlessShared(targetWeights)!,
    targetCounts: unlessShared(targetCounts),
    carried: tf.reshape(tf.transpose(items, [0, 2, 1]), [-1, n]),
  };
  const { output } = transportOnLine(CALLER, inputs, { ...slices.settings, readout: 'toTargets' });
  return tf.transpose(tf.reshape(output, [count, width, -1]), [0, 2, 1]);
}
