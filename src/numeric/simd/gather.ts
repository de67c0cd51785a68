// The sums of ../gather.ts. A row has `bytes` bytes, a multiple of 64: four vectors, a to d.
import { plusProduct } from './vector64';

/** Adds to the first `width` bytes of `out`. */
export function gatherSum(
  matrix: usize,
  indices: usize,
  weights: usize,
  count: i32,
  out: usize,
  bytes: usize,
  width: usize,
): void {
  for (let i: usize = 0; i < width; i += 64) {
    let a = v128.load(out + i);
    let b = v128.load(out + i, 16);
    let c = v128.load(out + i, 32);
    let d = v128.load(out + i, 48);
    for (let e = 0; e < count; e++) {
      const at = matrix + i + bytes * load<u32>(indices + (e << 2));
      const weight = v128.load64_splat(weights + (e << 3));
      a = inline.always(plusProduct(a, weight, v128.load(at)));
      b = inline.always(plusProduct(b, weight, v128.load(at, 16)));
      c = inline.always(plusProduct(c, weight, v128.load(at, 32)));
      d = inline.always(plusProduct(d, weight, v128.load(at, 48)));
    }
    v128.store(out + i, a);
    v128.store(out + i, b, 16);
    v128.store(out + i, c, 32);
    v128.store(out + i, d, 48);
  }
}

/** Sums the lower triangle, and mirrors it. `scratch` has room for `count` numbers. */
export function gatherOuter(
  matrix: usize,
  indices: usize,
  weights: usize,
  count: i32,
  out: usize,
  bytes: usize,
  columns: i32,
  scratch: usize,
): void {
  for (let k = 0; k < columns; k++) {
    for (let e = 0; e < count; e++) {
      const entry = load<f64>(matrix + (k << 3) + bytes * load<u32>(indices + (e << 2)));
      store<f64>(scratch + (e << 3), entry * load<f64>(weights + (e << 3)));
    }
    const row = out + bytes * k;
    gatherSum(matrix, indices, scratch, count, row, bytes, (k + 1) << 3);
    for (let l = 0; l < k; l++) store<f64>(out + bytes * l + (k << 3), load<f64>(row + (l << 3)));
  }
}

export function gatherAddRow(matrix: usize, row: i32, weight: f64, out: usize, bytes: usize): void {
  const lanes = f64x2.splat(weight);
  for (let i: usize = 0, at = matrix + bytes * row; i < bytes; i += 16) {
    v128.store(out + i, inline.always(plusProduct(v128.load(out + i), lanes, v128.load(at + i))));
  }
}
