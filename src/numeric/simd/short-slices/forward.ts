// The solve and its readout.
import { addProduct, log, splat, vectorAt } from '../vector';
import { carriedOffset, carriedScale, inverseDeviation, loadInputs, mean, shift } from './inputs';
import { centre, isBetween, reciprocal, setVector } from './lanes';
import { findRises, marginalError } from './newton';
import { averageAtTargets, prepareSources, toSources } from './plan';
import { isPresent, Matrix, matrixAt, read, selectGroup, write } from './rows';
import { factorExactSchur } from './schur';
import { startAtQuantiles } from './start';
import { MARGINAL_ERROR, MOMENTS, OUTPUT, POTENTIAL, STATE } from './table';
import { b, carried, inversePivot, kappa, m, n, output, readsTargets } from './workspace';
import { rise, scores, scratch, squash, step, u } from './workspace';

/**
 * Solves `count` slices, and writes the rows of those that it could. The state of such a slice is
 * its rises and then a 1, and that of any other is zeros. A slice that comes with such rises starts
 * from them. One with a pivot under `minPivot` or a score past `maxScore` is left.
 */
export function solve(
  table: usize,
  count: i32,
  window: f32,
  goal: f32,
  tolerance: f32,
  maxRounds: i32,
  minPivot: f32,
  maxScore: f32,
  increasing: bool,
): void {
  for (let first = 0; first < count; first += 4) {
    selectGroup(first, count);
    let fits = loadInputs(table);
    for (let i = 0; i < n && squash && maxScore < Infinity; i++) {
      fits = v128.and(fits, isBetween(vectorAt(scores, i), -maxScore, maxScore));
    }
    let solved = fits;
    if (v128.any_true(fits)) {
      prepareSources();
      start(matrixAt(table, STATE), window);
      solved = findRises(fits, goal, tolerance, maxRounds);
      if (minPivot > 0) solved = v128.and(solved, isWellJoined(minPivot));
    }
    setVector(rise, m - 1, splat(1));
    for (let j = 0; j < m; j++) setVector(scratch, j, v128.and(vectorAt(rise, j), solved));
    write(matrixAt(table, STATE), scratch, m, i32x4.splat(-1), false);
    if (!v128.any_true(solved)) continue;

    readOut(increasing);
    write(matrixAt(table, OUTPUT), output, readsTargets ? m : n, solved, false);
    setVector(scratch, 0, marginalError);
    write(matrixAt(table, MARGINAL_ERROR), scratch, 1, solved, false);
    if (isPresent(matrixAt(table, MOMENTS))) writeMoments(matrixAt(table, MOMENTS), solved);
    if (!isPresent(matrixAt(table, POTENTIAL))) continue;
    findPotential(scratch);
    write(matrixAt(table, POTENTIAL), scratch, m, solved, false);
  }
}

function start(state: Matrix, window: f32): void {
  const last = step;
  read(state, last, m);
  const isWarm = f32x4.eq(vectorAt(last, m - 1), splat(1));
  if (!i32x4.all_true(isWarm)) startAtQuantiles(window);
  if (!v128.any_true(isWarm)) return;
  for (let j = 0; j < m - 1; j++) {
    setVector(rise, j, v128.bitselect(vectorAt(last, j), vectorAt(rise, j), isWarm));
  }
}

function writeMoments(matrix: Matrix, lanes: v128): void {
  const varies = f32x4.gt(inverseDeviation, splat(0));
  setVector(scratch, 0, mean);
  setVector(scratch, 1, v128.and(reciprocal(inverseDeviation), varies));
  write(matrix, scratch, 2, lanes, false);
}

function isWellJoined(minPivot: f32): v128 {
  factorExactSchur();
  let largest = splat(0);
  for (let j = 0; j < m - 1; j++) largest = f32x4.pmax(largest, vectorAt(inversePivot, j));
  return f32x4.le(largest, splat(1 / minPivot));
}

function readOut(increasing: bool): void {
  if (readsTargets) averageAtTargets(carried, u, output);
  else toSources(carried, output);
  for (let k = 0, length = readsTargets ? m : n; k < length; k++) {
    let value = addProduct(carriedOffset, carriedScale, vectorAt(output, k));
    if (increasing && k > 0) value = f32x4.pmax(value, vectorAt(output, k - 1));
    setVector(output, k, value);
  }
}

/** The h of Π_ij = softmax over j of (h_j − (z_i − y_j)² / ε), with b·h = 0. */
function findPotential(h: usize): void {
  setVector(h, 0, splat(0));
  for (let j = 0; j < m - 1; j++) {
    const midpoint = splat((<f32>j + 0.5) / <f32>(m - 1) - 0.5);
    const change = addProduct(vectorAt(rise, j), splat(kappa), f32x4.sub(midpoint, shift));
    const logRatio = inline.always(log(f32x4.div(vectorAt(b, j + 1), vectorAt(b, j))));
    setVector(h, j + 1, f32x4.add(vectorAt(h, j), f32x4.add(change, logRatio)));
  }
  centre(h, b, m);
}
