// The plan of a set of rises, and products with it.
import { addProduct, exp, splat, vectorAt } from '../vector';
import { clamp, dot, fill, reciprocal, setVector } from './lanes';
import { a, b, c, conductance, decay, gain, growth, kappa, m, n } from './workspace';
import { otherScratch, plan, rise, scratch, squash, w } from './workspace';

/** An entry this small is zero, so that no product of two is subnormal. */
const NEGLIGIBLE: f32 = 1e-14;
const NEGLIGIBLE_LOGIT: f32 = 33;
/** Up to this κ, a ratio of neighbours is a source's factor times a cut's, and stays normal. */
const MAX_FACTORED_KAPPA: f32 = 41;
const MAX_FACTORED_RISE: f32 = 34;
/**
 * Up to this κ (m − 1), the entries of a squashed value are within float32's range of its middle
 * one. A slice that overflows all the same gets a marginal error of NaN, and is left.
 */
const MAX_UNSCALED_SPAN: f32 = 201;

export function column(j: i32): usize {
  return plan + ((j * n) << 4);
}

/** No solution has a larger rise. */
export function maxRise(): f32 {
  return kappa <= MAX_FACTORED_KAPPA ? MAX_FACTORED_RISE : kappa;
}

/** Call it once for each group, before `evaluate`. */
export function prepareSources(): void {
  if (kappa > MAX_FACTORED_KAPPA) return;
  for (let i = 0; i < n; i++) {
    const factor = inline.always(exp(f32x4.mul(splat(kappa), vectorAt(w, i))));
    setVector(growth, i, factor);
    setVector(decay, i, reciprocal(factor));
  }
}

/** Sets Q, c, and the two middle diagonals of Qᵀ diag(a) Q. */
export function evaluate(): void {
  if (kappa <= MAX_FACTORED_KAPPA) {
    for (let j = 0; j < m - 1; j++) setVector(gain, j, inline.always(exp(vectorAt(rise, j))));
    if (squash && kappa * <f32>(m - 1) <= MAX_UNSCALED_SPAN) fillFromMiddle();
    else inline.always(fillColumns(true));
  } else inline.always(fillColumns(false));
  normalizeRows();
}

/** Takes one pass where `fillColumns` takes two. Both leave the rows' totals in `otherScratch`. */
function fillFromMiddle(): void {
  const middle = m >> 1;
  fill(column(middle), n, splat(1));
  fill(otherScratch, n, vectorAt(b, middle));
  for (let j = middle + 1; j < m; j++) extend(j - 1, j, growth, vectorAt(gain, j - 1));
  for (let j = middle - 1; j >= 0; j--) extend(j + 1, j, decay, reciprocal(vectorAt(gain, j)));
}

function extend(from: i32, to: i32, factors: usize, cut: v128): void {
  const bytes = <usize>(n << 4);
  const known = column(from);
  const entries = column(to);
  const totals = otherScratch;
  const weight = vectorAt(b, to);
  const negligible = splat(NEGLIGIBLE);
  for (let at: usize = 0; at < bytes; at += 16) {
    const ratio = f32x4.mul(v128.load(factors + at), cut);
    const entry = f32x4.pmax(f32x4.mul(v128.load(known + at), ratio), negligible);
    v128.store(entries + at, entry);
    v128.store(totals + at, addProduct(v128.load(totals + at), entry, weight));
  }
}

/**
 * An entry is the product of the ratios under 1 that lead to it from either end, so a row peaks at
 * 1 and needs no search for its largest.
 */
function fillColumns(factored: bool): void {
  const bytes = <usize>(n << 4);
  const rising = factored ? growth : w;
  const falling = factored ? decay : w;
  const fromRight = scratch;
  const totals = otherScratch;
  const one = splat(1);
  const negligible = splat(NEGLIGIBLE);
  fill(plan, n, one);
  for (let j = 0; j < m - 1; j++) {
    const entries = column(j);
    const next = entries + bytes;
    const cut = vectorAt(factored ? gain : rise, j);
    const slope = splat(kappa);
    for (let at: usize = 0; at < bytes; at += 16) {
      const ratio = inline.always(ratioOf(v128.load(rising + at), cut, slope, factored));
      const entry = f32x4.mul(v128.load(entries + at), f32x4.pmin(ratio, one));
      v128.store(next + at, f32x4.pmax(entry, negligible));
    }
  }
  fill(fromRight, n, one);
  fill(totals, n, splat(0));
  for (let j = m - 1; j >= 0; j--) {
    const entries = column(j);
    const weight = vectorAt(b, j);
    const before = max(j - 1, 0);
    const cut = factored ? reciprocal(vectorAt(gain, before)) : f32x4.neg(vectorAt(rise, before));
    const slope = splat(-kappa);
    for (let at: usize = 0; at < bytes; at += 16) {
      const right = v128.load(fromRight + at);
      const entry = f32x4.mul(v128.load(entries + at), right);
      v128.store(entries + at, entry);
      v128.store(totals + at, addProduct(v128.load(totals + at), entry, weight));
      if (!factored && j === 0) continue;
      const ratio = inline.always(ratioOf(v128.load(falling + at), cut, slope, factored));
      v128.store(fromRight + at, f32x4.pmax(f32x4.mul(right, f32x4.pmin(ratio, one)), negligible));
    }
  }
}

/** The ratio of a source's entries across a cut, from their factors or else from their logits. */
function ratioOf(source: v128, cut: v128, slope: v128, factored: bool): v128 {
  if (factored) return f32x4.mul(source, cut);
  return inline.always(exp(inline.always(clamp(addProduct(cut, slope, source), NEGLIGIBLE_LOGIT))));
}

function normalizeRows(): void {
  const bytes = <usize>(n << 4);
  const inverses = otherScratch;
  const weights = a;
  const negligible = splat(NEGLIGIBLE);
  for (let i = 0; i < n; i++) setVector(inverses, i, reciprocal(vectorAt(inverses, i)));
  for (let j = 0; j < m; j++) {
    const entries = column(j);
    const previous = column(max(j - 1, 0));
    let total = splat(0);
    let squares = total;
    let neighbours = total;
    for (let at: usize = 0; at < bytes; at += 16) {
      const scaled = f32x4.mul(v128.load(entries + at), v128.load(inverses + at));
      const entry = v128.andnot(scaled, f32x4.le(scaled, negligible));
      v128.store(entries + at, entry);
      const mass = f32x4.mul(entry, v128.load(weights + at));
      total = f32x4.add(total, mass);
      squares = addProduct(squares, mass, entry);
      neighbours = addProduct(neighbours, mass, v128.load(previous + at));
    }
    setVector(c, j, f32x4.mul(total, vectorAt(b, j)));
    setVector(conductance, j * m + j, squares);
    if (j > 0) setVector(conductance, (j - 1) * m + j, neighbours);
  }
}

/** out = Π values */
export function toSources(values: usize, out: usize): void {
  const bytes = <usize>(n << 4);
  fill(out, n, splat(0));
  for (let j = 0; j < m; j++) {
    const entries = column(j);
    const value = f32x4.mul(vectorAt(values, j), vectorAt(b, j));
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(out + at, addProduct(v128.load(out + at), v128.load(entries + at), value));
    }
  }
}

/** out = Πᵀ values */
export function toTargets(values: usize, out: usize): void {
  for (let j = 0; j < m; j++) {
    setVector(out, j, f32x4.mul(dot(column(j), values, n), vectorAt(b, j)));
  }
}

/** out = Πᵀ (a values) / c. Leaves a · values in `masses`. */
export function averageAtTargets(values: usize, masses: usize, out: usize): void {
  for (let i = 0; i < n; i++) setVector(masses, i, f32x4.mul(vectorAt(a, i), vectorAt(values, i)));
  toTargets(masses, out);
  for (let j = 0; j < m; j++) setVector(out, j, f32x4.div(vectorAt(out, j), vectorAt(c, j)));
}
