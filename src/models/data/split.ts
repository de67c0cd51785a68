import type { Numbers } from '../../numeric/line/transport.js';
import type { DataMatrix, SparseRow } from './data-matrix.js';
import { HoldOut } from './hold-out.js';
import { setAside } from './split-view.js';
import type { SharedSplit, SplitView } from './split-view.js';

/** Those of a row's entries that are not zero, in order. Missing ones are among them. */
export interface SplitRow {
  training: SparseRow;
  /** If the entries were drawn one by one, its zeros follow, and it has no missing entry. */
  heldOut: SparseRow;
}

const emptyRow = (length: number): SparseRow => ({
  count: 0,
  columns: new Int32Array(length),
  values: new Float32Array(length),
});

function append(row: SparseRow, column: number, value: number): void {
  row.columns[row.count] = column;
  row.values[row.count++] = value;
}

// What is known of a column while a row with drawn entries is read.
const KEPT = 0;
const DRAWN = 1;

/** A table's training and held-out entries. They are told apart at each read, so no mask is stored. */
export class Split implements SplitView {
  readonly holdOut: HoldOut;
  // Statistics of each row's training entries. All are zero for a row that has none.
  readonly counts: Float64Array;
  readonly minima: Float64Array;
  readonly maxima: Float64Array;
  readonly means: Float64Array;
  readonly trainingCount: number = 0;
  readonly heldOutCount: number = 0;
  /** The entries that `readSparseRow` lists, over all rows. */
  readonly listedCounts = { training: 0, heldOut: 0 };
  /** The mean absolute training entry, or 1 if that is zero. */
  readonly unit: number;
  /** The mean squared training entry, or 1 if that is zero. */
  readonly squaredUnit: number;
  private readonly row: SplitRow;
  private readonly marks: Uint8Array;

  constructor(
    readonly matrix: DataMatrix,
    private readonly fraction = 0,
    private readonly seed = 0,
  ) {
    const { rows, columns } = matrix;
    this.holdOut = new HoldOut(rows, columns, fraction, seed);
    this.row = { training: emptyRow(columns), heldOut: emptyRow(columns) };
    this.marks = new Uint8Array(columns);
    this.counts = new Float64Array(rows);
    this.minima = new Float64Array(rows);
    this.maxima = new Float64Array(rows);
    this.means = new Float64Array(rows);
    let magnitude = 0;
    let squares = 0;
    for (let row = 0; row < rows; row++) {
      const { training, heldOut } = this.readSparseRow(row);
      const hidden = this.holdOut.isDrawn ? heldOut.count : this.holdOut.columnsOf(row).length;
      this.heldOutCount += hidden;
      for (let e = 0; e < heldOut.count; e++)
        if (Number.isNaN(heldOut.values[e])) this.heldOutCount--;
      this.listedCounts.training += training.count;
      this.listedCounts.heldOut += heldOut.count;
      let count = columns - hidden;
      const hasZeros = count > training.count;
      let total = 0;
      let minimum = hasZeros ? 0 : Infinity;
      let maximum = hasZeros ? 0 : -Infinity;
      for (let e = 0; e < training.count; e++) {
        const value = training.values[e];
        if (Number.isNaN(value)) {
          count--;
          continue;
        }
        total += value;
        magnitude += Math.abs(value);
        squares += value * value;
        if (value < minimum) minimum = value;
        if (value > maximum) maximum = value;
      }
      if (count === 0) continue;
      this.trainingCount += count;
      this.counts[row] = count;
      this.minima[row] = minimum;
      this.maxima[row] = maximum;
      this.means[row] = total / count;
    }
    this.unit = magnitude / this.trainingCount || 1;
    this.squaredUnit = squares / this.trainingCount || 1;
  }

  /** The features whose training entries are all zero, or that have none. */
  unseenFeatures(): number[] {
    const { minima, maxima } = this;
    return [...minima.keys()].filter((row) => minima[row] === 0 && maxima[row] === 0);
  }

  readRow(row: number, training: Numbers, heldOut?: Numbers): void {
    this.matrix.readRow(row, training);
    setAside(this.holdOut.columnsOf(row), training, heldOut);
  }

  share(threads: number): SharedSplit {
    const { counts, minima, maxima, means, unit, fraction, seed } = this;
    const stored = this.matrix.share(threads);
    return { counts, minima, maxima, means, unit, stored, fraction, seed };
  }

  /** Takes time in proportion to the entries that it lists. The next call overwrites them. */
  readSparseRow(row: number): SplitRow {
    const { training, heldOut } = this.row;
    this.matrix.readSparseRow(row, training);
    heldOut.count = 0;
    if (this.fraction === 0) return this.row;
    if (this.holdOut.isDrawn) this.moveDrawn(row);
    else this.moveBlocks(row);
    return this.row;
  }

  private moveBlocks(row: number): void {
    const { training, heldOut } = this.row;
    const { groupCount, lineGroups, crossGroups, isChosen } = this.holdOut.blocks;
    const { count, columns, values } = training;
    const firstBlock = lineGroups[row] * groupCount;
    training.count = 0;
    for (let e = 0; e < count; e++) {
      append(
        isChosen[firstBlock + crossGroups[columns[e]]] ? heldOut : training,
        columns[e],
        values[e],
      );
    }
  }

  private moveDrawn(row: number): void {
    const { marks } = this;
    const { training, heldOut } = this.row;
    const { count, columns, values } = training;
    const drawn = this.holdOut.columnsOf(row);
    for (const column of drawn) marks[column] = DRAWN;
    training.count = 0;
    for (let e = 0; e < count; e++) {
      const isHeldOut = marks[columns[e]] === DRAWN && !Number.isNaN(values[e]);
      marks[columns[e]] = KEPT;
      append(isHeldOut ? heldOut : training, columns[e], values[e]);
    }
    for (const column of drawn) {
      if (marks[column] === DRAWN) append(heldOut, column, 0);
      marks[column] = KEPT;
    }
  }
}
