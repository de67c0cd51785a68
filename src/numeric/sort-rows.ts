import { borrowSimdHeap } from './wasm/heap.js';
import { SWEEP_MODULE } from './wasm/sweep.generated.js';

interface Kernels {
  sortRows(
    rows: number,
    count: number,
    length: number,
    lanes: number,
    padded: number,
    entryBytes: number,
  ): void;
}

/** Rows go through the heap about this many entries at a time, so that they stay in the cache. */
const STRIP_ENTRIES = 4096;

/** Sorts each row of a row-major matrix with no NaN, in place. */
export function sortRows(values: Float32Array | Float64Array, length: number): void {
  const stripSize = 4 * length * Math.ceil(STRIP_ENTRIES / (4 * length));
  const padded = 2 << Math.ceil(Math.log2(Math.ceil(length / 2)));
  const heap = borrowSimdHeap<Kernels>(SWEEP_MODULE, 8 * stripSize + 16 * padded);
  if (!heap) {
    for (let at = 0; at < values.length; at += length) values.subarray(at, at + length).sort();
    return;
  }
  const entryBytes = values.BYTES_PER_ELEMENT;
  const strip = heap.floats(stripSize, entryBytes);
  const lanes = heap.float64(2 * padded);
  for (let at = 0; at < values.length; at += stripSize) {
    const rows = values.subarray(at, at + stripSize);
    strip.set(rows);
    // Lanes that the last rows leave free sort leftovers, which are dropped.
    heap.exports.sortRows(
      strip.byteOffset,
      rows.length / length,
      length,
      lanes.byteOffset,
      padded,
      entryBytes,
    );
    rows.set(strip.subarray(0, rows.length));
  }
}
