// A stable sort for many entries of an array in a SIMD heap. The kernel orders their float32
// roundings, and leaves to a `Sorter` the few that round alike and yet differ.
import { Sorter } from './sort.js';
import type { SimdHeap } from './wasm/heap.js';

export interface RadixKernels {
  radixSort(
    values: number,
    entryBytes: number,
    order: number,
    length: number,
    sorted: number,
    pairs: number,
    places: number,
  ): number;
}

/** A counter for each value of the kernel's three digits. */
const COUNTERS = 3 * 2 ** 11;

/** Sorts up to `capacity` entries at a time. All the arrays that it is given must be in its heap. */
export class RadixSorter {
  private readonly pairs: Int32Array;
  private readonly places: Int32Array;
  private runSorter = new Sorter(0);

  /** What the constructor takes from the heap. */
  static bytes(capacity: number): number {
    return 8 * capacity + 4 * COUNTERS;
  }

  constructor(
    private readonly heap: SimdHeap<RadixKernels>,
    private readonly capacity: number,
  ) {
    this.pairs = heap.int32(2 * capacity);
    this.places = heap.int32(COUNTERS);
  }

  /** Sorts the indices in `order` by their `values`, none of them NaN, and writes those to `sorted`. */
  sort(values: Float32Array | Float64Array, order: Int32Array, sorted: Float64Array): void {
    const isInOrder = this.heap.exports.radixSort(
      values.byteOffset,
      values.BYTES_PER_ELEMENT,
      order.byteOffset,
      order.length,
      sorted.byteOffset,
      this.pairs.byteOffset,
      this.places.byteOffset,
    );
    if (isInOrder) return;
    for (let k = 1; k < order.length; k++) {
      if (sorted[k] >= sorted[k - 1]) continue;
      const rounded = Math.fround(sorted[k]);
      let start = k - 1;
      while (start > 0 && Math.fround(sorted[start - 1]) === rounded) start--;
      while (k + 1 < order.length && Math.fround(sorted[k + 1]) === rounded) k++;
      this.sortRun(order, sorted, start, k + 1 - start);
    }
  }

  private sortRun(order: Int32Array, sorted: Float64Array, start: number, length: number): void {
    if (this.runSorter.keys.length < length) {
      this.runSorter = new Sorter(Math.min(2 * length, this.capacity));
    }
    const { keys, order: origins } = this.runSorter;
    for (let k = 0; k < length; k++) keys[k] = sorted[start + k];
    this.runSorter.sort(length);
    for (let k = 0; k < length; k++) origins[k] = order[start + origins[k]];
    for (let k = 0; k < length; k++) {
      sorted[start + k] = keys[k];
      order[start + k] = origins[k];
    }
  }
}
