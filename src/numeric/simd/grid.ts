// The passes of ../line/grid.ts over a slice, in float32. A slice has `bytes` bytes, a multiple of 16.
// `present` holds its values' weights, which sum to `count`, and 0 for the padding, which repeats a value.
// A table has a pair of numbers for each cell, and `cells` holds each value's offset in it.
import { addProduct, exp, splat, sumLanes } from './vector';

/** Past this standard score the logistic is 0 or 1. */
const MAX_SCORE: f32 = 40;

/** 0 if x is constant. */
function meanOf(x: usize, present: usize, count: f64, bytes: usize): f32 {
  const first = v128.load32_splat(x);
  let differs = splat(0);
  let total = splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const values = v128.load(x + i);
    differs = v128.or(differs, f32x4.ne(values, first));
    total = addProduct(total, values, v128.load(present + i));
  }
  return v128.any_true(differs) ? <f32>(sumLanes(total) / count) : 0;
}

/**
 * Overwrites x, which is not negative, with its standard scores. Their logistic z lies in one of
 * `size` cells, at a share of its width; `slopes` gets z (1 − z). Returns 1 / deviation, or 0.
 */
export function gridPlace(
  x: usize,
  present: usize,
  cells: usize,
  shares: usize,
  slopes: usize,
  size: f32,
  count: f64,
  bytes: usize,
): f64 {
  // x / mean − 1 has the same scores as x, and float32 can square it.
  const unit = meanOf(x, present, count, bytes);
  const units = splat(unit);
  const perUnit = splat(unit == 0 ? 0 : <f32>1 / unit);
  let total = splat(0);
  let squares = total;
  for (let i: usize = 0; i < bytes; i += 16) {
    const centred = f32x4.mul(f32x4.sub(v128.load(x + i), units), perUnit);
    const values = f32x4.mul(centred, v128.load(present + i));
    v128.store(x + i, centred);
    total = f32x4.add(total, values);
    squares = addProduct(squares, values, centred);
  }
  const mean = sumLanes(total) / count;
  const variance = sumLanes(squares) / count - mean * mean;
  const inverse = variance <= 0 ? 0 : 1 / sqrt(variance);
  const means = splat(<f32>mean);
  const inverses = splat(<f32>inverse);
  const sizes = splat(size);
  const lastCell = splat(size - 1);
  const one = splat(1);
  const highest = splat(MAX_SCORE);
  const lowest = splat(-MAX_SCORE);
  // Adding 2²³ to a whole number leaves it in the low bits.
  const rounder = splat(8388608);
  for (let i: usize = 0; i < bytes; i += 16) {
    const score = f32x4.mul(f32x4.sub(v128.load(x + i), means), inverses);
    const odds = inline.always(exp(f32x4.neg(f32x4.pmax(f32x4.pmin(score, highest), lowest))));
    const z = f32x4.div(one, f32x4.add(one, odds));
    const place = f32x4.mul(z, sizes);
    // In this order NaN goes to the last cell, and stays in the share.
    const cell = f32x4.pmin(lastCell, f32x4.floor(place));
    v128.store(x + i, score);
    v128.store(cells + i, i32x4.shl(i32x4.sub(f32x4.add(cell, rounder), rounder), 3));
    v128.store(shares + i, f32x4.sub(place, cell));
    v128.store(slopes + i, f32x4.mul(f32x4.mul(z, v128.load(present + i)), f32x4.mul(z, odds)));
  }
  return inverse == 0 ? 0 : inverse / unit;
}

/** Adds the first two lanes to the pair at `at`. */
function addPair(at: usize, lanes: v128): void {
  v128.store64_lane(at, f32x4.add(v128.load64_zero(at), lanes), 0);
}

/** Adds each value, and its product with its share, to its cell's pair. */
export function gridSum(
  values: usize,
  cells: usize,
  shares: usize,
  table: usize,
  bytes: usize,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const whole = v128.load(values + i);
    const part = f32x4.mul(whole, v128.load(shares + i));
    const low = v128.shuffle<f32>(whole, part, 0, 4, 1, 5);
    const high = v128.shuffle<f32>(whole, part, 2, 6, 3, 7);
    inline.always(addPair(table + load<u32>(cells + i), low));
    inline.always(addPair(table + load<u32>(cells + i, 4), v128.shuffle<f64>(low, low, 1, 1)));
    inline.always(addPair(table + load<u32>(cells + i, 8), high));
    inline.always(addPair(table + load<u32>(cells + i, 12), v128.shuffle<f64>(high, high, 1, 1)));
  }
}

/** The pairs of the two values whose offsets are at `at`. */
function twoPairs(table: usize, at: usize): v128 {
  const first = v128.load64_zero(table + load<u32>(at));
  return v128.load64_lane(table + load<u32>(at, 4), first, 1);
}

/** out = the first of the cell's pair + factor · the second */
export function gridRead(
  table: usize,
  cells: usize,
  factors: usize,
  out: usize,
  bytes: usize,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const low = inline.always(twoPairs(table, cells + i));
    const high = inline.always(twoPairs(table, cells + i + 8));
    const first = v128.shuffle<f32>(low, high, 0, 2, 4, 6);
    const second = v128.shuffle<f32>(low, high, 1, 3, 5, 7);
    v128.store(out + i, addProduct(first, second, v128.load(factors + i)));
  }
}

/** Turns the gradient of z into that of x, through the logistic, the mean and the deviation. */
export function gridUnsquash(
  gradient: usize,
  scores: usize,
  slopes: usize,
  inverseDeviation: f32,
  count: f64,
  bytes: usize,
): void {
  let total = splat(0);
  let moment = total;
  for (let i: usize = 0; i < bytes; i += 16) {
    const dScore = f32x4.mul(v128.load(gradient + i), v128.load(slopes + i));
    v128.store(gradient + i, dScore);
    total = f32x4.add(total, dScore);
    moment = addProduct(moment, dScore, v128.load(scores + i));
  }
  const mean = splat(<f32>(sumLanes(total) / count));
  const trend = splat(<f32>(sumLanes(moment) / count));
  const inverses = splat(inverseDeviation);
  for (let i: usize = 0; i < bytes; i += 16) {
    const fitted = addProduct(mean, trend, v128.load(scores + i));
    v128.store(gradient + i, f32x4.mul(inverses, f32x4.sub(v128.load(gradient + i), fitted)));
  }
}
