// With uniform weights all rows of a space step at the same levels, so no sweep is needed.
import { borrowSimdHeap } from '../../numeric/wasm/heap.js';
import { SWEEP_MODULE } from '../../numeric/wasm/sweep.generated.js';
import type { FloatArray } from '../space/matrices.js';
import { levelTable } from '../space/space.js';
import type { Space } from '../space/space.js';

/** On a range of levels this wide, n-point rows hold their k-th value and m-point rows their l-th. */
export interface Band {
  k: number;
  l: number;
  width: number;
}

/** The n + m − gcd(n, m) bands between the levels k / n and l / m. */
export function commonBands(n: number, m: number): Band[] {
  const bands: Band[] = [];
  // Levels are counted in units of 1 / (n m), which keeps them exact.
  for (let k = 0, l = 0, level = 0; k < n;) {
    const end = Math.min((k + 1) * m, (l + 1) * n);
    bands.push({ k, l, width: (end - level) / (n * m) });
    if (end === (k + 1) * m) k++;
    if (end === (l + 1) * n) l++;
    level = end;
  }
  return bands;
}

/** A matrix with rows of `length` entries, with column `band[side]` times `scale(band)` for each band. */
export function spreadOverBands(
  matrix: FloatArray,
  length: number,
  bands: Band[],
  side: 'k' | 'l',
  scale: (band: Band) => number,
): Float64Array {
  const columns = Int32Array.from(bands, (band) => band[side]);
  const factors = Float64Array.from(bands, scale);
  const spread = new Float64Array((matrix.length / length) * bands.length);
  for (let row = 0, at = 0; row < matrix.length; row += length) {
    for (let b = 0; b < columns.length; b++) spread[at++] = factors[b] * matrix[row + columns[b]];
  }
  return spread;
}

/**
 * The anchor energy of two uniform spaces. With A and B the distribution functions of the rows'
 * values at the level u, it is 2 ∫∫ (A − B)² dx du for p = 1, and 2 ∫ (mean A − mean B)² du for
 * p = 2. No term is negative, so nothing cancels.
 */
export function uniformEnergy(first: Space, second: Space, p: 1 | 2): number {
  const [n, m] = [first.size, second.size];
  const [x, y] = [levelTable(first), levelTable(second)];
  const bands = commonBands(n, m);
  const bySimd = p === 1 ? mergeBySimd(x, n, y, m, bands) : undefined;
  if (bySimd !== undefined) return 2 * bySimd;
  const gap = p === 1 ? squaredCdfGap : squaredMeanGap;
  let sum = 0;
  for (const { k, l, width } of bands) {
    sum += width * gap(x.subarray(k * n, (k + 1) * n), y.subarray(l * m, (l + 1) * m));
  }
  return 2 * sum;
}

/** Both means are measured from x[0], so that a large offset costs no digits. */
function squaredMeanGap(x: FloatArray, y: FloatArray): number {
  const mean = (values: FloatArray): number => {
    let sum = 0;
    for (let k = 0; k < values.length; k++) sum += values[k] - x[0];
    return sum / values.length;
  };
  return (mean(x) - mean(y)) ** 2;
}

/** ∫ (A − B)² dx, by merging two sorted lists. */
function squaredCdfGap(x: FloatArray, y: FloatArray): number {
  const [n, m] = [x.length, y.length];
  let sum = 0;
  for (let i = 0, j = 0, previous = x[0]; i < n || j < m;) {
    const gap = i * m - j * n;
    const value = j === m || (i < n && x[i] <= y[j]) ? x[i++] : y[j++];
    sum += gap * gap * (value - previous);
    previous = value;
  }
  return sum / (n * m) ** 2;
}

interface Kernels {
  squaredCdfGaps(
    rows: number,
    widths: number,
    count: number,
    n: number,
    m: number,
    lanes: number,
    padded: number,
  ): number;
}

/** Bands go through the heap about this many entries at a time. */
const BATCH_ENTRIES = 8192;

/** The sum of `squaredCdfGap` over the bands, or undefined without WebAssembly. */
function mergeBySimd(
  x: FloatArray,
  n: number,
  y: FloatArray,
  m: number,
  bands: Band[],
): number | undefined {
  const batch = 2 * Math.ceil(BATCH_ENTRIES / (2 * (n + m)));
  const padded = 1 << Math.ceil(Math.log2(n + m));
  const heap = borrowSimdHeap<Kernels>(SWEEP_MODULE, 8 * batch * (n + m + 2) + 16 * padded);
  if (!heap) return undefined;
  const xRows = heap.float64(batch * n);
  const yRows = heap.float64(batch * m);
  // For each band, the addresses of its two rows.
  const rows = heap.int32(2 * batch);
  const widths = heap.float64(batch);
  const lanes = heap.float64(2 * padded);
  let sum = 0;
  for (let start = 0; start < bands.length; start += batch) {
    const count = Math.min(batch, bands.length - start);
    const head = bands[start];
    const tail = bands[start + count - 1];
    xRows.set(x.subarray(head.k * n, (tail.k + 1) * n));
    yRows.set(y.subarray(head.l * m, (tail.l + 1) * m));
    // The kernel takes bands in pairs, so an odd count gets one more, of no width.
    for (let b = 0; b < count + (count % 2); b++) {
      const { k, l, width } = bands[start + b] ?? { ...tail, width: 0 };
      rows[2 * b] = xRows.byteOffset + 8 * n * (k - head.k);
      rows[2 * b + 1] = yRows.byteOffset + 8 * m * (l - head.l);
      widths[b] = width;
    }
    sum += heap.exports.squaredCdfGaps(
      rows.byteOffset,
      widths.byteOffset,
      count,
      n,
      m,
      lanes.byteOffset,
      padded,
    );
  }
  return sum / (n * m) ** 2;
}
