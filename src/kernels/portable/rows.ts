// Operations along the rows of a batch, written so that every backend gets them right.
import * as tf from '@tensorflow/tfjs';

/** Sums the last axis, and keeps it. */
export function total(rows: tf.Tensor): tf.Tensor {
  return rows.sum(-1, true);
}

/** Σ weights · values along the last axis, which is kept. */
export function dot(weights: tf.Tensor, values: tf.Tensor): tf.Tensor {
  return tf.tidy(() => total(weights.mul(values)));
}

/**
 * Σ_i matrix_ij u_i, from [batch, n, m] and [batch, n] to [batch, m]. Not matMul, which on recent
 * NVIDIA cards rounds its inputs to 10 bits.
 */
export function sumColumns(matrix: tf.Tensor, u: tf.Tensor): tf.Tensor {
  return tf.tidy(() => matrix.mul(u.expandDims(2)).sum(1));
}

/** Σ_j matrix_ij v_j, from [batch, n, m] and [batch, m] to [batch, n]. */
export function sumRows(matrix: tf.Tensor, v: tf.Tensor): tf.Tensor {
  return tf.tidy(() => matrix.mul(v.expandDims(1)).sum(2));
}

/** 1 where `left > right`, else 0. */
export function exceeds(left: tf.Tensor, right: tf.Tensor | number): tf.Tensor {
  return tf.tidy(() => left.greater(right).toFloat());
}

/** 0, 1, …, count − 1, as one row. */
export function indices(count: number): tf.Tensor {
  return tf.range(0, count).reshape([1, count]);
}

/** rows[b, at[b, k]]. Not `gather`, which reads its indices back under tfjs-node. */
export function take(rows: tf.Tensor, at: tf.Tensor): tf.Tensor {
  const [batch, length] = rows.shape;
  return tf.tidy(() => {
    const starts = tf.range(0, batch * length, length, 'int32').reshape([batch, 1]);
    const flat = starts.add(at.toInt());
    return tf.gatherND(rows.flatten(), flat.reshape([-1, 1])).reshape(flat.shape);
  });
}

/** Each entry's left neighbour. The first repeats itself. */
export function previous(rows: tf.Tensor): tf.Tensor {
  return take(rows, indices(rows.shape[1]!).sub(1).relu());
}

/** Each entry's right neighbour. The last has 0. */
export function next(rows: tf.Tensor): tf.Tensor {
  return rows
    .pad([
      [0, 0],
      [0, 1],
    ])
    .slice([0, 1]);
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
