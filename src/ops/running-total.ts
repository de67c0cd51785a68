import * as tf from '@tensorflow/tfjs-core';
import { entriesOf, fusesFormulas, sumOver, tabulate } from './tabulate.js';

/** Up to this length, a sum for each entry costs a GPU less than the launches of a scan. */
const SHORT_ROW = 256;

/**
 * `tf.cumsum` along the last axis, with a gradient that is right on every backend. The stock one
 * is a reverse cumsum, and WebGPU's keeps the first length that it is given.
 */
export function runningTotal(values: tf.Tensor): tf.Tensor {
  // The axis must not be given as −1.
  const last = values.rank - 1;
  const length = values.shape[last];
  if (length <= SHORT_ROW && fusesFormulas()) {
    const rows = tf.reshape(values, [-1, length]);
    const terms = entriesOf(rows);
    const totals = tabulate(rows.shape, (i, j) =>
      sumOver(length, (k) => terms(i, k).onlyWhere(j.plus(1).value.sub(k.value))),
    );
    return tf.reshape(totals, values.shape);
  }
  return tf.customGrad(() => ({
    value: tf.cumsum(values, last),
    gradFunc: (upstream: tf.Tensor) =>
      tf.reverse(tf.cumsum(tf.reverse(upstream, last), last), last),
  }))(values);
}
