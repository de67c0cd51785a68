// A merge sort of many runs at once. A fragment cannot scatter, so each round takes two launches:
// every entry counts its place among its group's runs, and every place then looks for its entry.
import * as tf from '@tensorflow/tfjs-core';
import type { Launcher } from '../../launcher.js';
import { sizesOf } from '../inputs.js';

/** How many runs a round merges. The first round's are single entries, which need no search. */
const FIRST_GROUP = 64;
const LATER_GROUP = 16;

/** Statements that declare `name`: the first i in [first, end) where a rising `condition` holds, or `end`. */
export function firstWhere(name: string, first: string, end: string, condition: string): string {
  return `
    int ${name} = ${first};
    for (int past = ${end}; ${name} < past;) {
      int i = (${name} + past) >> 1;
      if (${condition}) past = i;
      else ${name} = i + 1;
    }`;
}

const EACH_RUN = `
  int groupStart = k - k % groupLength;
  for (int start = groupStart; start < min(groupStart + groupLength, n); start += runLength)`;
const RUN_END = 'min(start + runLength, n)';

const COUNT_PLACE = `
  Entry own = entries(k);
  int before = 0;
  ${EACH_RUN} {
    // Of equal values, those of earlier runs go first.
    bool isEarlier = start + runLength <= k;
    ${firstWhere('later', 'start', RUN_END, 'isEarlier ? entries(i).value > own.value : entries(i).value >= own.value')}
    before += (isEarlier || start > k ? later : k) - start;
  }
  own.place = float(groupStart + before);
  return pack(own);`;

const FIND_ENTRY = `
  ${EACH_RUN} {
    ${firstWhere('found', 'start', RUN_END, 'entries(i).place >= float(k)')}
    Entry entry = entries(min(found, n - 1));
    if (entry.place == float(k)) return pack(entry);
  }
  return vec4(0);`;

/** Sorts a grid of entries by value, and frees it. */
export function sortEntries(gl: Launcher, unsorted: tf.Tensor): tf.Tensor {
  const { n } = sizesOf(gl);
  let entries = unsorted;
  let runLength = 1;
  do {
    const groupLength = runLength * (runLength === 1 ? FIRST_GROUP : LATER_GROUP);
    const round = gl.with({ integers: { runLength, groupLength } });
    const placed = round.grid(n, { entries }, COUNT_PLACE);
    tf.dispose(entries);
    entries = round.grid(n, { entries: placed }, FIND_ENTRY);
    tf.dispose(placed);
    runLength = groupLength;
  } while (runLength < n);
  return entries;
}
