// The walk for any weights and p = 1. Two rows are as far apart as their distribution functions F,
// so with masses s = (a, −b),
//
//   E = −∫ V(x) dx,   V(x) = Σ_ij s_i s_j |F_i(x) − F_j(x)|.
//
// Each cost raises one F, which changes V by 2 s times the change in its potential Σ_j s_j |F − F_j|.
// A tree over the levels gives that from the sums of s and s F on either side. The costs are taken a
// window at a time, so that the tree stays in the cache and rounding errors do not build up in V.
import { RadixSorter } from '../../../numeric/radix-sort.js';
import type { Space } from '../../space/space.js';
import { treeLength } from '../moment-tree.js';
import { startWalk, writeFields } from './cost-lists.js';
import type { CostForm } from './cost-lists.js';

interface Kernels {
  fillWindow(first: number, second: number, window: number): number;
  nextCost(first: number, second: number): number;
  integrateWindow(window: number, size: number, end: number, tree: number): number;
}

/** A window holds this many steps for each row, on average. */
const STEPS_PER_ROW = 8;
const BYTES_PER_ROW = 20;
const BYTES_PER_STEP = 36;
const CACHE_LINE_BYTES = 64;

/** The energy for p = 1, or undefined without WebAssembly. */
export function walkWeightedEnergy(x: Space, y: Space, form: CostForm): number | undefined {
  const rowCount = x.size + y.size;
  const capacity = STEPS_PER_ROW * rowCount;
  const bytes =
    BYTES_PER_ROW * rowCount +
    BYTES_PER_STEP * capacity +
    RadixSorter.bytes(capacity) +
    8 * treeLength(capacity);
  const walk = startWalk<Kernels>([x, y], form, bytes);
  if (!walk) return undefined;
  const { heap, first, second } = walk;

  const weights = heap.float64(rowCount);
  weights.set(x.weights);
  weights.set(y.weights, x.size);
  const masses = heap.float64(rowCount);
  masses.set(weights.map((weight, row) => (row < x.size ? weight : -weight)));
  // Every row starts at the level 0, which is that of step 0.
  const latest = heap.int32(rowCount).fill(0);
  const levels = heap.float64(capacity).fill(0);
  const starts = heap.float64(capacity);
  const rows = heap.int32(capacity);
  const ranks = heap.int32(capacity);
  const order = heap.int32(capacity);
  const arrays = [weights, masses, latest, levels, starts, rows, ranks, order];
  const window = writeFields(heap, [
    rowCount,
    capacity,
    ...arrays.map((array) => array.byteOffset),
  ]);
  const sortedLevels = heap.float64(capacity);
  const sorter = new RadixSorter(heap, capacity);
  heap.align(CACHE_LINE_BYTES);
  const tree = heap.float64(treeLength(capacity));

  let energy = 0;
  for (let end = -Infinity; end < Infinity;) {
    const size = heap.exports.fillWindow(first, second, window);
    end = heap.exports.nextCost(first, second);
    sorter.sort(levels, order.subarray(0, size), sortedLevels);
    energy -= heap.exports.integrateWindow(window, size, end, tree.fill(0).byteOffset);
  }
  // Rounding can leave a squared distance just below zero.
  return Math.max(energy, 0);
}
