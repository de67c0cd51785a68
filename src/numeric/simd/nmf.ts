// The loops of ../nmf/math.ts, in float64. Rows of a matrix are `bytes` apart, a multiple of 32, and
// only their first `width` bytes are not padding.
import { plusProduct } from './vector64';

const TINY: f64 = 1e-100;
/** The entries whose rows stay in the first cache while each tile of their outer products is summed. */
const ENTRIES_PER_CHUNK = 96;

function rowOf(matrix: usize, bytes: usize, indices: usize, entry: i32): usize {
  return matrix + bytes * load<u32>(indices + (entry << 2));
}

/** Sums `vectors` vectors of each row. That is a constant once this is inlined, and so is each `if`. */
function sumStrip<Weight>(
  matrix: usize,
  bytes: usize,
  indices: usize,
  weights: usize,
  count: i32,
  out: usize,
  vectors: i32,
): void {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let e = a;
  let f = a;
  for (let entry = 0; entry < count; entry++) {
    const row = inline.always(rowOf(matrix, bytes, indices, entry));
    const weight =
      sizeof<Weight>() == 4
        ? f64x2.promote_low_f32x4(v128.load32_splat(weights + (entry << 2)))
        : v128.load64_splat(weights + (entry << 3));
    a = inline.always(plusProduct(a, weight, v128.load(row)));
    if (vectors > 1) b = inline.always(plusProduct(b, weight, v128.load(row, 16)));
    if (vectors > 2) c = inline.always(plusProduct(c, weight, v128.load(row, 32)));
    if (vectors > 3) d = inline.always(plusProduct(d, weight, v128.load(row, 48)));
    if (vectors > 4) e = inline.always(plusProduct(e, weight, v128.load(row, 64)));
    if (vectors > 5) f = inline.always(plusProduct(f, weight, v128.load(row, 80)));
  }
  v128.store(out, a);
  if (vectors > 1) v128.store(out, b, 16);
  if (vectors > 2) v128.store(out, c, 32);
  if (vectors > 3) v128.store(out, d, 48);
  if (vectors > 4) v128.store(out, e, 64);
  if (vectors > 5) v128.store(out, f, 80);
}

function sumStrips<Weight>(
  matrix: usize,
  bytes: usize,
  width: usize,
  indices: usize,
  weights: usize,
  count: i32,
  out: usize,
): void {
  for (let i: usize = 0; i < width; i += 96) {
    const left = (width - i) >> 4;
    const from = matrix + i;
    const to = out + i;
    if (left == 1) inline.always(sumStrip<Weight>(from, bytes, indices, weights, count, to, 1));
    if (left == 2) inline.always(sumStrip<Weight>(from, bytes, indices, weights, count, to, 2));
    if (left == 3) inline.always(sumStrip<Weight>(from, bytes, indices, weights, count, to, 3));
    if (left == 4) inline.always(sumStrip<Weight>(from, bytes, indices, weights, count, to, 4));
    if (left == 5) inline.always(sumStrip<Weight>(from, bytes, indices, weights, count, to, 5));
    if (left >= 6) inline.always(sumStrip<Weight>(from, bytes, indices, weights, count, to, 6));
  }
}

export function sumValues(
  matrix: usize,
  bytes: usize,
  width: usize,
  indices: usize,
  values: usize,
  count: i32,
  out: usize,
): void {
  sumStrips<f32>(matrix, bytes, width, indices, values, count, out);
}

export function sumRows(
  matrix: usize,
  bytes: usize,
  width: usize,
  indices: usize,
  weights: usize,
  count: i32,
  out: usize,
): void {
  sumStrips<f64>(matrix, bytes, width, indices, weights, count, out);
}

export function sumSquares(values: usize, count: i32): f64 {
  const end = values + (count << 2);
  let a = f64x2.splat(0);
  let b = a;
  for (; values + 16 <= end; values += 16) {
    const first = f64x2.promote_low_f32x4(v128.load64_zero(values));
    const second = f64x2.promote_low_f32x4(v128.load64_zero(values, 8));
    a = inline.always(plusProduct(a, first, first));
    b = inline.always(plusProduct(b, second, second));
  }
  a = f64x2.add(a, b);
  let total = f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1);
  for (; values < end; values += 4) total += <f64>load<f32>(values) * <f64>load<f32>(values);
  return total;
}

/** Adds to the 4 × 4 tile at `out`, whose rows and columns begin at bytes `top` and `left` of a row. */
function addTile(
  matrix: usize,
  bytes: usize,
  indices: usize,
  weights: usize,
  count: i32,
  top: usize,
  left: usize,
  out: usize,
): void {
  let a0 = v128.load(out);
  let a1 = v128.load(out, 16);
  let b0 = v128.load(out + bytes);
  let b1 = v128.load(out + bytes, 16);
  let c0 = v128.load(out + 2 * bytes);
  let c1 = v128.load(out + 2 * bytes, 16);
  let d0 = v128.load(out + 3 * bytes);
  let d1 = v128.load(out + 3 * bytes, 16);
  for (let entry = 0; entry < count; entry++) {
    const row = inline.always(rowOf(matrix, bytes, indices, entry));
    const weight = v128.load64_splat(weights + (entry << 3));
    const first = f64x2.mul(weight, v128.load(row + left));
    const second = f64x2.mul(weight, v128.load(row + left, 16));
    let factor = v128.load64_splat(row + top);
    a0 = inline.always(plusProduct(a0, factor, first));
    a1 = inline.always(plusProduct(a1, factor, second));
    factor = v128.load64_splat(row + top, 8);
    b0 = inline.always(plusProduct(b0, factor, first));
    b1 = inline.always(plusProduct(b1, factor, second));
    factor = v128.load64_splat(row + top, 16);
    c0 = inline.always(plusProduct(c0, factor, first));
    c1 = inline.always(plusProduct(c1, factor, second));
    factor = v128.load64_splat(row + top, 24);
    d0 = inline.always(plusProduct(d0, factor, first));
    d1 = inline.always(plusProduct(d1, factor, second));
  }
  v128.store(out, a0);
  v128.store(out, a1, 16);
  v128.store(out + bytes, b0);
  v128.store(out + bytes, b1, 16);
  v128.store(out + 2 * bytes, c0);
  v128.store(out + 2 * bytes, c1, 16);
  v128.store(out + 3 * bytes, d0);
  v128.store(out + 3 * bytes, d1, 16);
}

/** Sums the tiles of the lower triangle, and mirrors them. */
export function sumOuters(
  matrix: usize,
  bytes: usize,
  indices: usize,
  weights: usize,
  count: i32,
  out: usize,
): void {
  const stride = bytes >> 3;
  for (let i: usize = 0; i < stride * bytes; i += 16) v128.store(out + i, f64x2.splat(0));
  for (let first = 0; first < count; first += ENTRIES_PER_CHUNK) {
    const size = min(count - first, ENTRIES_PER_CHUNK);
    const chunkIndices = indices + (first << 2);
    const chunkWeights = weights + (first << 3);
    for (let top: usize = 0; top < bytes; top += 32) {
      for (let left: usize = 0; left <= top; left += 32) {
        const tile = out + top * stride + left;
        addTile(matrix, bytes, chunkIndices, chunkWeights, size, top, left, tile);
      }
    }
  }
  for (let k: usize = 8; k < bytes; k += 8) {
    for (let l: usize = 0; l < k; l += 8) {
      store<f64>(out + l * stride + k, load<f64>(out + k * stride + l));
    }
  }
}

/** The sum of each vector's lanes. */
function sumsOf(a: v128, b: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3));
}

/** Takes four entries at a time, so it reads up to three indices, and writes as many results, too many. */
export function predict(
  matrix: usize,
  bytes: usize,
  width: usize,
  indices: usize,
  w: usize,
  count: i32,
  out: usize,
): void {
  for (let entry = 0; entry < count; entry += 4, out += 32) {
    const rowA = inline.always(rowOf(matrix, bytes, indices, entry));
    const rowB = inline.always(rowOf(matrix, bytes, indices, entry + 1));
    const rowC = inline.always(rowOf(matrix, bytes, indices, entry + 2));
    const rowD = inline.always(rowOf(matrix, bytes, indices, entry + 3));
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let i: usize = 0; i < width; i += 16) {
      const weights = v128.load(w + i);
      a = inline.always(plusProduct(a, weights, v128.load(rowA + i)));
      b = inline.always(plusProduct(b, weights, v128.load(rowB + i)));
      c = inline.always(plusProduct(c, weights, v128.load(rowC + i)));
      d = inline.always(plusProduct(d, weights, v128.load(rowD + i)));
    }
    v128.store(out, inline.always(sumsOf(a, b)));
    v128.store(out, inline.always(sumsOf(c, d)), 16);
  }
}

/** log x to 1e-12, and finite at 0: x = 2^e f with f near 1, and the series of 2 atanh((f − 1)/(f + 1)). */
function log(x: v128): v128 {
  const one = f64x2.splat(1);
  const shifted = i64x2.sub(x, f64x2.splat(Math.SQRT1_2));
  const f = i64x2.sub(x, v128.and(shifted, i64x2.splat(-1 << 52)));
  const highWords = v128.shuffle<i32>(shifted, shifted, 1, 3, 1, 3);
  const exponent = f64x2.convert_low_i32x4_s(i32x4.shr_s(highWords, 20));
  const s = f64x2.div(f64x2.sub(f, one), f64x2.add(f, one));
  const s2 = f64x2.mul(s, s);
  const s4 = f64x2.mul(s2, s2);
  const low = inline.always(plusProduct(f64x2.splat(2), s2, f64x2.splat(2.0 / 3)));
  const middle = inline.always(plusProduct(f64x2.splat(2.0 / 5), s2, f64x2.splat(2.0 / 7)));
  let series = inline.always(plusProduct(f64x2.splat(2.0 / 9), s2, f64x2.splat(2.0 / 11)));
  series = inline.always(plusProduct(series, s4, f64x2.splat(2.0 / 13)));
  series = inline.always(plusProduct(middle, s4, series));
  series = inline.always(plusProduct(low, s4, series));
  return inline.always(plusProduct(f64x2.mul(s, series), exponent, f64x2.splat(Math.LN2)));
}

export function divide(values: usize, y: usize, count: i32, ratios: usize, curvatures: usize): f64 {
  const one = f64x2.splat(1);
  let total = f64x2.splat(0);
  // An odd count leaves a lane over, which gets x = 0 and y = 1.
  if (count & 1) store<f64>(y + (count << 3), 1);
  for (let entry = 0; entry < count; entry += 2) {
    const at = values + (entry << 2);
    const x = f64x2.promote_low_f32x4(
      entry + 1 < count ? v128.load64_zero(at) : v128.load32_zero(at),
    );
    const inverse = f64x2.div(one, f64x2.add(v128.load(y + (entry << 3)), f64x2.splat(TINY)));
    const ratio = f64x2.mul(x, inverse);
    v128.store(ratios + (entry << 3), ratio);
    v128.store(curvatures + (entry << 3), f64x2.mul(ratio, inverse));
    total = inline.always(plusProduct(total, x, f64x2.sub(inline.always(log(ratio)), one)));
  }
  return f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1);
}

/**
 * Takes the coordinates in pairs, so that the gradient is stored once for two of them. With an odd rank
 * the last is padding: all its numbers are zero, and stay so.
 */
export function descend(
  hessian: usize,
  bytes: usize,
  width: usize,
  gradient: usize,
  w: usize,
  lowest: usize,
  sweeps: i32,
  tolerance: f64,
): void {
  let total: f64 = 0;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    let gains = f64x2.splat(0);
    for (let k: usize = 0, row = hessian; k < width; k += 16, row += 2 * bytes) {
      const upper = v128.load(row + k);
      const curvatures = v128.shuffle<f64>(upper, v128.load(row + bytes + k), 0, 3);
      // A reciprocal does not wait for the last pair's change, as a quotient would.
      const steps = f64x2.div(f64x2.splat(-1), f64x2.add(curvatures, f64x2.splat(TINY)));
      const before = v128.load(w + k);
      const bounds = v128.load(lowest + k);
      const room = f64x2.sub(bounds, before);
      let slopes = v128.load(gradient + k);
      const alone = f64x2.pmax(f64x2.mul(slopes, steps), room);
      const first = v128.shuffle<f64>(alone, alone, 0, 0);
      slopes = inline.always(plusProduct(slopes, first, f64x2.replace_lane(upper, 0, 0)));
      const changes = f64x2.pmax(f64x2.mul(slopes, steps), room);
      const second = v128.shuffle<f64>(changes, changes, 1, 1);
      v128.store(w + k, f64x2.pmax(f64x2.add(before, changes), bounds));
      const halfway = f64x2.mul(changes, f64x2.splat(0.5));
      gains = f64x2.sub(
        gains,
        f64x2.mul(changes, inline.always(plusProduct(slopes, curvatures, halfway))),
      );
      for (let i: usize = 0; i < width; i += 16) {
        const moved = inline.always(
          plusProduct(v128.load(gradient + i), first, v128.load(row + i)),
        );
        v128.store(
          gradient + i,
          inline.always(plusProduct(moved, second, v128.load(row + bytes + i))),
        );
      }
    }
    const gain = f64x2.extract_lane(gains, 0) + f64x2.extract_lane(gains, 1);
    total += gain;
    if (gain <= tolerance * total) return;
  }
}
