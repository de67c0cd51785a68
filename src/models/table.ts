import type * as tf from '@tensorflow/tfjs';
import { download, has, readArray } from '../checks/read-array.js';
import { describeShape, describeValue } from '../checks/describe.js';
import type { Numbers } from '../numeric/line/transport.js';
import type { Settings } from './settings.js';

/** Row-major numbers, or compressed sparse rows if it has `columnIndices` and `rowPointers`. */
export interface TableData {
  values: ArrayLike<number>;
  shape: readonly number[];
  /** Increasing within each row. */
  columnIndices?: ArrayLike<number>;
  rowPointers?: ArrayLike<number>;
}

/** Features in rows and samples in columns. NaN is a missing entry. */
export type TableInput = tf.Tensor | readonly ArrayLike<number>[] | TableData;

/** Its square, summed over a row, still fits in float32. */
const MAX_VALUE = 1e15;

/** A checked float32 copy of a table, read a row or a column at a time so it can stay sparse. */
export class Table {
  readonly rows: number;
  readonly columns: number;
  /** A hash of the shape and the numbers, the same for dense and sparse forms. */
  readonly fingerprint: number;
  private readonly values: Float32Array;
  private readonly indices?: Uint32Array;
  private readonly pointers?: Uint32Array;

  static async from(caller: string, x: TableInput, settings: Settings): Promise<Table> {
    const isSparse = has(x, 'columnIndices') || has(x, 'rowPointers');
    const data = isSparse ? x : readArray(caller, 'x', await download(caller, 'x', x));
    return new Table(caller, data as TableData, settings);
  }

  constructor(caller: string, data: TableData, { kind, loss }: Settings) {
    checkLayout(caller, data);
    const { values, shape, columnIndices, rowPointers } = data;
    const [rows, columns] = ([this.rows, this.columns] = shape);
    this.values = new Float32Array(values);
    const bits = new Int32Array(this.values.buffer);
    const lowest = loss === 'kl' || kind === 'nmf' ? 0 : -MAX_VALUE;
    let hash = mix(rows) ^ columns;
    for (let row = 0, at = 0; row < rows; row++) {
      const end = rowPointers ? rowPointers[row + 1] : at + columns;
      for (let column = -1; at < end; at++) {
        const next = columnIndices ? columnIndices[at] : column + 1;
        if (!(next > column && next < columns && Number.isInteger(next))) {
          throw new RangeError(
            `${caller}: x.columnIndices[${at}] is ${next}, but the indices of a row must ` +
              `increase and stay under ${columns}`,
          );
        }
        column = next;
        const value = values[at];
        if (typeof value !== 'number' || value < lowest || value > MAX_VALUE) {
          const rule =
            typeof value === 'number' && Math.abs(value) <= MAX_VALUE
              ? "only QMF and QMFQ with loss: 'frobenius' take negative entries"
              : 'it must be a number within ±1e15, or NaN if missing';
          throw new RangeError(
            `${caller}: x[${row}, ${column}] is ${describeValue(value)}, but ${rule}`,
          );
        }
        if (value) hash = Math.imul(hash ^ (hash >>> 15) ^ bits[at], 0x2c1b3c6d) + column + row;
      }
    }
    this.fingerprint = mix(hash);
    this.indices = columnIndices && new Uint32Array(columnIndices);
    this.pointers = rowPointers && new Uint32Array(rowPointers);
  }

  /** Writes the first `columns` entries of `out`. */
  readRow(row: number, out: Numbers): void {
    const { values, indices, pointers, columns } = this;
    if (!pointers) return out.set(values.subarray(row * columns, (row + 1) * columns));
    out.fill(0, 0, columns);
    for (let at = pointers[row]; at < pointers[row + 1]; at++) out[indices![at]] = values[at];
  }

  /** Yields one array, refilled for each column. */
  *eachColumn(): Generator<Float64Array> {
    const { values, indices, pointers, rows, columns } = this;
    const out = new Float64Array(rows);
    const cursors = pointers?.slice();
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        if (!cursors) out[row] = values[row * columns + column];
        else {
          const stored = cursors[row] < pointers![row + 1] && indices![cursors[row]] === column;
          out[row] = stored ? values[cursors[row]++] : 0;
        }
      }
      yield out;
    }
  }
}

function checkLayout(caller: string, data: TableData): void {
  if (data?.values?.length === undefined || !Array.isArray(data.shape)) {
    throw new TypeError(
      `${caller}: x must be a tensor, nested arrays or { values, shape }, not ${describeValue(data)}`,
    );
  }
  const { values, shape, columnIndices, rowPointers } = data;
  const refuse = (fault: string): never => {
    throw new RangeError(`${caller}: x has the shape ${describeShape(shape)}, but ${fault}`);
  };
  if (shape.length !== 2 || !shape.every((side) => Number.isInteger(side) && side > 0)) {
    refuse('it must be [features, samples], with at least one of each');
  }
  if (!columnIndices && !rowPointers) {
    if (values.length !== shape[0] * shape[1]) refuse(`${values.length} values`);
  } else if (columnIndices?.length !== values.length) {
    refuse(`columnIndices must have an entry for each of its ${values.length} values`);
  } else if (
    !rowPointers ||
    rowPointers.length !== shape[0] + 1 ||
    rowPointers[0] !== 0 ||
    rowPointers[shape[0]] !== values.length ||
    Array.from(rowPointers).some((at, row) => !Number.isInteger(at) || at < rowPointers[row - 1])
  ) {
    refuse(`rowPointers must be ${shape[0] + 1} integers that rise from 0 to ${values.length}`);
  }
}

/** Scrambles 32 bits into an unsigned integer. */
export function mix(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}
