// Where Newton's method starts.
import { addProduct, splat, vectorAt } from '../vector';
import { copy, reciprocal, setVector } from './lanes';
import { a, b, kappa, m, n, otherScratch, rise, scratch, w } from './workspace';

/**
 * At the solution, a rise is −κ times a mean of the values that lie about its cut. This takes the
 * mean of the quantiles whose levels are within `window` of the cut's.
 */
export function startAtQuantiles(window: f32): void {
  const gaps = scratch;
  const levels = otherScratch;
  const count = n;
  copy(w, gaps, count);
  copy(a, levels, count);
  sortPairs(gaps, levels, count);
  const lowest = vectorAt(gaps, 0);
  for (let i = 0; i < count - 1; i++) {
    setVector(gaps, i, f32x4.sub(vectorAt(gaps, i + 1), vectorAt(gaps, i)));
    setVector(levels, i + 1, f32x4.add(vectorAt(levels, i), vectorAt(levels, i + 1)));
  }
  const zero = splat(0);
  for (let j = 0, level = zero; j < m - 1; j++) {
    level = f32x4.add(level, vectorAt(b, j));
    const half = f32x4.pmin(splat(window), f32x4.pmin(level, f32x4.sub(splat(1), level)));
    const top = f32x4.add(level, half);
    const width = f32x4.add(half, half);
    let area = zero;
    for (let i = 0; i < count - 1; i++) {
      const above = f32x4.pmin(f32x4.pmax(f32x4.sub(top, vectorAt(levels, i)), zero), width);
      area = addProduct(area, above, vectorAt(gaps, i));
    }
    setVector(rise, j, f32x4.mul(splat(-kappa), addProduct(lowest, area, reciprocal(width))));
  }
}

/** Batcher's odd-even merge sort, whose comparisons are the same for every lane. */
function sortPairs(keys: usize, values: usize, length: i32): void {
  for (let run = 1; run < length; run <<= 1) {
    for (let gap = run; gap > 0; gap >>= 1) {
      for (let first = gap & (run - 1); first + gap < length; first += 2 * gap) {
        // Only entries of the same pair of runs are compared.
        if ((first ^ (first + gap)) >= 2 * run) continue;
        for (let i = first, end = min(first + gap, length - gap); i < end; i++) {
          const left = vectorAt(keys, i);
          const right = vectorAt(keys, i + gap);
          const both = v128.xor(vectorAt(values, i), vectorAt(values, i + gap));
          const swap = v128.and(both, f32x4.lt(right, left));
          setVector(keys, i, f32x4.pmin(left, right));
          setVector(keys, i + gap, f32x4.pmax(right, left));
          setVector(values, i, v128.xor(vectorAt(values, i), swap));
          setVector(values, i + gap, v128.xor(vectorAt(values, i + gap), swap));
        }
      }
    }
  }
}
