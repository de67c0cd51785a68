// A stable distribution sort: keys are dealt into as many equal ranges as there are keys, crowded
// ranges are dealt again, and one insertion pass settles what is left.

/** Ranges of at most this many keys are left to the insertion pass. */
const SMALL_RANGE = 24;
/** Keys still crowded after this many deals go to a comparison sort, which bounds the time. */
const MAX_DEALS = 8;

/** Sorts up to `capacity` keys at a time, reusing its memory from one call to the next. */
export class Sorter {
  /** Fill the front of this, then call `sort`. */
  readonly keys: Float64Array;
  /** After `sort`, where each key was before it. */
  readonly order: Uint32Array;
  private readonly spareKeys: Float64Array;
  private readonly spareOrder: Uint32Array;
  private readonly counts: Int32Array;

  constructor(capacity: number) {
    this.keys = new Float64Array(capacity);
    this.order = new Uint32Array(capacity);
    this.spareKeys = new Float64Array(capacity);
    this.spareOrder = new Uint32Array(capacity);
    this.counts = new Int32Array(capacity + 1);
  }

  /** Sorts the first `length` keys, none of them NaN. Equal keys (−0 and 0 too) keep their order. */
  sort(length: number): void {
    const { keys, order } = this;
    for (let i = 0; i < length; i++) order[i] = i;
    if (length > SMALL_RANGE) this.deal(0, length, 1);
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

  private deal(start: number, end: number, deals: number): void {
    const { keys, order, spareKeys, spareOrder, counts } = this;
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
    const scale = (length - 0.5) / (high - low);
    if (deals > MAX_DEALS || !(scale > 0 && scale < Infinity)) return this.compare(start, length);

    counts.fill(0, 0, length);
    for (let i = 0; i < length; i++) counts[((spareKeys[i] - low) * scale) | 0]++;
    const crowded: number[] = [];
    for (let range = 0, at = start; range < length; range++) {
      const count = counts[range];
      if (count > SMALL_RANGE) crowded.push(at, at + count);
      counts[range] = at;
      at += count;
    }
    for (let i = 0; i < length; i++) {
      const key = spareKeys[i];
      const to = counts[((key - low) * scale) | 0]++;
      keys[to] = key;
      order[to] = spareOrder[i];
    }
    for (let i = 0; i < crowded.length; i += 2) this.deal(crowded[i], crowded[i + 1], deals + 1);
  }

  /** Sorts the spare arrays into place from `start`. */
  private compare(start: number, length: number): void {
    const { keys, order, spareKeys, spareOrder } = this;
    Array.from({ length }, (_, i) => i)
      .sort((i, j) => spareKeys[i] - spareKeys[j] || i - j)
      .forEach((from, i) => {
        keys[start + i] = spareKeys[from];
        order[start + i] = spareOrder[from];
      });
  }
}

/** The indices that put `values` in increasing order; stable. For many slices, reuse a `Sorter`. */
export function argsort(values: ArrayLike<number>): Uint32Array {
  const sorter = new Sorter(values.length);
  sorter.keys.set(values);
  sorter.sort(values.length);
  return sorter.order;
}
