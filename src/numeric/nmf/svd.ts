// The leading singular vectors of a table, by subspace iteration from a random start.
import type { Random } from '../random.js';
import { symmetricEigen } from '../symmetric-eigen.js';
import { addScaled, dot, orthonormalize } from '../vectors.js';
import { strideOf } from './math.js';
import { Passes } from './passes.js';
import type { Table } from './passes.js';

/** The subspace has so many directions more than are wanted, which makes those converge sooner. */
const OVERSAMPLING = 2;
const ITERATIONS = 2;
/** An eigenvalue under this share of the largest is only rounding. */
const NEGLIGIBLE = 1e-12;

/** X ≈ Σ left rightᵀ, where each `right` has length 1. */
export interface SingularPair {
  left: Float64Array;
  right: Float64Array;
}

/** Up to `count` pairs, largest first. An abort leaves them rough. */
export async function singularPairs(
  table: Table,
  count: number,
  { random, threads, signal }: { random: Random; threads: number; signal?: AbortSignal },
): Promise<SingularPair[]> {
  const { count: features, length: samples } = table.rows!;
  const width = Math.min(count + OVERSAMPLING, samples);
  const passes = new Passes({ table, rank: width, kl: true }, threads);
  let basis: Float64Array[] = Array.from({ length: width }, () =>
    new Float64Array(samples).map(() => random() - 0.5),
  );
  try {
    for (let t = 0; ; t++) {
      orthonormalize(basis);
      writeColumns(basis, passes.v);
      await passes.run({ kind: 'project', over: 'rows' });
      if (t === ITERATIONS || signal?.aborted) break;
      await passes.run({ kind: 'project', over: 'columns' });
      basis = readColumns(passes.v, samples, width);
    }
  } finally {
    await passes.close();
  }
  const images = readColumns(passes.u, features, width);
  const gram = images.map(() => new Float64Array(width));
  for (let k = 0; k < width; k++) {
    for (let l = 0; l <= k; l++) gram[k][l] = gram[l][k] = dot(images[k], images[l]);
  }
  const eigenpairs = symmetricEigen(gram).slice(0, count);
  return eigenpairs
    .filter(({ value }) => value > NEGLIGIBLE * eigenpairs[0].value)
    .map(({ vector }) => ({ left: combine(images, vector), right: combine(basis, vector) }));
}

function combine(vectors: Float64Array[], weights: Float64Array): Float64Array {
  const total = new Float64Array(vectors[0].length);
  vectors.forEach((vector, k) => addScaled(total, weights[k], vector));
  return total;
}

function readColumns(factor: Float64Array, rows: number, width: number): Float64Array[] {
  const stride = strideOf(width);
  return Array.from({ length: width }, (_, k) => {
    const column = new Float64Array(rows);
    for (let i = 0; i < rows; i++) column[i] = factor[i * stride + k];
    return column;
  });
}

export function writeColumns(columns: Float64Array[], factor: Float64Array): void {
  const stride = strideOf(columns.length);
  for (const [k, column] of columns.entries()) {
    for (let i = 0; i < column.length; i++) factor[i * stride + k] = column[i];
  }
}
