// A stable merge sort of each slice. Each value finds its own place by counting, so no thread waits.
import type * as tf from '@tensorflow/tfjs-core';
import { allocate } from '../../launcher.js';
import type { Batch, Shader } from '../batch.js';

/** How many runs a pass merges: single values at first, and then longer runs. */
const FIRST_WAYS = 64;
const WAYS = 8;

/** Reads the buffer `sorted`. A key is an integer in the order of its float. */
export const SORTED = /* wgsl */ `
  const MASKED = 0x7fffffff;
  const INFINITE = 0x7f800000;

  fn keyAt(rank: i32) -> i32 { return sorted[2 * (s * u.n + rank)]; }
  fn indexAt(rank: i32) -> i32 { return sorted[2 * (s * u.n + rank) + 1]; }
`;

/** The first place from `first` to `end` whose key is over `key` or, unless `pastTies`, equal to it. */
export const FIND_KEY = /* wgsl */ `
  fn findKey(key: i32, first: i32, end: i32, pastTies: bool) -> i32 {
    var low = first;
    var high = end;
    while (low < high) {
      let middle = (low + high) / 2;
      let own = keyAt(middle);
      if (own < key || (pastTies && own == key)) { low = middle + 1; } else { high = middle; }
    }
    return low;
  }
`;

const MERGE = /* wgsl */ `
  ${FIND_KEY}

  fn run() {
    let key = keyAt(part);
    let ownRun = part - part % u.run;
    let first = part - part % (u.run * u.ways);
    var place = first + part - ownRun;
    for (var start = first; start < min(first + u.run * u.ways, u.n); start += u.run) {
      if (start == ownRun) { continue; }
      place += findKey(key, start, min(start + u.run, u.n), start < ownRun) - start;
    }
    merged[2 * (s * u.n + place)] = key;
    merged[2 * (s * u.n + place) + 1] = indexAt(part);
  }
`;

const MERGE_VALUES: Shader = {
  name: 'mergeValues',
  inputs: ['x', 'mask'],
  source: /* wgsl */ `
    ${MERGE}

    fn keyAt(i: i32) -> i32 {
      if (maskAt(i) == 0) { return 0x7fffffff; }
      // NaN counts as infinite, and the two zeros are equal.
      let bits = bitcast<i32>(xAt(i));
      let size = min(bits & 0x7fffffff, 0x7f800000);
      return select(size, -size, bits < 0);
    }

    fn indexAt(i: i32) -> i32 { return i; }`,
};

const MERGE_RUNS: Shader = { name: 'mergeRuns', source: SORTED + MERGE };

/** The key and the index at each rank, [slices, n, 2]. Masked values come last. */
export function sortSlices(batch: Batch): tf.Tensor {
  const { count, n } = batch;
  const merge = (shader: Shader, run: number, ways: number, sorted?: tf.Tensor): tf.Tensor => {
    const merged = allocate([count, n, 2], 'int32');
    batch.run(shader, { parts: n, reads: { sorted }, writes: { merged }, integers: { run, ways } });
    sorted?.dispose();
    return merged;
  };
  let sorted = merge(MERGE_VALUES, 1, FIRST_WAYS);
  for (let run = FIRST_WAYS; run < n; run *= WAYS) sorted = merge(MERGE_RUNS, run, WAYS, sorted);
  return sorted;
}
