// Between the rows of a batch and the lanes of a group of four slices.
import { setVector } from './lanes';

/** Where a matrix is, or 0 if it is absent, and the bytes between rows: 0 if one serves all. */
export type Matrix = usize;

let first: i32 = 0;
let last: i32 = 0;

/** Entry `index` of a table of matrices, each a pair of 32-bit integers. */
export function matrixAt(table: usize, index: i32): Matrix {
  return table + (index << 3);
}

export function isPresent(matrix: Matrix): bool {
  return load<u32>(matrix) !== 0;
}

/** The last slice of the batch fills the lanes that are left over. */
export function selectGroup(firstSlice: i32, count: i32): void {
  first = firstSlice;
  last = count - 1;
}

function rowOf(matrix: Matrix, lane: i32): usize {
  return load<u32>(matrix) + min(first + lane, last) * load<i32>(matrix, 4);
}

export function read(matrix: Matrix, array: usize, length: i32): void {
  const row0 = rowOf(matrix, 0);
  const row1 = rowOf(matrix, 1);
  const row2 = rowOf(matrix, 2);
  const row3 = rowOf(matrix, 3);
  for (let k = 0; k < length; k++) {
    let lanes = v128.load32_zero(row0 + (k << 2));
    lanes = v128.load32_lane(row1 + (k << 2), lanes, 1);
    lanes = v128.load32_lane(row2 + (k << 2), lanes, 2);
    setVector(array, k, v128.load32_lane(row3 + (k << 2), lanes, 3));
  }
}

/** Writes the lanes of `mask` to their rows, or adds them if `adds`. */
export function write(matrix: Matrix, array: usize, length: i32, mask: v128, adds: bool): void {
  const lanes = i32x4.bitmask(mask);
  for (let lane = 0; lane < 4 && first + lane <= last; lane++) {
    if (!((lanes >> lane) & 1)) continue;
    const row = rowOf(matrix, lane);
    const source = array + (lane << 2);
    for (let k = 0; k < length; k++) {
      const value = load<f32>(source + (k << 4));
      store<f32>(row + (k << 2), adds ? load<f32>(row + (k << 2)) + value : value);
    }
  }
}
