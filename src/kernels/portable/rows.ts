// Operations along the rows of a batch, written so that every backend gets them right.
import * as tf from '@tensorflow/tfjs-core';

/** From [batch, n] to [batch, n, 1]: one value for each row i of a batch of matrices. */
export function perRow(u: tf.Tensor): tf.Tensor {
  return tf.expandDims(u, 2);
}

/** From [batch, m] to [batch, 1, m]: one value for each column j of a batch of matrices. */
export function perColumn(v: tf.Tensor): tf.Tensor {
  return tf.expandDims(v, 1);
}

/** Sums the last axis, and keeps it. */
export function total(rows: tf.Tensor): tf.Tensor {
  return tf.sum(rows, -1, true);
}

/** Σ weights · values along the last axis, which is kept. */
export function dot(weights: tf.Tensor, values: tf.Tensor): tf.Tensor {
  return tf.tidy(() => total(tf.mul(weights, values)));
}

/**
 * Σ_i matrix_ij u_i, from [batch, n, m] and [batch, n] to [batch, m]. Not matMul, which on recent
 * NVIDIA cards rounds its inputs to 10 bits.
 */
export function sumColumns(matrix: tf.Tensor, u: tf.Tensor): tf.Tensor {
  return tf.tidy(() => tf.sum(tf.mul(matrix, perRow(u)), 1));
}

/** Σ_j matrix_ij v_j, from [batch, n, m] and [batch, m] to [batch, n]. */
export function sumRows(matrix: tf.Tensor, v: tf.Tensor): tf.Tensor {
  return tf.tidy(() => tf.sum(tf.mul(matrix, perColumn(v)), 2));
}

/** 1 where `left > right`, else 0. */
export function exceeds(left: tf.Tensor, right: tf.Tensor | number): tf.Tensor {
  return tf.tidy(() => tf.cast(tf.greater(left, right), 'float32'));
}

/** 0, 1, …, count − 1, as one row. */
export function indices(count: number): tf.Tensor {
  return tf.reshape(tf.range(0, count), [1, count]);
}

/**
 * The most entries that one flat index can tell apart. WebGL keeps an int32 as a float, and rounds it
 * by adding ½. WebGPU reads it as a float.
 */
function maxFlatEntries(): number {
  return tf.getBackend() === 'webgl' ? 2 ** 23 : 2 ** 24;
}

/** Refuses rows that are too long for `take`. */
export function checkIndexable(length: number): void {
  if (length <= maxFlatEntries()) return;
  throw new RangeError(
    `tfjs-ot: a slice needs ${length} indices, past the ${maxFlatEntries()} that the portable ` +
      "kernels can tell apart on this backend. Use setKernels('host')",
  );
}

/** rows[b, at[b, k]], where `at` may have one row for all. A large batch goes in parts. */
export function take(rows: tf.Tensor, at: tf.Tensor): tf.Tensor {
  const [batch, length] = rows.shape;
  const longest = Math.max(length, at.shape[1]!);
  checkIndexable(longest);
  const rowsPerPart = Math.floor(maxFlatEntries() / longest);
  if (rowsPerPart >= batch) return takeByFlatIndex(rows, at);
  return tf.tidy(() => {
    const parts: tf.Tensor[] = [];
    for (let first = 0; first < batch; first += rowsPerPart) {
      const part = (whole: tf.Tensor): tf.Tensor =>
        whole.shape[0] === 1 ? whole : tf.slice(whole, first, Math.min(rowsPerPart, batch - first));
      parts.push(tf.tidy(() => takeByFlatIndex(part(rows), part(at))));
    }
    return tf.concat(parts);
  });
}

/** Not `gather`, which reads its indices back under tfjs-node. */
function takeByFlatIndex(rows: tf.Tensor, at: tf.Tensor): tf.Tensor {
  const [batch, length] = rows.shape;
  return tf.tidy(() => {
    // In floats, since tfjs-node-gpu adds integers in host memory.
    const starts = tf.reshape(tf.range(0, batch * length, length), [batch, 1]);
    const flat = tf.cast(tf.add(starts, at), 'int32');
    const taken = tf.gatherND(tf.reshape(rows, [-1]), tf.reshape(flat, [-1, 1]));
    return tf.reshape(taken, flat.shape);
  });
}

/** Each entry's left neighbour. The first repeats itself. */
export function previous(rows: tf.Tensor): tf.Tensor {
  return take(rows, tf.relu(tf.sub(indices(rows.shape[1]!), 1)));
}

/** Adds zeros before and after the entries along one axis. */
export function padAxis(tensor: tf.Tensor, axis: number, before: number, after: number): tf.Tensor {
  return tf.pad(
    tensor,
    tensor.shape.map((_, k) => (k === axis ? [before, after] : [0, 0])),
  );
}

/** Each entry's right neighbour. The last has 0. */
export function next(rows: tf.Tensor): tf.Tensor {
  return tf.slice(padAxis(rows, 1, 0, 1), [0, 1]);
}

/** Applies `step` `count` times, and frees each state once the next exists, the first included. */
export function iterate<State extends tf.TensorContainer>(
  count: number,
  first: State,
  step: (state: State, iteration: number) => State,
): State {
  let state = first;
  for (let iteration = 0; iteration < count; iteration++) {
    const before = state;
    state = tf.tidy(() => step(before, iteration));
    tf.dispose(before);
  }
  return state;
}

/** The largest entry so far along each row. */
export function runningMaximum(rows: tf.Tensor): tf.Tensor {
  const length = rows.shape[1]!;
  return iterate(Math.ceil(Math.log2(length)), rows.clone(), (largest, round) => {
    const shifted = tf.pad(
      largest,
      [
        [0, 0],
        [2 ** round, 0],
      ],
      -3.4e38,
    );
    return tf.maximum(largest, tf.slice(shifted, 0, [-1, length]));
  });
}
