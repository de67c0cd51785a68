import type { Numbers } from '../../numeric/line/transport.js';
import { toTeamArray } from '../../numeric/team.js';
import { Hasher } from './fingerprint.js';
import type { Fingerprint } from './fingerprint.js';
import { readTableInput } from './read-table.js';
import type { TableData, TableInput } from './read-table.js';
import { readStoredRow } from './split-view.js';
import type { StoredRows } from './split-view.js';

/** The largest size of an entry. Its square, summed over a row, still fits in float32. */
export const MAX_VALUE = 1e15;
/** The least mean size of a table's entries. It leaves float32 room for the smaller ones. */
export const MIN_MAGNITUDE = 1e-30;

/** Some of a row's entries: the first `count` of each array. */
export interface SparseRow {
  count: number;
  columns: Int32Array;
  values: Float32Array;
}

/** A checked float32 copy of a table, read a row or a column at a time so it can stay sparse. */
export class DataMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly fingerprint: Fingerprint;
  /** The mean size of the given entries that are neither zero nor missing, or 0 if none is. */
  readonly magnitude: number;
  /** Whether any entry is zero or missing. */
  readonly hasGaps: boolean;
  /** How many entries are not zero. Missing ones count. */
  readonly storedCount: number = 0;
  /** What the entries have been divided by. */
  scale = 1;
  private values: Float32Array;
  private readonly sparse?: StoredRows['sparse'];

  static async from(
    caller: string,
    x: TableInput,
    { allowNegatives }: { allowNegatives: boolean },
  ): Promise<DataMatrix> {
    return new DataMatrix(caller, await readTableInput(caller, x), allowNegatives ? -MAX_VALUE : 0);
  }

  private constructor(caller: string, data: TableData, lowest: number) {
    const { values, columnIndices, rowPointers } = data;
    const [rows, columns] = data.shape;
    this.rows = rows;
    this.columns = columns;
    this.values = new Float32Array(values);
    this.sparse = rowPointers && {
      columnIndices: new Uint32Array(columnIndices!),
      rowPointers: new Uint32Array(rowPointers),
    };

    // One pass checks the entries and hashes them.
    const bits = new Int32Array(this.values.buffer);
    const hasher = new Hasher(rows, columns);
    let total = 0;
    let count = 0;
    for (let row = 0; row < rows; row++) {
      const start = rowPointers ? rowPointers[row] : row * columns;
      const end = rowPointers ? rowPointers[row + 1] : start + columns;
      for (let at = start; at < end; at++) {
        const column = columnIndices ? columnIndices[at] : at - start;
        const value = values[at];
        if (value < lowest || value > MAX_VALUE) throw entryError(caller, row, column, value);
        if (value === 0) continue;
        this.storedCount++;
        hasher.add(row, column, bits[at], Number.isNaN(value));
        if (Number.isNaN(value)) continue;
        total += Math.abs(value);
        count++;
      }
    }
    this.fingerprint = hasher.finish();
    this.magnitude = total / count || 0;
    this.hasGaps = count < rows * columns;
  }

  /** Divides the entries by the power of two nearest to `magnitude`, which rounds none of them. */
  normalize(magnitude = this.magnitude): void {
    const { values } = this;
    const scale = magnitude > 0 ? 2 ** Math.round(Math.log2(magnitude)) : 1;
    const factor = this.scale / scale;
    for (let at = 0; at < values.length; at++) values[at] *= factor;
    this.scale = scale;
  }

  /** Writes the first `columns` entries of `out`. */
  readRow(row: number, out: Numbers): void {
    const { rows, columns, values, sparse } = this;
    readStoredRow({ rows, columns, values, sparse }, row, out);
  }

  /** Moves the entries to memory that so many threads can read. */
  share(threads: number): StoredRows {
    const { rows, columns, sparse } = this;
    this.values = toTeamArray(this.values, threads);
    if (sparse) sparse.columnIndices = toTeamArray(sparse.columnIndices, threads);
    return { rows, columns, values: this.values, sparse };
  }

  /** Lists the entries that are not zero, missing ones too. */
  readSparseRow(row: number, out: SparseRow): void {
    const { values, sparse, columns } = this;
    const start = sparse ? sparse.rowPointers[row] : row * columns;
    const end = sparse ? sparse.rowPointers[row + 1] : start + columns;
    let count = 0;
    for (let at = start; at < end; at++) {
      if (values[at] === 0) continue;
      out.columns[count] = sparse ? sparse.columnIndices[at] : at - start;
      out.values[count++] = values[at];
    }
    out.count = count;
  }

  /** Yields one array, refilled for each column. */
  *eachColumn(): Generator<Float64Array> {
    const { values, sparse, rows, columns } = this;
    const out = new Float64Array(rows);
    if (!sparse) {
      for (let column = 0; column < columns; column++) {
        for (let row = 0; row < rows; row++) out[row] = values[row * columns + column];
        yield out;
      }
      return;
    }
    const { columnIndices, rowPointers } = sparse;
    const nextStored = rowPointers.slice();
    for (let column = 0; column < columns; column++) {
      out.fill(0);
      for (let row = 0; row < rows; row++) {
        const at = nextStored[row];
        if (at === rowPointers[row + 1] || columnIndices[at] !== column) continue;
        out[row] = values[at];
        nextStored[row]++;
      }
      yield out;
    }
  }
}

function entryError(caller: string, row: number, column: number, value: number): RangeError {
  const rule =
    Math.abs(value) <= MAX_VALUE
      ? "only QMF and QMFQ with loss: 'frobenius' take negative entries"
      : 'it must be a number within ±1e15, or NaN if missing';
  return new RangeError(`${caller}: x[${row}, ${column}] is ${value}, but ${rule}`);
}
