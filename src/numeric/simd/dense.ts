// The passes of dense/passes.ts, which documents them, in float32 if `single` and else in float64.
// A block has rows of `rowBytes`, a multiple of 64, and room for a multiple of four rows.

import { exp as exp32, sumLanes } from './vector';
import { exp as exp64, sumPair } from './vector64';

const PRODUCT = 0;
const DISTANCE = 2;
/** A float32 sum moves into float64 after this many bytes, before its rounding adds up. */
const RUN_BYTES: usize = 2048;

function total<T>(lanes: v128): f64 {
  return sizeof<T>() == 4 ? inline.always(sumLanes(lanes)) : inline.always(sumPair(lanes));
}

function largest<T>(lanes: v128): f64 {
  const half = v128.pmax<T>(lanes, v128.shuffle<f64>(lanes, lanes, 1, 0));
  return <f64>max<T>(v128.extract_lane<T>(half, 0), v128.extract_lane<T>(half, 1));
}

function plusTerm<T>(sum: v128, x: v128, y: v128, isProduct: bool): v128 {
  const gap = v128.sub<T>(x, y);
  return v128.add<T>(sum, isProduct ? v128.mul<T>(x, y) : v128.mul<T>(gap, gap));
}

function storeTerms<T>(at: usize, first: v128, second: v128, takeRoot: bool): void {
  v128.store(at, takeRoot ? v128.sqrt<T>(first) : first);
  v128.store(at, takeRoot ? v128.sqrt<T>(second) : second, 16);
}

/** Four rows against two vectors of columns, so that each load serves several sums. */
function pairsOf<T>(
  out: usize,
  rows: i32,
  rowBytes: usize,
  x: usize,
  y: usize,
  length: i32,
  isProduct: bool,
  takeRoot: bool,
): void {
  const pointBytes = <usize>length * sizeof<T>();
  for (let i = 0; i < rows; i += 4, x += 4 * pointBytes, out += 4 * rowBytes) {
    for (let j: usize = 0; j < rowBytes; j += 32) {
      let s00 = f64x2.splat(0);
      let s01 = s00;
      let s10 = s00;
      let s11 = s00;
      let s20 = s00;
      let s21 = s00;
      let s30 = s00;
      let s31 = s00;
      for (let k = x, column = y + j; k < x + pointBytes; k += sizeof<T>(), column += rowBytes) {
        const y0 = v128.load(column);
        const y1 = v128.load(column, 16);
        let xi = v128.load_splat<T>(k);
        s00 = inline.always(plusTerm<T>(s00, xi, y0, isProduct));
        s01 = inline.always(plusTerm<T>(s01, xi, y1, isProduct));
        xi = v128.load_splat<T>(k + pointBytes);
        s10 = inline.always(plusTerm<T>(s10, xi, y0, isProduct));
        s11 = inline.always(plusTerm<T>(s11, xi, y1, isProduct));
        xi = v128.load_splat<T>(k + 2 * pointBytes);
        s20 = inline.always(plusTerm<T>(s20, xi, y0, isProduct));
        s21 = inline.always(plusTerm<T>(s21, xi, y1, isProduct));
        xi = v128.load_splat<T>(k + 3 * pointBytes);
        s30 = inline.always(plusTerm<T>(s30, xi, y0, isProduct));
        s31 = inline.always(plusTerm<T>(s31, xi, y1, isProduct));
      }
      inline.always(storeTerms<T>(out + j, s00, s01, takeRoot));
      inline.always(storeTerms<T>(out + j + rowBytes, s10, s11, takeRoot));
      inline.always(storeTerms<T>(out + j + 2 * rowBytes, s20, s21, takeRoot));
      inline.always(storeTerms<T>(out + j + 3 * rowBytes, s30, s31, takeRoot));
    }
  }
}

export function pairs(
  single: bool,
  out: usize,
  rows: i32,
  rowBytes: usize,
  x: usize,
  y: usize,
  length: i32,
  term: i32,
): void {
  // Inlining with a constant term leaves no branch in the inner loop.
  const root = term == DISTANCE;
  if (term == PRODUCT) {
    if (single) inline.always(pairsOf<f32>(out, rows, rowBytes, x, y, length, true, false));
    else inline.always(pairsOf<f64>(out, rows, rowBytes, x, y, length, true, false));
  } else if (single) inline.always(pairsOf<f32>(out, rows, rowBytes, x, y, length, false, root));
  else inline.always(pairsOf<f64>(out, rows, rowBytes, x, y, length, false, root));
}

function scoresOf<T>(
  block: usize,
  rows: i32,
  rowBytes: usize,
  h: usize,
  factor: f64,
  tops: usize,
): void {
  const scale = v128.splat<T>(<T>factor);
  for (let i = 0; i < rows; i++, block += rowBytes, tops += 8) {
    let top0 = v128.splat<T>(<T>-Infinity);
    let top1 = top0;
    for (let j: usize = 0; j < rowBytes; j += 32) {
      const at = block + j;
      const first = v128.sub<T>(v128.load(h + j), v128.mul<T>(v128.load(at), scale));
      const second = v128.sub<T>(v128.load(h + j, 16), v128.mul<T>(v128.load(at, 16), scale));
      v128.store(at, first);
      v128.store(at, second, 16);
      top0 = v128.pmax<T>(top0, first);
      top1 = v128.pmax<T>(top1, second);
    }
    store<f64>(tops, inline.always(largest<T>(v128.pmax<T>(top0, top1))));
  }
}

export function scores(
  single: bool,
  block: usize,
  rows: i32,
  rowBytes: usize,
  h: usize,
  factor: f64,
  tops: usize,
): void {
  if (single) scoresOf<f32>(block, rows, rowBytes, h, factor, tops);
  else scoresOf<f64>(block, rows, rowBytes, h, factor, tops);
}

function expAbove<T>(x: v128, floor: v128): v128 {
  const value = sizeof<T>() == 4 ? inline.always(exp32(x)) : inline.always(exp64(x));
  return v128.and(value, v128.ge<T>(x, floor));
}

function exponentiateOf<T>(block: usize, rows: i32, rowBytes: usize, tops: usize, low: f64): void {
  const floor = v128.splat<T>(<T>low);
  for (let i = 0; i < rows; i++, block += rowBytes, tops += 8) {
    const top = v128.splat<T>(<T>load<f64>(tops));
    for (let at = block; at < block + rowBytes; at += 64) {
      const x0 = v128.sub<T>(v128.load(at), top);
      const x1 = v128.sub<T>(v128.load(at, 16), top);
      const x2 = v128.sub<T>(v128.load(at, 32), top);
      const x3 = v128.sub<T>(v128.load(at, 48), top);
      v128.store(at, inline.always(expAbove<T>(x0, floor)));
      v128.store(at, inline.always(expAbove<T>(x1, floor)), 16);
      v128.store(at, inline.always(expAbove<T>(x2, floor)), 32);
      v128.store(at, inline.always(expAbove<T>(x3, floor)), 48);
    }
  }
}

export function exponentiate(
  single: bool,
  block: usize,
  rows: i32,
  rowBytes: usize,
  tops: usize,
  floor: f64,
): void {
  if (single) exponentiateOf<f32>(block, rows, rowBytes, tops, floor);
  else exponentiateOf<f64>(block, rows, rowBytes, tops, floor);
}

function addTo(at: usize, term: f64): void {
  store<f64>(at, load<f64>(at) + term);
}

function rowDotsOf<T>(block: usize, rows: i32, rowBytes: usize, x: usize, dots: usize): void {
  for (let i = 0; i < rows; i += 4, block += 4 * rowBytes, dots += 32) {
    const row1 = block + rowBytes;
    const row2 = row1 + rowBytes;
    const row3 = row2 + rowBytes;
    const zero = f64x2.splat(0);
    v128.store(dots, zero);
    v128.store(dots, zero, 16);
    for (let j: usize = 0; j < rowBytes;) {
      let s0 = zero;
      let s1 = zero;
      let s2 = zero;
      let s3 = zero;
      for (const end = min(j + RUN_BYTES, rowBytes); j < end; j += 32) {
        const x0 = v128.load(x + j);
        const x1 = v128.load(x + j, 16);
        s0 = v128.add<T>(s0, inline.always(twoProducts<T>(block + j, x0, x1)));
        s1 = v128.add<T>(s1, inline.always(twoProducts<T>(row1 + j, x0, x1)));
        s2 = v128.add<T>(s2, inline.always(twoProducts<T>(row2 + j, x0, x1)));
        s3 = v128.add<T>(s3, inline.always(twoProducts<T>(row3 + j, x0, x1)));
      }
      inline.always(addTo(dots, inline.always(total<T>(s0))));
      inline.always(addTo(dots + 8, inline.always(total<T>(s1))));
      inline.always(addTo(dots + 16, inline.always(total<T>(s2))));
      inline.always(addTo(dots + 24, inline.always(total<T>(s3))));
    }
  }
}

function twoProducts<T>(at: usize, first: v128, second: v128): v128 {
  return v128.add<T>(v128.mul<T>(v128.load(at), first), v128.mul<T>(v128.load(at, 16), second));
}

export function rowDots(
  single: bool,
  block: usize,
  rows: i32,
  rowBytes: usize,
  x: usize,
  dots: usize,
): void {
  if (single) rowDotsOf<f32>(block, rows, rowBytes, x, dots);
  else rowDotsOf<f64>(block, rows, rowBytes, x, dots);
}

/** Adds the lanes to float64 numbers, and returns the place after those. */
function addLanes<T>(out: usize, lanes: v128): usize {
  if (sizeof<T>() == 8) {
    v128.store(out, f64x2.add(v128.load(out), lanes));
    return out + 16;
  }
  const high = v128.shuffle<f64>(lanes, lanes, 1, 0);
  v128.store(out, f64x2.add(v128.load(out), f64x2.promote_low_f32x4(lanes)));
  v128.store(out, f64x2.add(v128.load(out, 16), f64x2.promote_low_f32x4(high)), 16);
  return out + 32;
}

function plusEntry<T>(sum: v128, entry: v128, weight: v128, squared: bool): v128 {
  const term = v128.mul<T>(entry, weight);
  return v128.add<T>(sum, squared ? v128.mul<T>(term, entry) : term);
}

/** One cache line of columns at a time, summed down the block in registers. */
function addRowsOf<T>(
  block: usize,
  rows: i32,
  rowBytes: usize,
  w: usize,
  out: usize,
  squared: bool,
): void {
  const end = w + <usize>rows * sizeof<T>();
  for (let j: usize = 0; j < rowBytes; j += 64) {
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let i = w, at = block + j; i < end; i += sizeof<T>(), at += rowBytes) {
      const weight = v128.load_splat<T>(i);
      s0 = inline.always(plusEntry<T>(s0, v128.load(at), weight, squared));
      s1 = inline.always(plusEntry<T>(s1, v128.load(at, 16), weight, squared));
      s2 = inline.always(plusEntry<T>(s2, v128.load(at, 32), weight, squared));
      s3 = inline.always(plusEntry<T>(s3, v128.load(at, 48), weight, squared));
    }
    out = inline.always(addLanes<T>(out, s0));
    out = inline.always(addLanes<T>(out, s1));
    out = inline.always(addLanes<T>(out, s2));
    out = inline.always(addLanes<T>(out, s3));
  }
}

export function addRows(
  single: bool,
  block: usize,
  rows: i32,
  rowBytes: usize,
  w: usize,
  out: usize,
  squared: bool,
): void {
  if (squared) {
    if (single) inline.always(addRowsOf<f32>(block, rows, rowBytes, w, out, true));
    else inline.always(addRowsOf<f64>(block, rows, rowBytes, w, out, true));
  } else if (single) inline.always(addRowsOf<f32>(block, rows, rowBytes, w, out, false));
  else inline.always(addRowsOf<f64>(block, rows, rowBytes, w, out, false));
}

function combineOf<T>(block: usize, bytes: usize, other: usize, divide: bool): void {
  const zero = f64x2.splat(0);
  for (let k: usize = 0; k < bytes; k += 16) {
    const left = v128.load(block + k);
    const right = v128.load(other + k);
    if (divide) v128.store(block + k, v128.and(v128.div<T>(left, right), v128.gt<T>(right, zero)));
    else v128.store(block + k, v128.mul<T>(left, right));
  }
}

export function combine(
  single: bool,
  block: usize,
  rows: i32,
  rowBytes: usize,
  other: usize,
  divide: bool,
): void {
  if (single) combineOf<f32>(block, <usize>rows * rowBytes, other, divide);
  else combineOf<f64>(block, <usize>rows * rowBytes, other, divide);
}

/** Puts masses in place of costs, and adds their products where the mass is not zero. */
function plusCost<T>(sum: v128, at: usize, mass: v128): v128 {
  const term = v128.and(v128.mul<T>(mass, v128.load(at)), v128.gt<T>(mass, f64x2.splat(0)));
  v128.store(at, mass);
  return v128.add<T>(sum, term);
}

function planRowsOf<T>(
  block: usize,
  rows: i32,
  rowBytes: usize,
  K: usize,
  w: usize,
  v: usize,
): f64 {
  let cost: f64 = 0;
  for (let i = 0; i < rows; i++, block += rowBytes, K += rowBytes, w += sizeof<T>()) {
    const weight = v128.load_splat<T>(w);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    for (let j: usize = 0; j < rowBytes; j += 32) {
      const first = v128.mul<T>(v128.mul<T>(weight, v128.load(v + j)), v128.load(K + j));
      const second = v128.mul<T>(v128.mul<T>(weight, v128.load(v + j, 16)), v128.load(K + j, 16));
      s0 = inline.always(plusCost<T>(s0, block + j, first));
      s1 = inline.always(plusCost<T>(s1, block + j + 16, second));
    }
    cost += inline.always(total<T>(s0)) + inline.always(total<T>(s1));
  }
  return cost;
}

export function planRows(
  single: bool,
  block: usize,
  rows: i32,
  rowBytes: usize,
  K: usize,
  w: usize,
  v: usize,
): f64 {
  if (single) return planRowsOf<f32>(block, rows, rowBytes, K, w, v);
  return planRowsOf<f64>(block, rows, rowBytes, K, w, v);
}

function findAboveOf<T>(row: usize, rowBytes: usize, top: f64, limits: usize, found: usize): i32 {
  const shift = v128.splat<T>(<T>top);
  let count = 0;
  for (let j: usize = 0; j < rowBytes; j += 16) {
    const passes = v128.gt<T>(v128.sub<T>(v128.load(row + j), shift), v128.load(limits + j));
    let lanes = sizeof<T>() == 4 ? i32x4.bitmask(passes) : i64x2.bitmask(passes);
    for (; lanes != 0; lanes &= lanes - 1, count++) {
      store<i32>(found + 4 * count, <i32>(j / sizeof<T>()) + ctz(lanes));
    }
  }
  return count;
}

export function findAbove(
  single: bool,
  row: usize,
  rowBytes: usize,
  top: f64,
  limits: usize,
  found: usize,
): i32 {
  if (single) return findAboveOf<f32>(row, rowBytes, top, limits, found);
  return findAboveOf<f64>(row, rowBytes, top, limits, found);
}

function extremesOf<T>(values: usize, bytes: usize, out: usize): void {
  let low0 = v128.splat<T>(<T>Infinity);
  let low1 = low0;
  let high0 = v128.neg<T>(low0);
  let high1 = high0;
  let unordered = f64x2.splat(0);
  for (let at = values; at < values + bytes; at += 32) {
    unordered = v128.or(unordered, v128.ne<T>(v128.load(at), v128.load(at)));
    unordered = v128.or(unordered, v128.ne<T>(v128.load(at, 16), v128.load(at, 16)));
    low0 = v128.pmin<T>(low0, v128.load(at));
    low1 = v128.pmin<T>(low1, v128.load(at, 16));
    high0 = v128.pmax<T>(high0, v128.load(at));
    high1 = v128.pmax<T>(high1, v128.load(at, 16));
  }
  const low = -largest<T>(v128.neg<T>(v128.pmin<T>(low0, low1)));
  store<f64>(out, v128.any_true(unordered) ? NaN : low);
  store<f64>(out, largest<T>(v128.pmax<T>(high0, high1)), 8);
}

export function extremes(single: bool, values: usize, bytes: usize, out: usize): void {
  if (single) extremesOf<f32>(values, bytes, out);
  else extremesOf<f64>(values, bytes, out);
}
