import type { SparseTable } from '../types.js';

export type SparseRows = Pick<SparseTable, 'values' | 'columnIndices' | 'rowPointers'>;

/** Entries of a sparse matrix in any order, on their way to compressed rows. */
export class Triplets {
  private readonly rows: Uint32Array;
  private readonly columns: Uint32Array;
  private readonly values: Float64Array;
  private size = 0;

  constructor(capacity: number) {
    this.rows = new Uint32Array(capacity);
    this.columns = new Uint32Array(capacity);
    this.values = new Float64Array(capacity);
  }

  add(row: number, column: number, value: number): void {
    if (value === 0) return;
    this.rows[this.size] = row;
    this.columns[this.size] = column;
    this.values[this.size++] = value;
  }

  /** Entries at the same place are summed, as SciPy and R do. */
  compress(rowCount: number, columnCount: number): SparseRows {
    const { rows, columns, size } = this;
    const identity = new Uint32Array(size).map((_, k) => k);
    const order = sortBy(rows, rowCount, sortBy(columns, columnCount, identity));
    const values = new Float64Array(size);
    const columnIndices = new Uint32Array(size);
    const rowPointers = new Uint32Array(rowCount + 1);
    let stored = 0;
    for (let i = 0; i < size; i++) {
      const k = order[i];
      const previous = i > 0 ? order[i - 1] : -1;
      if (i === 0 || rows[k] !== rows[previous] || columns[k] !== columns[previous]) {
        columnIndices[stored++] = columns[k];
        rowPointers[rows[k] + 1]++;
      }
      values[stored - 1] += this.values[k];
    }
    for (let row = 0; row < rowCount; row++) rowPointers[row + 1] += rowPointers[row];
    if (stored === size) return { values, columnIndices, rowPointers };
    return {
      values: values.slice(0, stored),
      columnIndices: columnIndices.slice(0, stored),
      rowPointers,
    };
  }
}

/** A stable counting sort of `order` by `keys`. */
function sortBy(keys: Uint32Array, keyCount: number, order: Uint32Array): Uint32Array {
  const next = new Uint32Array(keyCount + 1);
  for (let i = 0; i < order.length; i++) next[keys[i] + 1]++;
  for (let key = 0; key < keyCount; key++) next[key + 1] += next[key];
  const sorted = new Uint32Array(order.length);
  for (let i = 0; i < order.length; i++) sorted[next[keys[order[i]]]++] = order[i];
  return sorted;
}
