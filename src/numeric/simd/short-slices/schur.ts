// The Schur complement diag(c) − Πᵀ diag(a) Π is the Laplacian of a network of conductances
// between the targets. Eliminating them one by one only ever adds, so float32 loses no digits.
import { accumulate, addProduct, exp, splat, vectorAt } from '../vector';
import { centre, clamp, fill, reciprocal, setVector, sum } from './lanes';
import { b, c, conductance, inversePivot, m, ridge, rise, scratch, unknown } from './workspace';

/** Keeps the product of two conductances from being subnormal. */
const FLOOR: f32 = 1e-15;
/** Joins neighbours where the plan falls into blocks. Below it, float32 sees only rounding. */
const MIN_CONDUCTANCE: f32 = 1e-9;
const MAX_LOG_RATIO: f32 = 24;

function row(j: i32): usize {
  return conductance + ((j * m) << 4);
}

/**
 * On an even grid, Q_ij Q_ik depends on i only through j + k. So each entry of Qᵀ diag(a) Q is the
 * one below it and to its left, times exp(rise_{k−1} − rise_j).
 */
function writeConductances(): void {
  const size = m;
  const floor = splat(FLOOR);
  const ratios = scratch;
  for (let j = size - 3; j >= 0; j--) {
    const entries = row(j);
    const below = row(j + 1);
    const change = clamp(f32x4.sub(vectorAt(rise, j + 1), vectorAt(rise, j)), MAX_LOG_RATIO);
    const ratio = inline.always(exp(change));
    setVector(ratios, j + 2, splat(1));
    for (let k = j + 2; k < size; k++) {
      const factor = f32x4.pmax(f32x4.mul(vectorAt(ratios, k), ratio), floor);
      setVector(ratios, k, factor);
      setVector(entries, k, f32x4.pmax(f32x4.mul(vectorAt(below, k - 1), factor), floor));
    }
  }
  const weights = b;
  for (let j = 0; j < size - 1; j++) {
    const entries = row(j);
    const weight = vectorAt(weights, j);
    for (let k = j + 1; k < size; k++) {
      const product = f32x4.mul(f32x4.mul(weight, vectorAt(weights, k)), vectorAt(entries, k));
      setVector(entries, k, f32x4.pmax(product, floor));
    }
    accumulate(entries + ((j + 1) << 4), f32x4.add(vectorAt(ridge, j), splat(MIN_CONDUCTANCE)));
  }
}

/** Factors the complement of the plan just evaluated, with `ridge` added across each cut. */
export function factorSchur(): void {
  writeConductances();
  const size = m;
  const bytes = <usize>(size << 4);
  for (let k = 0; k < size - 1; k++) {
    const pivotRow = row(k);
    const inverse = reciprocal(sum(pivotRow + ((k + 1) << 4), size - k - 1));
    setVector(inversePivot, k, inverse);
    // Two rows at a time. The second's diagonal is written too, but nothing reads it.
    for (let j = k + 1; j < size - 1; j += 2) {
      const upper = row(j);
      const lower = upper + bytes;
      const upperShare = f32x4.mul(vectorAt(pivotRow, j), inverse);
      const lowerShare = f32x4.mul(vectorAt(pivotRow, j + 1), inverse);
      for (let at = <usize>((j + 1) << 4); at < bytes; at += 16) {
        const link = v128.load(pivotRow + at);
        v128.store(upper + at, addProduct(v128.load(upper + at), upperShare, link));
        v128.store(lower + at, addProduct(v128.load(lower + at), lowerShare, link));
      }
    }
  }
}

/** With no ridge, as a gradient needs it. */
export function factorExactSchur(): void {
  fill(ridge, m, splat(0));
  factorSchur();
}

/** Solves for `unknown` in place, with c · unknown = 0. */
export function solveSchur(): void {
  const size = m;
  const x = unknown;
  // Rounding leaves a component along the null vector, which has no solution.
  const missing = f32x4.neg(sum(x, size));
  for (let j = 0; j < size; j++)
    setVector(x, j, addProduct(vectorAt(x, j), missing, vectorAt(c, j)));
  for (let k = 0; k < size - 1; k++) {
    const links = row(k);
    const level = f32x4.mul(vectorAt(x, k), vectorAt(inversePivot, k));
    setVector(x, k, level);
    for (let j = k + 1; j < size; j++) {
      setVector(x, j, addProduct(vectorAt(x, j), level, vectorAt(links, j)));
    }
  }
  setVector(x, size - 1, splat(0));
  for (let k = size - 2; k >= 0; k--) {
    const links = row(k);
    let pull = splat(0);
    for (let j = size - 2; j > k; j--) pull = addProduct(pull, vectorAt(links, j), vectorAt(x, j));
    setVector(x, k, addProduct(vectorAt(x, k), pull, vectorAt(inversePivot, k)));
  }
  centre(x, c, size);
}
