// Four float32 lanes at a time. Call these through inline.always in hot loops.

export function splat(value: f32): v128 {
  return f32x4.splat(value);
}

export function vectorAt(array: usize, index: i32): v128 {
  return v128.load(array + (index << 4));
}

/** sum + left · right */
export function addProduct(sum: v128, left: v128, right: v128): v128 {
  return f32x4.add(sum, f32x4.mul(left, right));
}

/** Adds to the vector at `pointer`. */
export function accumulate(pointer: usize, term: v128): void {
  v128.store(pointer, f32x4.add(v128.load(pointer), term));
}

export function sumLanes(lanes: v128): f64 {
  return (
    <f64>f32x4.extract_lane(lanes, 0) +
    <f64>f32x4.extract_lane(lanes, 1) +
    (<f64>f32x4.extract_lane(lanes, 2) + <f64>f32x4.extract_lane(lanes, 3))
  );
}

/** exp(x) to 2e-7, for |x| ≤ 87: x = k ln 2 + r, a polynomial in r, and k added to the exponent. */
export function exp(x: v128): v128 {
  // Adding 1.5 · 2²³ rounds to an integer and leaves it in the low bits.
  const rounder = f32x4.splat(12582912);
  const shifted = f32x4.add(f32x4.mul(x, f32x4.splat(1.442695041)), rounder);
  const k = f32x4.sub(shifted, rounder);
  // ln 2 in two parts, the first short enough that its product with k is exact.
  let r = f32x4.sub(x, f32x4.mul(k, f32x4.splat(0.693145751953125)));
  r = f32x4.sub(r, f32x4.mul(k, f32x4.splat(1.42860682e-6)));
  const square = f32x4.mul(r, r);
  const low = f32x4.add(f32x4.splat(0.499992318), f32x4.mul(r, f32x4.splat(0.166671145)));
  const high = f32x4.add(f32x4.splat(0.0418901137), f32x4.mul(r, f32x4.splat(0.00831252502)));
  const tail = f32x4.mul(square, f32x4.add(low, f32x4.mul(square, high)));
  const value = f32x4.add(f32x4.add(f32x4.splat(1), r), tail);
  return i32x4.add(value, i32x4.shl(shifted, 23));
}

/** log x to 1e-7, and finite at 0: x = 2^e f with f near 1, and the series of 2 atanh((f − 1)/(f + 1)). */
export function log(x: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(x, splat(0.70710678)), 23);
  const f = i32x4.sub(x, i32x4.shl(exponent, 23));
  const s = f32x4.div(f32x4.sub(f, splat(1)), f32x4.add(f, splat(1)));
  const square = f32x4.mul(s, s);
  let series = addProduct(splat(0.3997), square, splat(0.2987));
  series = addProduct(splat(2), square, addProduct(splat(0.6666678), square, series));
  return addProduct(f32x4.mul(s, series), f32x4.convert_i32x4_s(exponent), splat(0.69314718));
}
