// The solve and its readout.
import { addProduct, splat, vectorAt } from '../vector';
import { carriedOffset, carriedScale, loadInputs, shift, STATE } from './inputs';
import { centre, fill, isBetween, log, setVector } from './lanes';
import { findRises, marginalError } from './newton';
import { averageAtTargets, prepareSources, toSources } from './plan';
import { isPresent, matrixAt, selectGroup, write } from './rows';
import { factorSchur } from './schur';
import { startAtQuantiles } from './start';
import { b, carried, inversePivot, kappa, m, n, output, readsTargets } from './workspace';
import { ridge, rise, scores, scratch, squash, u } from './workspace';

const OUTPUT = STATE + 1;
const MARGINAL_ERROR = STATE + 2;
const POTENTIAL = STATE + 3;

/**
 * Solves `count` slices, and writes the rows of those that it could. The state of such a slice is
 * its rises and then a 1. One with a pivot under `minPivot` or a score past `maxScore` is left.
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
    if (!v128.any_true(fits)) continue;
    prepareSources();
    startAtQuantiles(window);
    let solved = findRises(fits, goal, tolerance, maxRounds);
    if (minPivot > 0) solved = v128.and(solved, isWellJoined(minPivot));

    setVector(rise, m - 1, splat(1));
    write(matrixAt(table, STATE), rise, m, solved, false);
    readOut(increasing);
    write(matrixAt(table, OUTPUT), output, readsTargets ? m : n, solved, false);
    setVector(scratch, 0, marginalError);
    write(matrixAt(table, MARGINAL_ERROR), scratch, 1, solved, false);
    if (!isPresent(matrixAt(table, POTENTIAL))) continue;
    findPotential(scratch);
    write(matrixAt(table, POTENTIAL), scratch, m, solved, false);
  }
}

function isWellJoined(minPivot: f32): v128 {
  fill(ridge, m, splat(0));
  factorSchur();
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
