// NMF's new samples, in time proportional to their entries that are not zero.
import { transpose } from '../../numeric/nmf/lines.js';
import { strideOf } from '../../numeric/nmf/math.js';
import { Passes } from '../../numeric/nmf/passes.js';
import type { DataMatrix } from '../data/data-matrix.js';
import { sparseRows } from '../data/sparse-lines.js';
import { Split } from '../data/split.js';
import type { TransformSetup } from '../definitions/definition.js';
import { readU } from '../training/nmf/factors.js';
import { meanSample } from './samples.js';

/** The solver needs V to be positive. This is zero in float32. */
const FLOOR = 1e-60;

/** V for the columns of `matrix`, row-major. The features in `ignored` count as missing. */
export async function placeNmfSamples(
  { architecture, weights }: TransformSetup,
  matrix: DataMatrix,
  ignored: readonly number[],
): Promise<Float32Array> {
  const { features, rank, loss } = architecture;
  const stride = strideOf(rank);
  const { rows } = sparseRows(new Split(matrix), { emptied: new Set(ignored) });
  const columns = transpose(rows, 1);
  const passes = new Passes({ table: { columns }, rank, kl: loss === 'kl' }, 1);
  readU(architecture, weights.logU, passes.u);
  for (let at = 0; at < passes.u.length; at++) passes.u[at] /= matrix.scale;
  // Zeros that are predicted as zeros count for nothing, as missing entries do.
  for (const row of ignored) passes.u.fill(0, row * stride, (row + 1) * stride);
  const start = meanSample(architecture, weights.logV).map((mean) => Math.max(mean, FLOOR));
  for (let i = 0; i < columns.count; i++) passes.v.set(start, i * stride);
  await passes.run({ kind: 'solve', over: 'columns', floor: FLOOR });

  const v = new Float32Array(rank * columns.count);
  for (let i = 0; i < columns.count; i++) {
    const missing = columns.pointers[2 * i + 2] - columns.pointers[2 * i + 1];
    const isUnknown = missing + ignored.length === features;
    for (let k = 0; k < rank; k++) {
      v[k * columns.count + i] = isUnknown ? start[k] : passes.v[i * stride + k];
    }
  }
  return v;
}
