// Damped Newton, with a trust radius for each cut. In each round a lane takes a Newton step, takes
// a Sinkhorn step, backtracks or rests, by its own state alone.
import { addProduct, log, splat, vectorAt } from '../vector';
import { clamp, fill, setVector } from './lanes';
import { evaluate, maxRise } from './plan';
import { factorSchur, solveSchur } from './schur';
import { b, c, deficit, m, radius, ridge, rise, step, unknown } from './workspace';

/** How far a first step may move one target's potential against its neighbour's. */
const FIRST_RADIUS: f32 = 4;
/** Above any column that the plan rounds to zero, so a Sinkhorn step never overshoots. */
const MIN_COLUMN_MASS: f32 = 1e-13;
/** Newton changes a column by about a factor e a step, while Sinkhorn mends any factor at once. */
const SINKHORN_RATIO: f32 = 3;

/** Σ |c − b| */
export let marginalError: v128 = f32x4.splat(0);
/** The largest factor by which a column misses its weight. */
let worstRatio: v128 = f32x4.splat(0);

/**
 * Improves the rises of the lanes in `wanted` until their error is within `goal`, and leaves the
 * plan evaluated. Returns the mask of those that ended within `tolerance`, and settled.
 */
export function findRises(wanted: v128, goal: f32, tolerance: f32, maxRounds: i32): v128 {
  // A light target, such as a top-k bin, can be far off and add little to the error.
  const settledRatio = splat(1 + max<f32>(100 * tolerance, 1e-4));
  let active = wanted;
  let best = splat(Infinity);
  let firstSlope = splat(0);
  let tookNewton = splat(0);
  let tookSinkhorn = splat(0);
  let backtracked = splat(0);
  fill(radius, m, splat(FIRST_RADIUS));
  fill(step, m, splat(0));
  for (let round = 0; ; round++) {
    evaluate();
    measure();
    const isSettled = f32x4.le(worstRatio, settledRatio);
    const isClose = f32x4.le(marginalError, splat(goal));
    active = v128.andnot(active, v128.and(isClose, isSettled));
    if (round === maxRounds || !v128.any_true(active)) break;

    // By convexity the objective is lower wherever its slope along the step is still negative.
    const slope = slopeAlongStep();
    const isBetter = v128.or(
      f32x4.le(slope, splat(0)),
      f32x4.lt(marginalError, f32x4.mul(best, splat(0.9))),
    );
    if (round > 0) adaptRadii(tookNewton);
    backtracked = v128.and(active, v128.andnot(v128.or(tookNewton, backtracked), isBetter));
    const moving = v128.andnot(active, backtracked);
    best = v128.bitselect(f32x4.pmin(best, marginalError), best, moving);
    const needsSinkhorn = v128.or(isClose, f32x4.gt(worstRatio, splat(SINKHORN_RATIO)));
    tookSinkhorn = v128.and(moving, v128.andnot(needsSinkhorn, tookSinkhorn));
    tookNewton = v128.andnot(moving, tookSinkhorn);

    if (v128.any_true(backtracked)) {
      const root = f32x4.div(firstSlope, f32x4.sub(firstSlope, slope));
      const kept = f32x4.pmin(splat(0.7), f32x4.pmax(splat(0.1), root));
      shortenStep(backtracked, kept);
      firstSlope = v128.bitselect(f32x4.mul(firstSlope, kept), firstSlope, backtracked);
    }
    if (v128.any_true(tookSinkhorn)) sinkhornStep(tookSinkhorn);
    if (v128.any_true(tookNewton)) {
      newtonStep(tookNewton);
      firstSlope = v128.bitselect(slopeAlongStep(), firstSlope, tookNewton);
    }
  }
  const isWithin = f32x4.le(marginalError, splat(tolerance));
  return v128.and(wanted, v128.and(isWithin, f32x4.le(worstRatio, settledRatio)));
}

function shortfall(j: i32): v128 {
  return f32x4.sub(vectorAt(b, j), vectorAt(c, j));
}

function measure(): void {
  let error = splat(0);
  let worst = splat(0);
  for (let j = 0; j < m; j++) {
    const miss = f32x4.abs(shortfall(j));
    error = f32x4.add(error, miss);
    worst = f32x4.pmax(worst, f32x4.div(miss, f32x4.pmin(vectorAt(b, j), vectorAt(c, j))));
  }
  marginalError = error;
  worstRatio = f32x4.add(worst, splat(1));
}

/** The objective's gradient for a rise is the mass that is missing to the left of its cut. */
function slopeAlongStep(): v128 {
  let slope = splat(0);
  for (let j = 0, missing = splat(0); j < m - 1; j++) {
    missing = f32x4.add(missing, shortfall(j));
    slope = addProduct(slope, missing, vectorAt(step, j));
  }
  return slope;
}

function moveRise(j: i32, change: v128, lanes: v128): void {
  const moved = clamp(f32x4.add(vectorAt(rise, j), change), maxRise());
  setVector(rise, j, v128.bitselect(moved, vectorAt(rise, j), lanes));
}

function setLanes(array: usize, j: i32, value: v128, lanes: v128): void {
  setVector(array, j, v128.bitselect(value, vectorAt(array, j), lanes));
}

function shortenStep(lanes: v128, kept: v128): void {
  for (let j = 0; j < m - 1; j++) {
    const shorter = f32x4.mul(vectorAt(step, j), kept);
    moveRise(j, f32x4.sub(shorter, vectorAt(step, j)), lanes);
    setLanes(step, j, shorter, lanes);
  }
}

function sinkhornStep(lanes: v128): void {
  for (let j = 0, previous = splat(0); j < m; j++) {
    const mass = f32x4.pmax(vectorAt(c, j), splat(MIN_COLUMN_MASS));
    const change = log(f32x4.div(vectorAt(b, j), mass));
    if (j > 0) moveRise(j - 1, f32x4.sub(change, previous), lanes);
    previous = change;
  }
}

function newtonStep(lanes: v128): void {
  for (let j = 0, missing = splat(0); j < m; j++) {
    setVector(unknown, j, shortfall(j));
    missing = f32x4.add(missing, shortfall(j));
    setVector(deficit, j, missing);
    setVector(ridge, j, f32x4.div(f32x4.abs(missing), vectorAt(radius, j)));
  }
  factorSchur();
  solveSchur();
  for (let j = 0; j < m - 1; j++) {
    const change = f32x4.sub(vectorAt(unknown, j + 1), vectorAt(unknown, j));
    inline.always(moveRise(j, change, lanes));
    setLanes(step, j, change, lanes);
  }
}

/** Widens the radius of a cut that fell well short, and narrows that of one that overshot. */
function adaptRadii(lanes: v128): void {
  for (let j = 0, missing = splat(0); j < m - 1; j++) {
    missing = f32x4.add(missing, shortfall(j));
    const remaining = f32x4.div(missing, vectorAt(deficit, j));
    const moved = f32x4.abs(vectorAt(step, j));
    const old = vectorAt(radius, j);
    const wider = f32x4.pmax(old, f32x4.mul(moved, splat(3)));
    const narrower = f32x4.pmax(splat(1), f32x4.mul(f32x4.pmin(old, moved), splat(1 / 3.0)));
    setLanes(radius, j, wider, v128.and(lanes, f32x4.gt(remaining, splat(0.25))));
    setLanes(radius, j, narrower, v128.and(lanes, f32x4.lt(remaining, splat(-0.5))));
  }
}
