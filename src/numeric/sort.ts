// A stable distribution sort: keys are dealt into as many equal ranges as there are keys, crowded
// ranges are dealt again, and one insertion pass settles what is left.
// It is compiled to WebAssembly too, so it keeps the rules of line/solver/measure.ts.
import { truncate } from './integers.js';
import type { Int } from './integers.js';

/** Ranges of at most this many keys are left to the insertion pass. */
const SMALL_RANGE: Int = 24;
/** Keys still crowded after this many deals go to a heapsort, which bounds the time. */
const MAX_DEALS: Int = 8;

/** Sorts up to `capacity` keys at a time, reusing its memory from one call to the next. */
export class Sorter {
  /** Fill the front of this, then call `sort`. */
  readonly keys: Float64Array;
  /** After `sort`, where each key was before it. */
  readonly order: Uint32Array;
  private readonly spareKeys: Float64Array;
  private readonly spareOrder: Uint32Array;
  private readonly counts: Int32Array;
  /** A stack of the ranges that are still to be dealt: where each starts and ends, and its deals so far. */
  private readonly crowded: Int32Array;
  private crowdedSize: Int = 0;

  constructor(capacity: Int) {
    this.keys = new Float64Array(capacity);
    this.order = new Uint32Array(capacity);
    this.spareKeys = new Float64Array(capacity);
    this.spareOrder = new Uint32Array(capacity);
    this.counts = new Int32Array(capacity + 1);
    this.crowded = new Int32Array(3 * (1 + truncate(capacity / SMALL_RANGE)));
  }

  /** Sorts the first `length` keys, none of them NaN. Equal keys (−0 and 0 too) keep their order. */
  sort(length: Int): void {
    const keys = this.keys;
    const order = this.order;
    for (let i = 0; i < length; i++) order[i] = i;
    if (length > SMALL_RANGE) this.deal(0, length, 1);
    while (this.crowdedSize > 0) {
      this.crowdedSize -= 3;
      const top = this.crowdedSize;
      this.deal(this.crowded[top], this.crowded[top + 1], this.crowded[top + 2] + 1);
    }
    for (let i = 1; i < length; i++) {
      const key = keys[i];
      if (key >= keys[i - 1]) continue;
      const index = order[i];
      let to = i;
      for (; to > 0 && keys[to - 1] > key; to--) {
        keys[to] = keys[to - 1];
        order[to] = order[to - 1];
      }
      keys[to] = key;
      order[to] = index;
    }
  }

  private deal(start: Int, end: Int, deals: Int): void {
    const keys = this.keys;
    const order = this.order;
    const spareKeys = this.spareKeys;
    const spareOrder = this.spareOrder;
    const counts = this.counts;
    const length = end - start;
    let low = keys[start];
    let high = low;
    for (let i = 0; i < length; i++) {
      const key = keys[start + i];
      spareKeys[i] = key;
      spareOrder[i] = order[start + i];
      if (key < low) low = key;
      if (key > high) high = key;
    }
    if (low === high) return;
    const ranges: number = length;
    const scale = (ranges - 0.5) / (high - low);
    if (deals > MAX_DEALS || !(scale > 0 && scale < Infinity)) return this.heapsort(start, length);

    counts.fill(0, 0, length);
    for (let i = 0; i < length; i++) counts[truncate((spareKeys[i] - low) * scale)]++;
    for (let range = 0, at = start; range < length; range++) {
      const count = counts[range];
      if (count > SMALL_RANGE) {
        this.crowded[this.crowdedSize++] = at;
        this.crowded[this.crowdedSize++] = at + count;
        this.crowded[this.crowdedSize++] = deals;
      }
      counts[range] = at;
      at += count;
    }
    for (let i = 0; i < length; i++) {
      const key = spareKeys[i];
      const range = truncate((key - low) * scale);
      const to = counts[range];
      counts[range] = to + 1;
      keys[to] = key;
      order[to] = spareOrder[i];
    }
  }

  /** By key and then by first place, which keeps it stable. */
  private heapsort(start: Int, length: Int): void {
    for (let root = (length >> 1) - 1; root >= 0; root--) this.siftDown(start, root, length);
    for (let size = length - 1; size > 0; size--) {
      this.swap(start, start + size);
      this.siftDown(start, 0, size);
    }
  }

  private siftDown(start: Int, root: Int, size: Int): void {
    for (let child = 2 * root + 1; child < size; root = child, child = 2 * root + 1) {
      if (child + 1 < size && this.precedes(start + child, start + child + 1)) child++;
      if (!this.precedes(start + root, start + child)) return;
      this.swap(start + root, start + child);
    }
  }

  private precedes(i: Int, j: Int): boolean {
    const keys = this.keys;
    return keys[i] < keys[j] || (keys[i] === keys[j] && this.order[i] < this.order[j]);
  }

  private swap(i: Int, j: Int): void {
    const key = this.keys[i];
    const index = this.order[i];
    this.keys[i] = this.keys[j];
    this.order[i] = this.order[j];
    this.keys[j] = key;
    this.order[j] = index;
  }
}
