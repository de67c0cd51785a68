// The costs between the points that have weight, in one increasing list.
import { RadixSorter } from '../../numeric/radix-sort.js';
import type { RadixKernels } from '../../numeric/radix-sort.js';
import { Sorter } from '../../numeric/sort.js';
import { borrowSimdHeap } from '../../numeric/wasm/heap.js';
import type { SimdHeap } from '../../numeric/wasm/heap.js';
import { SWEEP_MODULE } from '../../numeric/wasm/sweep.generated.js';
import { isSymmetric } from './matrices.js';
import type { FloatArray } from './matrices.js';

interface WeightedCosts {
  cost: FloatArray;
  weights: Float64Array;
}

/** Which costs are listed. */
interface Listing {
  /** The side of the cost matrix. */
  size: number;
  /** The points that have weight. */
  support: Int32Array;
  /** If so, only the upper triangle is listed, and a cost off the diagonal stands for two. */
  symmetric: boolean;
  length: number;
}

export interface SortedCosts extends Listing {
  values: Float64Array;
  /** Where each is in the cost matrix. */
  positions: Int32Array;
}

/** For fewer costs, the radix sort spends most of its time on its counters. */
const MIN_RADIX_COSTS = 1024;

/** The result is valid only until a SIMD heap is next borrowed. */
export function sortCosts(space: WeightedCosts): SortedCosts {
  const inHeap = space.cost.length < MIN_RADIX_COSTS ? undefined : sortCostsInHeap([space], 0);
  if (inHeap) return inHeap.lists[0];
  const listing = listingOf(space);
  const sorter = new Sorter(listing.length);
  const { keys, order } = sorter;
  const unsorted = listPositions(listing, new Int32Array(listing.length));
  for (let k = 0; k < keys.length; k++) keys[k] = space.cost[unsorted[k]];
  sorter.sort(keys.length);
  for (let k = 0; k < order.length; k++) order[k] = unsorted[order[k]];
  return { ...listing, values: keys, positions: new Int32Array(order.buffer) };
}

/**
 * Sorts the costs of each space in one borrowed heap that has `spareBytes` left, or returns undefined
 * if there is none to be had. In the heap, ∞ follows the values of each list.
 */
export function sortCostsInHeap<Kernels>(
  spaces: WeightedCosts[],
  spareBytes: number,
): { heap: SimdHeap<Kernels & RadixKernels>; lists: SortedCosts[] } | undefined {
  const listings = spaces.map(listingOf);
  const longest = Math.max(...listings.map(({ length }) => length));
  const costBytes = Math.max(...spaces.map(({ cost }) => cost.byteLength));
  const listBytes = listings.reduce((bytes, { length }) => bytes + 12 * length, 0);
  const heap = borrowSimdHeap<Kernels & RadixKernels>(
    SWEEP_MODULE,
    listBytes + Math.max(costBytes + RadixSorter.bytes(longest), spareBytes),
  );
  if (!heap) return undefined;
  const lists = listings.map((listing) => ({
    ...listing,
    values: heap
      .float64(listing.length + 1)
      .fill(Infinity, -1)
      .subarray(0, -1),
    positions: listPositions(listing, heap.int32(listing.length)),
  }));
  spaces.forEach(({ cost }, side) =>
    heap.withScratch(() => {
      const copy = heap.floats(cost.length, cost.BYTES_PER_ELEMENT);
      copy.set(cost);
      const { length, positions, values } = lists[side];
      new RadixSorter(heap, length).sort(copy, positions, values);
    }),
  );
  return { heap, lists };
}

function listingOf({ cost, weights }: WeightedCosts): Listing {
  const size = weights.length;
  const support = Int32Array.from(weights, (_, i) => i).filter((i) => weights[i] > 0);
  const points = support.length;
  const symmetric = isSymmetric(cost, size);
  const length = symmetric ? (points * (points + 1)) / 2 : points * points;
  return { size, support, symmetric, length };
}

function listPositions({ size, support, symmetric }: Listing, positions: Int32Array): Int32Array {
  for (let i = 0, k = 0; i < support.length; i++) {
    const row = support[i] * size;
    for (let j = symmetric ? i : 0; j < support.length; j++) positions[k++] = row + support[j];
  }
  return positions;
}

/** Replaces each value by the fraction of the costs that are strictly smaller. */
export function replaceByRanks({ size, support, symmetric, values, positions }: SortedCosts): void {
  const count = support.length ** 2;
  for (let k = 0, seen = 0, smaller = 0, previous = values[0]; k < values.length; k++) {
    if (values[k] !== previous) smaller = seen;
    previous = values[k];
    values[k] = smaller / count;
    seen += symmetric && positions[k] % (size + 1) !== 0 ? 2 : 1;
  }
}

/** Puts each value at its place, or its two places, in a cost matrix. */
export function writeCosts(
  { size, symmetric, values, positions }: SortedCosts,
  cost: FloatArray,
): void {
  for (let k = 0; k < values.length; k++) {
    cost[positions[k]] = values[k];
    if (!symmetric) continue;
    const row = (positions[k] / size) | 0;
    cost[(positions[k] - row * size) * size + row] = values[k];
  }
}
