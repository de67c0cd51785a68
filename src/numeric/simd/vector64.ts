// Two float64 lanes at a time. Call these through inline.always in hot loops.

/** exp(x) to 2e-16, for −300 ≤ x ≤ 700, and 0 below, which keeps products clear of subnormals. */
export function exp(x: v128): v128 {
  // Adding 1.5 · 2⁵² rounds to an integer and leaves it in the low bits.
  const rounder = f64x2.splat(6755399441055744);
  const shifted = f64x2.add(f64x2.mul(x, f64x2.splat(Math.LOG2E)), rounder);
  const k = f64x2.sub(shifted, rounder);
  const r = f64x2.sub(x, f64x2.mul(k, f64x2.splat(Math.LN2)));
  // The Padé approximant of degree 6: exp(r) = (even + odd) / (even − odd).
  const square = f64x2.mul(r, r);
  let even = f64x2.add(square, f64x2.splat(840));
  even = f64x2.add(f64x2.mul(even, square), f64x2.splat(75600));
  even = f64x2.add(f64x2.mul(even, square), f64x2.splat(665280));
  let odd = f64x2.add(f64x2.mul(square, f64x2.splat(42)), f64x2.splat(10080));
  odd = f64x2.mul(f64x2.add(f64x2.mul(odd, square), f64x2.splat(332640)), r);
  const value = f64x2.div(f64x2.add(even, odd), f64x2.sub(even, odd));
  return v128.and(i64x2.add(value, i64x2.shl(shifted, 52)), f64x2.ge(x, f64x2.splat(-300)));
}

export function plusProduct(sum: v128, left: v128, right: v128): v128 {
  return f64x2.add(sum, f64x2.mul(left, right));
}

export function sumPair(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** The sums of the lanes of two vectors, side by side. */
export function pairSums(first: v128, second: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
}
