// Matrices of [batch, n, m] that are made a run of rows at a time, and so need not fit in memory.
import * as tf from '@tensorflow/tfjs-core';

/** Takes the current run of rows from a tensor of [batch, n, …]. */
export type Part = (whole: tf.Tensor) => tf.Tensor;
/** Makes one run of rows. It may return a tensor that it holds, so call it inside `tf.tidy`. */
export type Tiled = (part: Part) => tf.Tensor;

type Join = (before: tf.Tensor, next: tf.Tensor) => tf.Tensor;
type Sums = { rows: tf.Tensor[]; columns: tf.Tensor[] };

export const WHOLE: Part = (whole) => whole;

export class Tiles {
  readonly isWhole: boolean;

  constructor(
    private readonly n: number,
    private readonly height = n,
  ) {
    this.isWhole = height >= n;
  }

  /** The same matrix, made only once if it is a single tile. */
  hold(matrix: Tiled): Tiled {
    if (!this.isWhole) return matrix;
    const held = tf.tidy(() => matrix(WHOLE));
    return () => held;
  }

  /** Visits each tile. Results for its rows are laid end to end, and those for columns joined. */
  sweep(visit: (part: Part) => Sums, join: Join = tf.add): Sums {
    if (this.isWhole) return tf.tidy(() => visit(WHOLE));
    return tf.tidy(() => {
      const runs: tf.Tensor[][] = [];
      let columns: tf.Tensor[] = [];
      for (let first = 0; first < this.n; first += this.height) {
        const height = Math.min(this.height, this.n - first);
        const before = columns;
        const found = tf.tidy(() => {
          const own = visit((whole) => tf.slice(whole, [0, first], [-1, height]));
          return {
            ...own,
            columns: own.columns.map((sum, k) => (first ? join(before[k], sum) : sum)),
          };
        });
        tf.dispose(before);
        columns = found.columns;
        runs.push(found.rows);
      }
      const rows = runs[0].map((_, k) =>
        tf.concat(
          runs.map((run) => run[k]),
          1,
        ),
      );
      return { rows, columns };
    });
  }

  rows(visit: Tiled): tf.Tensor {
    return this.sweep((part) => ({ rows: [visit(part)], columns: [] })).rows[0];
  }

  columns(visit: Tiled, join?: Join): tf.Tensor {
    return this.sweep((part) => ({ rows: [], columns: [visit(part)] }), join).columns[0];
  }
}
