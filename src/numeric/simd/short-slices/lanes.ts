// Arithmetic on arrays of vectors, in which no lane ever meets another.
import { addProduct, splat, vectorAt } from '../vector';

export function setVector(array: usize, index: i32, value: v128): void {
  v128.store(array + (index << 4), value);
}

export function fill(array: usize, length: i32, value: v128): void {
  for (let k = 0; k < length; k++) setVector(array, k, value);
}

export function copy(from: usize, to: usize, length: i32): void {
  for (let k = 0; k < length; k++) setVector(to, k, vectorAt(from, k));
}

export function multiply(array: usize, length: i32, factor: v128): void {
  for (let k = 0; k < length; k++) setVector(array, k, f32x4.mul(vectorAt(array, k), factor));
}

export function sum(array: usize, length: i32): v128 {
  let total = splat(0);
  for (let k = 0; k < length; k++) total = f32x4.add(total, vectorAt(array, k));
  return total;
}

export function dot(left: usize, right: usize, length: i32): v128 {
  let total = splat(0);
  for (let k = 0; k < length; k++) total = addProduct(total, vectorAt(left, k), vectorAt(right, k));
  return total;
}

/** Takes off the mean under `weights`, which sum to 1, and returns it. */
export function centre(array: usize, weights: usize, length: i32): v128 {
  const mean = dot(array, weights, length);
  for (let k = 0; k < length; k++) setVector(array, k, f32x4.sub(vectorAt(array, k), mean));
  return mean;
}

export function reciprocal(x: v128): v128 {
  return f32x4.div(splat(1), x);
}

/** To within ±`bound`. */
export function clamp(x: v128, bound: f32): v128 {
  return f32x4.pmin(f32x4.pmax(x, splat(-bound)), splat(bound));
}

/** A mask, which is false for NaN. */
export function isBetween(x: v128, low: f32, high: f32): v128 {
  return v128.and(f32x4.ge(x, splat(low)), f32x4.le(x, splat(high)));
}
