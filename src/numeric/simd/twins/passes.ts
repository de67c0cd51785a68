// Takes the place of ../../line/solver/passes.ts in WebAssembly; that file says what each pass does.
// A pass over an odd count also works on the entry after it, for which every vector has room.
import { exp as exp32 } from '../vector';
import { exp, pairSums, plusProduct, sumPair } from '../vector64';

function at(array: Float64Array, index: i32): usize {
  return changetype<usize>(array) + (index << 3);
}

function both(value: f64): v128 {
  return f64x2.splat(value);
}

export function writeLogits(
  K: Float64Array,
  origin: i32,
  first: i32,
  end: i32,
  position: Float64Array,
  shift: Float64Array,
  slope: f64,
  offset: f64,
): void {
  const column = at(K, origin);
  const positions = at(position, 0);
  const shifts = at(shift, 0);
  const slopes = both(slope);
  const offsets = both(offset);
  for (let i = first << 3; i < end << 3; i += 32) {
    const low = plusProduct(offsets, slopes, v128.load(positions + i));
    const high = plusProduct(offsets, slopes, v128.load(positions + i, 16));
    v128.store(column + i, f64x2.add(low, v128.load(shifts + i)));
    v128.store(column + i, f64x2.add(high, v128.load(shifts + i, 16)), 16);
  }
}

export function addColumn(
  K: Float64Array,
  origin: i32,
  first: i32,
  end: i32,
  factor: f64,
  out: Float64Array,
): void {
  const factors = both(factor);
  const stop = at(out, end);
  for (let to = at(out, first), from = at(K, origin + first); to < stop; to += 32, from += 32) {
    v128.store(to, plusProduct(v128.load(to), factors, v128.load(from)));
    v128.store(to, plusProduct(v128.load(to, 16), factors, v128.load(from, 16)), 16);
  }
}

export function addFourColumns(
  K: Float64Array,
  origin: i32,
  first: i32,
  end: i32,
  v: Float64Array,
  j: i32,
  out: Float64Array,
): void {
  const stride = (end - first) << 3;
  const factors = at(v, j);
  const v0 = v128.load64_splat(factors);
  const v1 = v128.load64_splat(factors, 8);
  const v2 = v128.load64_splat(factors, 16);
  const v3 = v128.load64_splat(factors, 24);
  const stop = at(out, end);
  for (let to = at(out, first), k0 = at(K, origin + first); to < stop; to += 32, k0 += 32) {
    const k1 = k0 + stride;
    const k2 = k1 + stride;
    const k3 = k2 + stride;
    let low = plusProduct(v128.load(to), v0, v128.load(k0));
    let high = plusProduct(v128.load(to, 16), v0, v128.load(k0, 16));
    low = plusProduct(plusProduct(low, v1, v128.load(k1)), v2, v128.load(k2));
    high = plusProduct(plusProduct(high, v1, v128.load(k1, 16)), v2, v128.load(k2, 16));
    v128.store(to, plusProduct(low, v3, v128.load(k3)));
    v128.store(to, plusProduct(high, v3, v128.load(k3, 16)), 16);
  }
}

export function dotFourColumns(
  K: Float64Array,
  origin: i32,
  first: i32,
  end: i32,
  u: Float64Array,
  j: i32,
  out: Float64Array,
): void {
  const stride = (end - first) << 3;
  let s0 = both(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  const stop = at(u, end);
  for (let from = at(u, first), k0 = at(K, origin + first); from < stop; from += 32, k0 += 32) {
    const k1 = k0 + stride;
    const k2 = k1 + stride;
    const k3 = k2 + stride;
    const low = v128.load(from);
    const high = v128.load(from, 16);
    s0 = plusProduct(plusProduct(s0, low, v128.load(k0)), high, v128.load(k0, 16));
    s1 = plusProduct(plusProduct(s1, low, v128.load(k1)), high, v128.load(k1, 16));
    s2 = plusProduct(plusProduct(s2, low, v128.load(k2)), high, v128.load(k2, 16));
    s3 = plusProduct(plusProduct(s3, low, v128.load(k3)), high, v128.load(k3, 16));
  }
  v128.store(at(out, j), pairSums(s0, s1));
  v128.store(at(out, j), pairSums(s2, s3), 16);
}

export function addCentredColumn(
  K: Float64Array,
  origin: i32,
  first: i32,
  end: i32,
  factor: f64,
  y: f64,
  centre: Float64Array,
  out: Float64Array,
): void {
  const column = at(K, origin);
  const centres = at(centre, 0);
  const sums = at(out, 0);
  const factors = both(factor);
  const places = both(y);
  for (let i = first << 3; i < end << 3; i += 16) {
    const lever = f64x2.mul(factors, f64x2.sub(places, v128.load(centres + i)));
    v128.store(sums + i, plusProduct(v128.load(sums + i), lever, v128.load(column + i)));
  }
}

export function dotColumn(
  K: Float64Array,
  origin: i32,
  first: i32,
  end: i32,
  u: Float64Array,
): f64 {
  let low = both(0);
  let high = low;
  const stop = at(u, end);
  for (
    let left = at(u, first), right = at(K, origin + first);
    left < stop;
    left += 32, right += 32
  ) {
    low = plusProduct(low, v128.load(left), v128.load(right));
    high = plusProduct(high, v128.load(left, 16), v128.load(right, 16));
  }
  return sumPair(f64x2.add(low, high));
}

export function dotColumns(
  K: Float64Array,
  origin: i32,
  otherOrigin: i32,
  first: i32,
  end: i32,
  u: Float64Array,
): f64 {
  const column = at(K, origin);
  const other = at(K, otherOrigin);
  const weights = at(u, 0);
  let low = both(0);
  let high = low;
  for (let i = first << 3; i < end << 3; i += 32) {
    low = plusProduct(
      low,
      f64x2.mul(v128.load(column + i), v128.load(other + i)),
      v128.load(weights + i),
    );
    high = plusProduct(
      high,
      f64x2.mul(v128.load(column + i, 16), v128.load(other + i, 16)),
      v128.load(weights + i, 16),
    );
  }
  return sumPair(f64x2.add(low, high));
}

export function multiplyEach(
  left: Float64Array,
  right: Float64Array,
  count: i32,
  out: Float64Array,
): void {
  const x = at(left, 0);
  const y = at(right, 0);
  const to = at(out, 0);
  for (let i = 0; i < count << 3; i += 16)
    v128.store(to + i, f64x2.mul(v128.load(x + i), v128.load(y + i)));
}

export function divideEach(
  left: Float64Array,
  right: Float64Array,
  count: i32,
  out: Float64Array,
): void {
  const x = at(left, 0);
  const y = at(right, 0);
  const to = at(out, 0);
  for (let i = 0; i < count << 3; i += 16)
    v128.store(to + i, f64x2.div(v128.load(x + i), v128.load(y + i)));
}

export function fillEach(value: f64, count: i32, out: Float64Array): void {
  const values = both(value);
  for (let to = at(out, 0), stop = at(out, count); to < stop; to += 16) v128.store(to, values);
}

export function shiftAndScale(
  values: Float64Array,
  origin: f64,
  factor: f64,
  count: i32,
  out: Float64Array,
): void {
  const from = at(values, 0);
  const to = at(out, 0);
  const origins = both(origin);
  const factors = both(factor);
  for (let i = 0; i < count << 3; i += 16)
    v128.store(to + i, f64x2.mul(factors, f64x2.sub(v128.load(from + i), origins)));
}

export function addMultiple(
  values: Float64Array,
  factor: f64,
  count: i32,
  out: Float64Array,
): void {
  const from = at(values, 0);
  const to = at(out, 0);
  const factors = both(factor);
  for (let i = 0; i < count << 3; i += 16)
    v128.store(to + i, plusProduct(v128.load(to + i), factors, v128.load(from + i)));
}

export function expEach(values: Float64Array, count: i32): void {
  for (let to = at(values, 0), stop = at(values, count); to < stop; to += 16) {
    v128.store(to, inline.always(exp(v128.load(to))));
  }
}

export function roughExpEach(values: Float64Array, count: i32): void {
  const least = f32x4.splat(-80);
  for (let to = at(values, 0), stop = at(values, count); to < stop; to += 32) {
    const low = f32x4.demote_f64x2_zero(v128.load(to));
    const high = f32x4.demote_f64x2_zero(v128.load(to, 16));
    const logits = v128.shuffle<f64>(low, high, 0, 2);
    const powers = v128.and(inline.always(exp32(logits)), f32x4.le(least, logits));
    v128.store(to, f64x2.promote_low_f32x4(powers));
    v128.store(to, f64x2.promote_low_f32x4(v128.shuffle<f64>(powers, powers, 1, 1)), 16);
  }
}

export function logEach(values: Float64Array, count: i32, out: Float64Array): void {
  for (let i = 0; i < count; i++) out[i] = Math.log(Math.max(values[i], 1e-300));
}

export function sumOf(values: Float64Array, count: i32): f64 {
  const from = at(values, 0);
  const whole = count & ~3;
  let low = both(0);
  let high = low;
  for (let i = 0; i < whole << 3; i += 32) {
    low = f64x2.add(low, v128.load(from + i));
    high = f64x2.add(high, v128.load(from + i, 16));
  }
  let total = sumPair(f64x2.add(low, high));
  for (let i = whole; i < count; i++) total += values[i];
  return total;
}

export function momentOf(
  weights: Float64Array,
  values: Float64Array,
  origin: f64,
  squared: bool,
  count: i32,
): f64 {
  const factors = at(weights, 0);
  const from = at(values, 0);
  const origins = both(origin);
  const whole = count & ~3;
  let low = both(0);
  let high = low;
  for (let i = 0; i < whole << 3; i += 32) {
    let first = f64x2.sub(v128.load(from + i), origins);
    let second = f64x2.sub(v128.load(from + i, 16), origins);
    if (squared) {
      first = f64x2.mul(first, first);
      second = f64x2.mul(second, second);
    }
    low = plusProduct(low, first, v128.load(factors + i));
    high = plusProduct(high, second, v128.load(factors + i, 16));
  }
  let total = sumPair(f64x2.add(low, high));
  for (let i = whole; i < count; i++) {
    const offset = values[i] - origin;
    total += weights[i] * (squared ? offset * offset : offset);
  }
  return total;
}

export function rangeOf(values: Float64Array, count: i32, out: Float64Array): void {
  const last = v128.load64_splat(at(values, count - 1));
  let least = f64x2.pmin(both(Infinity), last);
  let greatest = f64x2.pmax(both(-Infinity), last);
  for (let from = at(values, 0), stop = at(values, count - 1); from < stop; from += 16) {
    least = f64x2.pmin(least, v128.load(from));
    greatest = f64x2.pmax(greatest, v128.load(from));
  }
  out[0] = min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1));
  out[1] = max(f64x2.extract_lane(greatest, 0), f64x2.extract_lane(greatest, 1));
}

export function squashEach(
  x: Float64Array,
  mean: f64,
  inverse: f64,
  bound: f64,
  count: i32,
  w: Float64Array,
): void {
  const values = at(x, 0);
  const to = at(w, 0);
  const means = both(mean);
  const inverses = both(inverse);
  const upper = both(bound);
  const lower = both(-bound);
  const one = both(1);
  for (let i = 0; i < count << 3; i += 16) {
    const scaled = f64x2.mul(f64x2.sub(v128.load(values + i), means), inverses);
    const score = f64x2.pmax(f64x2.pmin(scaled, upper), lower);
    const odds = inline.always(exp(f64x2.pmin(score, both(300))));
    v128.store(values + i, score);
    v128.store(to + i, f64x2.sub(both(0.5), f64x2.div(one, f64x2.add(one, odds))));
  }
}

export function addToBins(
  position: Float64Array,
  weight: Float64Array,
  count: i32,
  origin: f64,
  scale: f64,
  bins: Float64Array,
): void {
  const positions = at(position, 0);
  const weights = at(weight, 0);
  const start = at(bins, 0);
  const signs = f64x2(1, -1);
  for (let i = 0; i < count << 3; i += 8) {
    const bin = start + ((<i32>((load<f64>(positions + i) - origin) * scale)) << 5);
    v128.store(bin, f64x2.pmin(v128.load(bin), f64x2.mul(v128.load64_splat(positions + i), signs)));
    store<f64>(bin, load<f64>(bin, 16) + load<f64>(weights + i), 16);
  }
}

function placeInPanel(position: f64, frame: usize): f64 {
  return (position - load<f64>(frame)) * load<f64>(frame, 8);
}

export function addMoments(
  position: Float64Array,
  panel: Int32Array,
  count: i32,
  frames: Float64Array,
  values: Float64Array,
  moments: Float64Array,
): void {
  const positions = at(position, 0);
  const panels = changetype<usize>(panel);
  const allFrames = at(frames, 0);
  const from = at(values, 0);
  const start = at(moments, 0);
  for (let i = 0; i < count; i++) {
    const p = load<i32>(panels + (i << 2));
    const t = inline.always(placeInPanel(load<f64>(positions + (i << 3)), allFrames + (p << 4)));
    const value = load<f64>(from + (i << 3));
    const square = both(t * t);
    const to = start + (p << 6);
    let terms = f64x2.replace_lane(both(value), 1, value * t);
    v128.store(to, f64x2.add(v128.load(to), terms));
    terms = f64x2.mul(terms, square);
    v128.store(to, f64x2.add(v128.load(to, 16), terms), 16);
    terms = f64x2.mul(terms, square);
    v128.store(to, f64x2.add(v128.load(to, 32), terms), 32);
    v128.store(to, plusProduct(v128.load(to, 48), terms, square), 48);
  }
}

export function evaluatePanels(
  position: Float64Array,
  panel: Int32Array,
  count: i32,
  frames: Float64Array,
  coefficients: Float64Array,
  factor: Float64Array | null,
  adds: bool,
  out: Float64Array,
): void {
  const positions = at(position, 0);
  const panels = changetype<usize>(panel);
  const allFrames = at(frames, 0);
  const start = at(coefficients, 0);
  const factors = changetype<usize>(factor);
  const to = at(out, 0);
  for (let i = 0; i < count << 3; i += 8) {
    const p = load<i32>(panels + (i >> 1));
    const t = inline.always(placeInPanel(load<f64>(positions + i), allFrames + (p << 4)));
    const square = both(t * t);
    const from = start + (p << 6);
    // The even powers are in one lane, and the odd ones in the other.
    let parts = plusProduct(v128.load(from, 32), square, v128.load(from, 48));
    parts = plusProduct(v128.load(from, 16), square, parts);
    parts = plusProduct(v128.load(from), square, parts);
    let value = f64x2.extract_lane(parts, 0) + t * f64x2.extract_lane(parts, 1);
    if (factors) value *= load<f64>(factors + i);
    if (adds) value += load<f64>(to + i);
    store<f64>(to + i, value);
  }
}

export function transformBlocks(
  matrix: Float64Array,
  values: Float64Array,
  blocks: i32,
  out: Float64Array,
): void {
  const rows = at(matrix, 0);
  for (let start = 0; start < blocks << 3; start += 8) {
    let first = both(0);
    let second = first;
    let third = first;
    let fourth = first;
    for (let row = rows, from = at(values, start); row < rows + 512; row += 64, from += 8) {
      const value = v128.load64_splat(from);
      first = plusProduct(first, value, v128.load(row));
      second = plusProduct(second, value, v128.load(row, 16));
      third = plusProduct(third, value, v128.load(row, 32));
      fourth = plusProduct(fourth, value, v128.load(row, 48));
    }
    const to = at(out, start);
    v128.store(to, first);
    v128.store(to, second, 16);
    v128.store(to, third, 32);
    v128.store(to, fourth, 48);
  }
}
