// The float64 passes of dense/row-softmax.ts over a row-major matrix. Its rows come in fours, and
// are `rowBytes` long, a multiple of 16.

import { exp, pairSums, plusProduct } from './vector64';

/** K_ij = exp(h_j − C_ij · inverseEpsilon − shift_i), where shift_i makes the row's largest 1. */
export function denseFill(
  K: usize,
  rows: i32,
  rowBytes: usize,
  C: usize,
  h: usize,
  inverseEpsilon: f64,
  shifts: usize,
): void {
  const scale = f64x2.splat(inverseEpsilon);
  for (let i = 0; i < rows; i++, K += rowBytes, C += rowBytes, shifts += 8) {
    let top = f64x2.splat(-Infinity);
    for (let j: usize = 0; j < rowBytes; j += 16) {
      const score = f64x2.sub(v128.load(h + j), f64x2.mul(v128.load(C + j), scale));
      v128.store(K + j, score);
      top = f64x2.pmax(top, score);
    }
    top = f64x2.pmax(top, v128.shuffle<f64>(top, top, 1, 0));
    store<f64>(shifts, f64x2.extract_lane(top, 0));
    for (let j = K; j < K + rowBytes; j += 16) {
      v128.store(j, inline.always(exp(f64x2.sub(v128.load(j), top))));
    }
  }
}

/** dots = K x, then out += Kᵀ (w / dots) or Kᵀ (w · dots), while the rows are still in cache. */
export function denseSweep(
  K: usize,
  rows: i32,
  rowBytes: usize,
  x: usize,
  w: usize,
  divide: bool,
  dots: usize,
  out: usize,
): void {
  for (let i = 0; i < rows; i += 4, K += 4 * rowBytes, w += 32, dots += 32) {
    const K1 = K + rowBytes;
    const K2 = K1 + rowBytes;
    const K3 = K2 + rowBytes;
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let j: usize = 0; j < rowBytes; j += 16) {
      const xj = v128.load(x + j);
      s0 = inline.always(plusProduct(s0, v128.load(K + j), xj));
      s1 = inline.always(plusProduct(s1, v128.load(K1 + j), xj));
      s2 = inline.always(plusProduct(s2, v128.load(K2 + j), xj));
      s3 = inline.always(plusProduct(s3, v128.load(K3 + j), xj));
    }
    let low = inline.always(pairSums(s0, s1));
    let high = inline.always(pairSums(s2, s3));
    v128.store(dots, low);
    v128.store(dots, high, 16);
    low = divide ? f64x2.div(v128.load(w), low) : f64x2.mul(v128.load(w), low);
    high = divide ? f64x2.div(v128.load(w, 16), high) : f64x2.mul(v128.load(w, 16), high);
    s0 = v128.shuffle<f64>(low, low, 0, 0);
    s1 = v128.shuffle<f64>(low, low, 1, 1);
    s2 = v128.shuffle<f64>(high, high, 0, 0);
    s3 = v128.shuffle<f64>(high, high, 1, 1);
    for (let j: usize = 0; j < rowBytes; j += 16) {
      let sum = inline.always(plusProduct(v128.load(out + j), v128.load(K + j), s0));
      sum = inline.always(plusProduct(sum, v128.load(K1 + j), s1));
      sum = inline.always(plusProduct(sum, v128.load(K2 + j), s2));
      v128.store(out + j, inline.always(plusProduct(sum, v128.load(K3 + j), s3)));
    }
  }
}

/** out_j += Σ_i w_i K_ij² */
export function denseSquares(K: usize, rows: i32, rowBytes: usize, w: usize, out: usize): void {
  for (let i = 0; i < rows; i++, K += rowBytes, w += 8) {
    const weight = v128.load64_splat(w);
    for (let j: usize = 0; j < rowBytes; j += 16) {
      const entry = v128.load(K + j);
      const sum = inline.always(plusProduct(v128.load(out + j), f64x2.mul(entry, weight), entry));
      v128.store(out + j, sum);
    }
  }
}
