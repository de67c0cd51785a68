import { maxInt, minInt } from '../../integers.js';
import type { Int } from '../../integers.js';
import { Measure, reserve, reserveIntegers, SLACK } from './measure.js';
import {
  addCentredColumn,
  addColumn,
  dotColumn,
  dotColumns,
  addFourColumns,
  dotFourColumns,
  expEach,
  rangeOf,
  roughExpEach,
  writeLogits,
  fillEach,
} from './passes.js';

const LEAST_FLOAT32_LOGIT: number = -80;
const MIN_GROUPED_ENTRIES: Int = 8;

/**
 * The matrix K_ij = exp(offset_j + slope · y_j w_i + shift_i) for increasing w and y, where the shift
 * makes each row's largest entry 1. Each column keeps only the run of rows where it is not negligible.
 */
export class Band {
  rows: Int = 0;
  columns: Int = 0;
  /** K_ij is entries[origin[j] + i] for first[j] ≤ i < end[j]. Rows past the last are zeros. */
  entries: Float64Array = new Float64Array(0);
  origin: Int32Array = new Int32Array(0);
  first: Int32Array = new Int32Array(0);
  end: Int32Array = new Int32Array(0);
  shift: Float64Array = new Float64Array(0);
  /** The y of each row's largest entry. */
  centre: Float64Array = new Float64Array(0);
  private y: Float64Array = new Float64Array(0);
  /** The columns that are the largest somewhere, and the w from which each is. */
  private envelope: Int32Array = new Int32Array(0);
  private takesOver: Float64Array = new Float64Array(0);
  /** A column rises before this row, and falls from it on. */
  private peak: Int32Array = new Int32Array(0);

  /** Before this column, each four have the same run of rows, so that a pass can take them at once. */
  private grouped: Int = 0;
  private readonly range: Float64Array = new Float64Array(2);

  /** `mayRound` says that entries need only float32's accuracy. */
  constructor(private readonly mayRound: boolean) {}

  /** Keeps the entries above exp(logMass_j − cutoff). */
  fill(
    rows: Measure,
    columns: Measure,
    slope: number,
    offset: Float64Array,
    logMass: Float64Array,
    cutoff: number,
  ): void {
    this.resize(rows.count, columns.count);
    this.y = columns.position;
    const w = rows.position;
    const y = columns.position;
    this.followEnvelope(w, slope, offset, this.findEnvelope(slope, offset));
    const shift = this.shift;
    for (let i = rows.count; i < rows.count + SLACK; i++) {
      w[i] = 0;
      shift[i] = -Infinity;
      this.centre[i] = 0;
    }

    const size = this.findRuns(w, slope, offset, logMass, cutoff);
    this.entries = reserve(this.entries, size);
    for (let j = 0; j < columns.count; j++) {
      writeLogits(
        this.entries,
        this.origin[j],
        this.first[j],
        this.end[j],
        w,
        shift,
        slope * y[j],
        offset[j],
      );
    }
    rangeOf(logMass, columns.count, this.range);
    const isRough = this.mayRound && this.range[0] - cutoff > LEAST_FLOAT32_LOGIT;
    if (isRough) roughExpEach(this.entries, size);
    else expEach(this.entries, size);
  }

  /** out = K v */
  multiply(v: Float64Array, out: Float64Array): void {
    fillEach(0, this.rows + 4, out);
    for (let j = 0; j < this.grouped; j += 4) {
      addFourColumns(this.entries, this.origin[j], this.first[j], this.end[j], v, j, out);
    }
    for (let j = this.grouped; j < this.columns; j++) {
      addColumn(this.entries, this.origin[j], this.first[j], this.end[j], v[j], out);
    }
  }

  /** out_i = Σ_j K_ij v_j (y_j − centre_i), which is exactly 0 in a row of one entry. */
  multiplyCentred(v: Float64Array, out: Float64Array): void {
    fillEach(0, this.rows + 4, out);
    for (let j = 0; j < this.columns; j++) {
      addCentredColumn(
        this.entries,
        this.origin[j],
        this.first[j],
        this.end[j],
        v[j],
        this.y[j],
        this.centre,
        out,
      );
    }
  }

  /** out = Kᵀ u */
  multiplyTransposed(u: Float64Array, out: Float64Array): void {
    this.clearSlack(u);
    for (let j = 0; j < this.grouped; j += 4) {
      dotFourColumns(this.entries, this.origin[j], this.first[j], this.end[j], u, j, out);
    }
    for (let j = this.grouped; j < this.columns; j++) {
      out[j] = dotColumn(this.entries, this.origin[j], this.first[j], this.end[j], u);
    }
  }

  /** Writes the upper triangle of diag(v) Kᵀ diag(u) K diag(v), from `nearest` to `farthest` off its diagonal. */
  writeGram(
    u: Float64Array,
    v: Float64Array,
    nearest: Int,
    farthest: Int,
    out: Float64Array,
  ): void {
    const m = this.columns;
    this.clearSlack(u);
    for (let j = 0; j < m; j++) {
      for (let k = j + nearest; k < m && k <= j + farthest; k++) {
        const first = maxInt(this.first[j], this.first[k]);
        const end = minInt(this.end[j], this.end[k]);
        out[j * m + k] =
          v[j] * v[k] * dotColumns(this.entries, this.origin[j], this.origin[k], first, end, u);
      }
    }
  }

  /** out += Σ v_k K_k over the eight columns from j on. */
  addEightColumns(j: Int, v: Float64Array, out: Float64Array): void {
    for (let k = j; k < j + 8; k += k < this.grouped ? 4 : 1) {
      if (k < this.grouped)
        addFourColumns(this.entries, this.origin[k], this.first[k], this.end[k], v, k, out);
      else addColumn(this.entries, this.origin[k], this.first[k], this.end[k], v[k], out);
    }
  }

  /** Sets `first`, `end` and `origin`, and returns the number of entries. */
  private findRuns(
    w: Float64Array,
    slope: number,
    offset: Float64Array,
    logMass: Float64Array,
    cutoff: number,
  ): Int {
    const shift = this.shift;
    const first = this.first;
    const end = this.end;
    const rows = this.rows;
    let tight: Int = 0;
    // A column's logits are concave in w, so its ends are found by walking from those of the last.
    for (let j = 0, low = 0, high = 0; j < this.columns; j++) {
      const peak = this.peak[j];
      const rise = slope * this.y[j];
      const floor = logMass[j] - cutoff - offset[j];
      while (low > 0 && rise * w[low - 1] + shift[low - 1] > floor) low -= 4;
      while (low + 4 <= peak && !(rise * w[low + 3] + shift[low + 3] > floor)) low += 4;
      high = maxInt(high, (peak + 3) & ~3);
      while (high < rows && rise * w[high] + shift[high] > floor) high += 4;
      while (high - 4 >= peak && !(rise * w[high - 4] + shift[high - 4] > floor)) high -= 4;
      first[j] = low;
      end[j] = high;
      tight += high - low;
    }
    // Sharing runs widens them, which costs little only if a row has many entries.
    this.grouped = tight >= MIN_GROUPED_ENTRIES * rows ? this.columns & ~3 : 0;
    for (let j = 0; j < this.grouped; j += 4) {
      const low = minInt(minInt(first[j], first[j + 1]), minInt(first[j + 2], first[j + 3]));
      const high = maxInt(maxInt(end[j], end[j + 1]), maxInt(end[j + 2], end[j + 3]));
      for (let k = j; k < j + 4; k++) {
        first[k] = low;
        end[k] = high;
      }
    }
    let size: Int = 0;
    for (let j = 0; j < this.columns; j++) {
      this.origin[j] = size - first[j];
      size += end[j] - first[j];
    }
    return size;
  }

  private clearSlack(u: Float64Array): void {
    for (let i = this.rows; (i & 3) !== 0; i++) u[i] = 0;
  }

  /** The upper envelope of the lines offset_j + slope · y_j w. Returns its number of pieces. */
  private findEnvelope(slope: number, offset: Float64Array): Int {
    const y = this.y;
    const envelope = this.envelope;
    const takesOver = this.takesOver;
    let size = 0;
    for (let j = 0; j < this.columns; j++) {
      let crossing: number = -Infinity;
      for (; size > 0; size--) {
        const last = envelope[size - 1];
        crossing = (offset[last] - offset[j]) / (slope * (y[j] - y[last]));
        if (crossing > takesOver[size - 1]) break;
      }
      envelope[size] = j;
      takesOver[size] = size > 0 ? crossing : -Infinity;
      size++;
    }
    return size;
  }

  /** Sets `shift`, `centre` and `peak`. */
  private followEnvelope(w: Float64Array, slope: number, offset: Float64Array, size: Int): void {
    const shift = this.shift;
    const centre = this.centre;
    let column = 0;
    for (let piece = 0, i = 0; piece < size; piece++) {
      const best = this.envelope[piece];
      const bound = piece + 1 < size ? this.takesOver[piece + 1] : Infinity;
      const y = this.y[best];
      const rise = slope * y;
      const intercept = offset[best];
      while (column <= best) this.peak[column++] = i;
      for (; i < this.rows && !(w[i] > bound); i++) {
        shift[i] = -(intercept + rise * w[i]);
        centre[i] = y;
      }
    }
  }

  private resize(rows: Int, columns: Int): void {
    this.rows = rows;
    this.columns = columns;
    this.shift = reserve(this.shift, rows);
    this.centre = reserve(this.centre, rows);
    this.takesOver = reserve(this.takesOver, columns);
    this.origin = reserveIntegers(this.origin, columns);
    this.first = reserveIntegers(this.first, columns);
    this.end = reserveIntegers(this.end, columns);
    this.envelope = reserveIntegers(this.envelope, columns);
    this.peak = reserveIntegers(this.peak, columns);
  }
}
