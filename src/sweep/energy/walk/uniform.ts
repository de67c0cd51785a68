// The walks for uniform weights. The k-th cost that a walk meets in a row holds that row's level k.
// So it can count D = A − B, where A and B are the distribution functions of the two spaces' values
// at a level. For p = 1 the energy is 2 ∫∫ D² dx du. With s = 1/n or −1/m, a cost x has
//
//   ∂E/∂x = −2 s ∫ (D(x−) + D(x+)) du   over its levels,
//
// which holds for p = 2 as well, with mean B − mean A in place of D.
import type { SimdHeap } from '../../../numeric/wasm/heap.js';
import type { FloatArray } from '../../space/matrices.js';
import type { SortedCosts } from '../../space/sorted-costs.js';
import type { Space } from '../../space/space.js';
import { commonBands } from '../uniform.js';
import type { Band } from '../uniform.js';
import { startWalk } from './cost-lists.js';
import type { CostForm } from './cost-lists.js';

interface Kernels {
  integrateSquaredGaps(first: number, second: number, rows: number): void;
  findSlopes(
    first: number,
    second: number,
    rows: number,
    tiedRows: number,
    firstGradient: number,
    secondGradient: number,
  ): void;
}

/** The kernels' `Band`, in float64 fields. */
const BAND = { width: 0, gap: 1, area: 3, length: 4 };
/** The kernels' `Row`, in bytes. */
const ROW = { rise: 0, level: 20, bytes: 24 };
/** The kernels' `Gradient`, in bytes. */
const GRADIENT = { scale: 0, entries: 8, entryBytes: 12, bytes: 16 };
/** A band, a row, a level's first band and a place among the tied rows. */
const BYTES_PER_POINT = 8 * BAND.length + ROW.bytes + 4 + 4;

/** The energy for p = 1, or undefined without WebAssembly. */
export function walkUniformEnergy(x: Space, y: Space, form: CostForm): number | undefined {
  const [n, m] = [x.size, y.size];
  const walk = startWalk<Kernels>([x, y], form, BYTES_PER_POINT * (n + m));
  if (!walk) return undefined;
  const bands = commonBands(n, m);
  const { bandFields, rows } = layOut(walk.heap, bands, [n, m], [m, -n]);
  walk.heap.exports.integrateSquaredGaps(walk.first, walk.second, rows);
  return totalEnergy(bandFields, 1, n * m);
}

/** From the bands as a walk leaves them, whose gaps are in units of 1 / `unit`. */
function totalEnergy(bandFields: Float64Array, p: 1 | 2, unit: number): number {
  let sum = 0;
  for (let at = 0; at < bandFields.length; at += BAND.length) {
    const square = p === 1 ? bandFields[at + BAND.area] : bandFields[at + BAND.gap] ** 2;
    sum += bandFields[at + BAND.width] * square;
  }
  return (2 * sum) / unit ** 2;
}

export interface WalkedGradients {
  value: number;
  /** One for each cost matrix. They are valid only until a SIMD heap is next borrowed. */
  gradients: FloatArray[];
  /** Whether these are for costs that were changed to make ties. */
  hasMerged: boolean;
}

/** Undefined without WebAssembly. The equal costs of a row share their gradient. */
export function walkUniformGradients(
  x: Space,
  y: Space,
  p: 1 | 2,
  form: CostForm,
  entryBytes: 4 | 8,
): WalkedGradients | undefined {
  const [n, m] = [x.size, y.size];
  const bytes = BYTES_PER_POINT * (n + m) + entryBytes * (n * n + m * m);
  const walk = startWalk<Kernels>([x, y], form, bytes);
  if (!walk) return undefined;
  const { heap, lists } = walk;
  const bands = commonBands(n, m);
  const { bandFields, rows } = layOut(heap, bands, [n, m], p === 1 ? [m, -n] : [0, 0]);
  if (p === 2) {
    // Both means are measured from one cost, so that a large offset costs no digits.
    const [A, B] = lists.map((list) => levelMeans(list, lists[0].values[lists[0].length >> 1]));
    bands.forEach(
      ({ k, l }, b) => (bandFields[b * BAND.length + BAND.gap] = n * m * (B[l] - A[k])),
    );
  }
  const gradients = [heap.floats(n * n, entryBytes), heap.floats(m * m, entryBytes)];
  heap.exports.findSlopes(
    walk.first,
    walk.second,
    rows,
    heap.int32(n + m).byteOffset,
    describeGradient(heap, gradients[0], -2 / (n * n * m)),
    describeGradient(heap, gradients[1], 2 / (n * m * m)),
  );
  return { value: totalEnergy(bandFields, p, n * m), gradients, hasMerged: walk.hasMerged };
}

function describeGradient(heap: SimdHeap<unknown>, entries: FloatArray, scale: number): number {
  const address = heap.int32(GRADIENT.bytes / 4).byteOffset;
  const fields = new DataView(heap.buffer, address);
  fields.setFloat64(GRADIENT.scale, scale, true);
  fields.setInt32(GRADIENT.entries, entries.byteOffset, true);
  fields.setInt32(GRADIENT.entryBytes, entries.BYTES_PER_ELEMENT, true);
  return address;
}

/** Writes the bands, and the rows of both spaces at their first level. */
function layOut(
  heap: SimdHeap<unknown>,
  bands: Band[],
  sizes: number[],
  rises: number[],
): { bandFields: Float64Array; rows: number } {
  const bandFields = heap.float64(BAND.length * bands.length).fill(0);
  bands.forEach(({ width }, b) => (bandFields[b * BAND.length + BAND.width] = width));
  const bandAddress = (b: number): number => bandFields.byteOffset + 8 * BAND.length * b;
  const rows = heap.int32((ROW.bytes / 4) * (sizes[0] + sizes[1])).fill(0).byteOffset;
  const memory = new DataView(heap.buffer);
  let row = rows;
  sizes.forEach((size, side) => {
    const firstBands = heap.int32(size + 1);
    firstBands[0] = bandAddress(0);
    bands.forEach(({ k, l }, b) => (firstBands[(side === 0 ? k : l) + 1] = bandAddress(b + 1)));
    for (let i = 0; i < size; i++, row += ROW.bytes) {
      memory.setFloat64(row + ROW.rise, rises[side], true);
      memory.setInt32(row + ROW.level, firstBands.byteOffset, true);
    }
  });
  return { bandFields, rows };
}

/** The mean of the rows' values at each level, less `origin`. */
function levelMeans(
  { size, symmetric, values, positions }: SortedCosts,
  origin: number,
): Float64Array {
  const sums = new Float64Array(size);
  const levels = new Int32Array(size);
  for (let k = 0; k < values.length; k++) {
    const i = (positions[k] / size) | 0;
    const j = positions[k] - i * size;
    sums[levels[i]++] += values[k] - origin;
    if (symmetric && i !== j) sums[levels[j]++] += values[k] - origin;
  }
  return sums.map((sum) => sum / size);
}
