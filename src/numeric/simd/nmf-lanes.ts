// Coordinate descent on eight lines that share a Gram matrix G. One line alone waits on each change
// before the next, and eight fill that time. `b` and `w` hold the eight lines' numbers for each factor.
import { plusProduct, sumPair } from './vector64';

const LANE_BYTES: usize = 64;
const TINY: f64 = 1e-100;

/** Writes the eight lines' row · w − b, which is half a factor's gradient. */
function findSlopes(row: usize, w: usize, end: usize, b: usize, slopes: usize): void {
  let first = f64x2.neg(v128.load(b));
  let second = f64x2.neg(v128.load(b, 16));
  let third = f64x2.neg(v128.load(b, 32));
  let fourth = f64x2.neg(v128.load(b, 48));
  for (; w < end; w += LANE_BYTES, row += 8) {
    const entry = v128.load64_splat(row);
    first = inline.always(plusProduct(first, entry, v128.load(w)));
    second = inline.always(plusProduct(second, entry, v128.load(w, 16)));
    third = inline.always(plusProduct(third, entry, v128.load(w, 32)));
    fourth = inline.always(plusProduct(fourth, entry, v128.load(w, 48)));
  }
  v128.store(slopes, first);
  v128.store(slopes, second, 16);
  v128.store(slopes, third, 32);
  v128.store(slopes, fourth, 48);
}

/** Minimises w · G w − 2 w · b over w ≥ floor, and writes each line's minimum. It stops as `descend` does. */
export function descendLanes(
  gram: usize,
  bytes: usize,
  rank: usize,
  b: usize,
  w: usize,
  floor: f64,
  sweeps: i32,
  tolerance: f64,
  minima: usize,
): void {
  const slopes = memory.data(64, 16);
  const end = w + rank * LANE_BYTES;
  const lowest = f64x2.splat(floor);
  let total: f64 = 0;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    let gains = f64x2.splat(0);
    for (let k: usize = 0; k < rank; k++) {
      const curvature = load<f64>(gram + k * bytes + (k << 3));
      const step = f64x2.splat(-1 / (curvature + TINY));
      const halfCurvature = f64x2.splat(0.5 * curvature);
      inline.always(findSlopes(gram + k * bytes, w, end, b + k * LANE_BYTES, slopes));
      for (let i: usize = 0, at = w + k * LANE_BYTES; i < LANE_BYTES; i += 16, at += 16) {
        const slope = v128.load(slopes + i);
        const before = v128.load(at);
        const after = f64x2.pmax(inline.always(plusProduct(before, slope, step)), lowest);
        const change = f64x2.sub(after, before);
        v128.store(at, after);
        const meanSlope = inline.always(plusProduct(slope, halfCurvature, change));
        gains = f64x2.sub(gains, f64x2.mul(change, meanSlope));
      }
    }
    const gain = inline.always(sumPair(gains));
    total += gain;
    if (gain <= tolerance * total) break;
  }
  for (let i: usize = 0; i < LANE_BYTES; i += 16) v128.store(minima + i, f64x2.splat(0));
  for (let k: usize = 0, at: usize = 0; k < rank; k++, at += LANE_BYTES) {
    inline.always(findSlopes(gram + k * bytes, w, end, b + at, slopes));
    for (let i: usize = 0; i < LANE_BYTES; i += 16) {
      const term = f64x2.sub(v128.load(slopes + i), v128.load(b + at + i));
      const sum = inline.always(plusProduct(v128.load(minima + i), term, v128.load(w + at + i)));
      v128.store(minima + i, sum);
    }
  }
}
