// The squared gap between the distribution functions of two sorted lists, two pairs at a time.
// The lists are merged by a network, with each value's last bit telling which list it came from.
import { sortBitonic } from './sort';

function loadPair(first: usize, second: usize): v128 {
  return v128.load_lane<f64>(second, v128.load_zero<f64>(first), 1);
}

/**
 * Σ width · ∫ (n m (A − B))² dx over an even number of pairs of lists, of n and m float64 values.
 * `rows` holds the addresses of each pair. `lanes` has room for `padded` ≥ n + m vectors.
 */
export function squaredCdfGaps(
  rows: usize,
  widths: usize,
  count: i32,
  n: i32,
  m: i32,
  lanes: usize,
  padded: i32,
): f64 {
  const bit = i64x2.splat(1);
  const both = f64x2.splat(n + m);
  const rise = f64x2.splat(m);
  const top = lanes + (padded << 4);
  const end = lanes + ((n + m) << 4);
  let total = f64x2.splat(0);
  for (let pair = 0; pair < count; pair += 2, rows += 16, widths += 16) {
    // The first list rises, padding follows, and the second list falls.
    let at = lanes;
    for (let x = load<u32>(rows), x2 = load<u32>(rows, 8), i = 0; i < n << 3; i += 8, at += 16) {
      v128.store(at, v128.andnot(inline.always(loadPair(x + i, x2 + i)), bit));
    }
    for (; at < top - (m << 4); at += 16) v128.store(at, f64x2.splat(Infinity));
    for (let y = load<u32>(rows, 4), y2 = load<u32>(rows, 12), j = m << 3; j > 0; at += 16) {
      j -= 8;
      v128.store(at, v128.or(inline.always(loadPair(y + j, y2 + j)), bit));
    }
    sortBitonic<f64>(lanes, end, top - lanes);

    let gap = f64x2.splat(0);
    let sum = gap;
    let previous = v128.andnot(v128.load(lanes), bit);
    for (at = lanes; at < end; at += 16) {
      const marked = v128.load(at);
      const mark = v128.and(marked, bit);
      const value = v128.xor(marked, mark);
      sum = f64x2.add(sum, f64x2.mul(f64x2.mul(gap, gap), f64x2.sub(value, previous)));
      gap = f64x2.add(gap, f64x2.sub(rise, v128.and(i64x2.neg(mark), both)));
      previous = value;
    }
    total = f64x2.add(total, f64x2.mul(sum, v128.load(widths)));
  }
  return f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1);
}
