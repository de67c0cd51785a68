// A split's rows, made dense one at a time, in a form that worker threads can be given too.
import type { Numbers } from '../../numeric/line/transport.js';
import { HoldOut } from './hold-out.js';

/** Row-major values, or compressed sparse rows. */
export interface StoredRows {
  rows: number;
  columns: number;
  values: Float32Array;
  sparse?: { columnIndices: Uint32Array; rowPointers: Uint32Array };
}

/** See `Split`. */
interface Statistics {
  counts: Float64Array;
  minima: Float64Array;
  maxima: Float64Array;
  means: Float64Array;
  unit: number;
}

/** What the steps and the maps need of a `Split`. */
export interface SplitView extends Statistics {
  /** Each array gets NaN for the entries that are not its own. */
  readRow(row: number, training: Numbers, heldOut?: Numbers): void;
}

/** Plain data, from which `viewSplit` makes a view on any thread. */
export interface SharedSplit extends Statistics {
  stored: StoredRows;
  fraction: number;
  seed: number;
}

/** Writes the first `columns` entries of `out`. */
export function readStoredRow(
  { values, sparse, columns }: StoredRows,
  row: number,
  out: Numbers,
): void {
  if (!sparse) {
    out.set(values.subarray(row * columns, (row + 1) * columns));
    return;
  }
  const { columnIndices, rowPointers } = sparse;
  out.fill(0, 0, columns);
  for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
    out[columnIndices[at]] = values[at];
  }
}

/** Moves the entries in `columns` from `training` to `heldOut`, and leaves NaN for the others. */
export function setAside(columns: Int32Array, training: Numbers, heldOut?: Numbers): void {
  heldOut?.fill(NaN);
  for (let at = 0; at < columns.length; at++) {
    const column = columns[at];
    if (heldOut && !Number.isNaN(training[column])) heldOut[column] = training[column];
    training[column] = NaN;
  }
}

export function viewSplit({ stored, fraction, seed, ...statistics }: SharedSplit): SplitView {
  const holdOut = new HoldOut(stored.rows, stored.columns, fraction, seed);
  return {
    ...statistics,
    readRow(row, training, heldOut) {
      readStoredRow(stored, row, training);
      setAside(holdOut.columnsOf(row), training, heldOut);
    },
  };
}
