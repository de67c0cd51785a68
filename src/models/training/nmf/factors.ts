// Between a model's table and weights, and the forms in which NMF's solver holds them.
import { transpose } from '../../../numeric/nmf/lines.js';
import { strideOf } from '../../../numeric/nmf/math.js';
import { Passes } from '../../../numeric/nmf/passes.js';
import type { Factors, Table } from '../../../numeric/nmf/passes.js';
import type { Numbers } from '../../../numeric/line/transport.js';
import { sparseRows } from '../../data/sparse-lines.js';
import type { Split } from '../../data/split.js';
import type { Weights } from '../../network/weights.js';
import type { Architecture } from '../../settings.js';

/** The start and the trainer of a fit work on the same entries. */
const tables = new WeakMap<Split, Table>();

/** Passes over the split's entries, by rows and by columns. Close them when done. */
export function openPasses({ rank, loss }: Architecture, split: Split, threads: number): Passes {
  let table = tables.get(split);
  if (!table) {
    const { rows, heldOut } = sparseRows(split, { threads });
    table = { rows, heldOut, columns: transpose(rows, threads) };
    tables.set(split, table);
  }
  return new Passes({ table, rank, kl: loss === 'kl' }, threads);
}

export function readU({ features, rank }: Architecture, logU: Numbers, u: Float64Array): void {
  const stride = strideOf(rank);
  for (let row = 0; row < features; row++) {
    for (let k = 0; k < rank; k++) u[row * stride + k] = Math.exp(logU[row * rank + k]);
  }
}

export function readFactors(
  architecture: Architecture,
  { logU, logV }: Weights<Numbers>,
  { u, v }: Factors,
): void {
  const { samples, rank } = architecture;
  const stride = strideOf(rank);
  readU(architecture, logU, u);
  for (let i = 0; i < samples; i++) {
    for (let k = 0; k < rank; k++) v[i * stride + k] = Math.exp(logV[k * samples + i]);
  }
}

/** Writes the weights of the table times `scale`. The factors must be positive. */
export function writeFactors(
  { features, samples, rank }: Architecture,
  { u, v }: Factors,
  { logU, logV }: Weights<Float32Array>,
  scale = 1,
): void {
  const stride = strideOf(rank);
  for (let row = 0; row < features; row++) {
    for (let k = 0; k < rank; k++) logU[row * rank + k] = Math.log(u[row * stride + k] * scale);
  }
  for (let i = 0; i < samples; i++) {
    for (let k = 0; k < rank; k++) logV[k * samples + i] = Math.log(v[i * stride + k]);
  }
}
