// Reads a group's inputs, and brings them to the scale of 1.
import { addProduct, exp, splat, vectorAt } from '../vector';
import { centre, clamp, fill, isBetween, multiply, reciprocal, setVector, sum } from './lanes';
import { isPresent, matrixAt, read } from './rows';
import { CARRIED, TARGET_WEIGHTS, WEIGHTS, X } from './table';
import { a, b, carried, m, n, readsTargets, scores, squash, w } from './workspace';

const MIN_TARGET_WEIGHT: f32 = 1e-4;
/** Within this and its inverse, a product of two scales is within float32's range. */
const MAX_SCALE: f32 = 1e18;
/** Only an entry of no weight lies further out. The bound keeps its square within float32. */
const MAX_SCORE: f32 = 1e9;
/** Under this share of the squared range, a variance rests on weights too light for float32. */
const MIN_VARIANCE: f32 = 1e-10;
/** The logistic function of this is 1 in float32. */
const SATURATED: f32 = 20;
/** How far from the targets' middle that of values which are not squashed may be. */
const MAX_SHIFT: f32 = 4;

export let weightTotal: v128 = f32x4.splat(0);
export let targetTotal: v128 = f32x4.splat(0);
export let mean: v128 = f32x4.splat(0);
/** Zero for a constant slice. */
export let inverseDeviation: v128 = f32x4.splat(0);
/** What was taken off z − ½ to centre w. */
export let shift: v128 = f32x4.splat(0);
/** The input is `carriedOffset + carriedScale · carried`. */
export let carriedOffset: v128 = f32x4.splat(0);
export let carriedScale: v128 = f32x4.splat(0);

let lowest: v128 = f32x4.splat(0);
let highest: v128 = f32x4.splat(0);

/** Returns the mask of the lanes that float32 can serve. */
export function loadInputs(table: usize): v128 {
  read(matrixAt(table, X), w, n);
  if (isPresent(matrixAt(table, WEIGHTS))) read(matrixAt(table, WEIGHTS), a, n);
  else fill(a, n, splat(1));
  read(matrixAt(table, TARGET_WEIGHTS), b, m);
  read(matrixAt(table, CARRIED), carried, readsTargets ? n : m);
  weightTotal = sum(a, n);
  targetTotal = sum(b, m);
  multiply(a, n, reciprocal(weightTotal));
  multiply(b, m, reciprocal(targetTotal));
  let fits = v128.and(isModerate(weightTotal), isModerate(targetTotal));
  for (let j = 0; j < m; j++) {
    fits = v128.and(fits, f32x4.ge(vectorAt(b, j), splat(MIN_TARGET_WEIGHT)));
  }
  fits = v128.and(fits, squash ? squashValues() : centreValues());
  return v128.and(fits, readsTargets ? scaleCarried(a, n) : scaleCarried(b, m));
}

function isModerate(scale: v128): v128 {
  return isBetween(scale, 1 / MAX_SCALE, MAX_SCALE);
}

function oneIfZero(scale: v128): v128 {
  return v128.bitselect(splat(1), scale, f32x4.eq(scale, splat(0)));
}

/** Sets `lowest` and `highest` from the values that have weight. */
function findRange(values: usize, weights: usize, length: i32): void {
  let low = splat(Infinity);
  let high = splat(-Infinity);
  for (let k = 0; k < length; k++) {
    const counts = f32x4.gt(vectorAt(weights, k), splat(0));
    low = f32x4.pmin(low, v128.bitselect(vectorAt(values, k), splat(Infinity), counts));
    high = f32x4.pmax(high, v128.bitselect(vectorAt(values, k), splat(-Infinity), counts));
  }
  lowest = low;
  highest = high;
}

function squashValues(): v128 {
  findRange(w, a, n);
  const range = oneIfZero(f32x4.sub(highest, lowest));
  const isConstant = f32x4.eq(highest, lowest);
  const inverseRange = reciprocal(range);
  // Measured from the heaviest value, those near the mean keep their digits.
  let origin = splat(0);
  for (let i = 0, heaviest = splat(0); i < n; i++) {
    origin = v128.bitselect(vectorAt(w, i), origin, f32x4.gt(vectorAt(a, i), heaviest));
    heaviest = f32x4.pmax(heaviest, vectorAt(a, i));
  }
  for (let i = 0; i < n; i++) {
    const distance = f32x4.mul(f32x4.sub(vectorAt(w, i), origin), inverseRange);
    setVector(scores, i, clamp(distance, MAX_SCORE));
  }
  mean = addProduct(origin, range, centre(scores, a, n));
  let variance = splat(0);
  for (let i = 0; i < n; i++) {
    const distance = vectorAt(scores, i);
    variance = addProduct(variance, f32x4.mul(vectorAt(a, i), distance), distance);
  }
  const inverse = v128.andnot(reciprocal(f32x4.sqrt(variance)), isConstant);
  for (let i = 0; i < n; i++) {
    const score = clamp(f32x4.mul(vectorAt(scores, i), inverse), MAX_SCORE);
    const odds = inline.always(exp(clamp(score, SATURATED)));
    setVector(scores, i, score);
    setVector(w, i, f32x4.sub(splat(0.5), reciprocal(f32x4.add(splat(1), odds))));
  }
  inverseDeviation = f32x4.mul(inverse, inverseRange);
  shift = splat(0);
  return v128.and(isModerate(range), v128.or(isConstant, f32x4.ge(variance, splat(MIN_VARIANCE))));
}

/** A shift of all the values moves only the potential, so any range up to 1 will do. */
function centreValues(): v128 {
  findRange(w, a, n);
  const middle = f32x4.mul(f32x4.add(lowest, highest), splat(0.5));
  shift = f32x4.sub(middle, splat(0.5));
  inverseDeviation = splat(1);
  let fits = isBetween(shift, -MAX_SHIFT, MAX_SHIFT);
  for (let i = 0; i < n; i++) {
    setVector(w, i, f32x4.sub(vectorAt(w, i), middle));
    fits = v128.and(fits, isBetween(vectorAt(w, i), -0.5, 0.5));
  }
  return fits;
}

/** The offset is the point of the range nearest to zero, so it never makes a small value large. */
function scaleCarried(weights: usize, length: i32): v128 {
  findRange(carried, weights, length);
  carriedOffset = f32x4.pmin(f32x4.pmax(splat(0), lowest), highest);
  carriedScale = oneIfZero(f32x4.sub(highest, lowest));
  const inverse = reciprocal(carriedScale);
  let fits = isModerate(carriedScale);
  for (let k = 0; k < length; k++) {
    const value = f32x4.mul(f32x4.sub(vectorAt(carried, k), carriedOffset), inverse);
    setVector(carried, k, value);
    fits = v128.and(fits, isBetween(value, -MAX_SCALE, MAX_SCALE));
  }
  return fits;
}
