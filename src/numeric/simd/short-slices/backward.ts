// The implicit gradient. Everything is found at the scale of 1, and scaled as it is written.
//
// The gradient for Π is G_ij = u_i (v_i − output_j) p_j. At the sources, u is the upstream
// gradient, p is what is carried, and the difference is 1. At the targets, u = a, v is what is
// carried, and p is the upstream gradient over c. Taking the difference first spares ties rounding.
import { accumulate, addProduct, splat, vectorAt } from '../vector';
import { carriedScale, inverseDeviation, loadInputs } from './inputs';
import { targetTotal, weightTotal } from './inputs';
import { centre, copy, fill, multiply, reciprocal, setVector } from './lanes';
import { averageAtTargets, column, evaluate, prepareSources, toSources, toTargets } from './plan';
import { isPresent, Matrix, matrixAt, read, selectGroup, write } from './rows';
import { factorExactSchur, solveSchur } from './schur';
import { D_CARRIED, D_OUTPUT, D_TARGET_WEIGHTS, D_WEIGHTS, D_X, STATE } from './table';
import { a, b, c, carried, da, dx, kappa, m, meanG, n, otherScratch, output, p } from './workspace';
import { readsTargets, rise, scores, scratch, squash, u, unknown, v, w } from './workspace';

/** Its inverse is still normal. */
const MAX_UPSTREAM_SCALE: f32 = 1e37;

let solved: v128 = f32x4.splat(0);
let upstreamScale: v128 = f32x4.splat(0);

/** Adds the gradients of the solved slices to those of the matrices that are present. */
export function differentiate(table: usize, count: i32): void {
  for (let first = 0; first < count; first += 4) {
    selectGroup(first, count);
    if (!readState(table)) continue;
    loadInputs(table);
    prepareSources();
    evaluate();
    differentiateGroup(table, false);
  }
}

/** The same for the one group that was just solved, with a `minPivot`: its plan is still there. */
export function differentiateLast(table: usize): void {
  if (readState(table)) differentiateGroup(table, true);
}

/** False if no slice of the group is solved. */
function readState(table: usize): bool {
  read(matrixAt(table, STATE), rise, m);
  solved = f32x4.eq(vectorAt(rise, m - 1), splat(1));
  return v128.any_true(solved);
}

function differentiateGroup(table: usize, isFactored: bool): void {
  const forX = matrixAt(table, D_X);
  const forWeights = matrixAt(table, D_WEIGHTS);
  const forTargets = matrixAt(table, D_TARGET_WEIGHTS);
  const forCarried = matrixAt(table, D_CARRIED);
  loadFactors(matrixAt(table, D_OUTPUT));
  if (isPresent(forCarried)) addCarriedGradient(forCarried);
  if (!isPresent(forX) && !isPresent(forWeights) && !isPresent(forTargets)) return;
  if (!isFactored) factorExactSchur();
  solveAdjoint();
  if (isPresent(forX) || isPresent(forWeights)) {
    differentiateSources();
    if (squash) backpropagateSquash();
  }
  if (isPresent(forX)) add(forX, dx, n, f32x4.mul(carriedScale, inverseDeviation));
  if (isPresent(forWeights)) addWeightGradient(forWeights);
  if (isPresent(forTargets)) addTargetGradient(forTargets);
}

function add(matrix: Matrix, gradient: usize, length: i32, scale: v128): void {
  multiply(gradient, length, scale);
  multiply(gradient, length, upstreamScale);
  write(matrix, gradient, length, solved, true);
}

/** Sets the factors of G. */
function loadFactors(dOutput: Matrix): void {
  const upstream = readsTargets ? p : u;
  const length = readsTargets ? m : n;
  read(dOutput, upstream, length);
  let largest = splat(1 / MAX_UPSTREAM_SCALE);
  for (let k = 0; k < length; k++) largest = f32x4.pmax(largest, f32x4.abs(vectorAt(upstream, k)));
  upstreamScale = f32x4.pmin(largest, splat(MAX_UPSTREAM_SCALE));
  multiply(upstream, length, reciprocal(upstreamScale));
  if (readsTargets) {
    averageAtTargets(carried, scratch, output);
    for (let j = 0; j < m; j++) setVector(p, j, f32x4.div(vectorAt(p, j), vectorAt(c, j)));
    copy(a, u, n);
    copy(carried, v, n);
  } else {
    copy(carried, p, m);
    fill(v, n, splat(1));
    fill(output, m, splat(0));
  }
}

function addCarriedGradient(matrix: Matrix): void {
  if (readsTargets) {
    toSources(p, scratch);
    for (let i = 0; i < n; i++)
      setVector(scratch, i, f32x4.mul(vectorAt(a, i), vectorAt(scratch, i)));
  } else toTargets(u, scratch);
  add(matrix, scratch, readsTargets ? n : m, splat(1));
}

/** Sets `meanG` to the mean of G / u along each row, and `unknown` to the adjoint λ. */
function solveAdjoint(): void {
  const bytes = <usize>(n << 4);
  const factors = u;
  const values = v;
  const means = meanG;
  fill(means, n, splat(0));
  for (let j = 0; j < m; j++) {
    const entries = column(j);
    const average = vectorAt(output, j);
    const factor = f32x4.mul(vectorAt(p, j), vectorAt(b, j));
    for (let at: usize = 0; at < bytes; at += 16) {
      const term = f32x4.mul(f32x4.sub(v128.load(values + at), average), factor);
      v128.store(means + at, addProduct(v128.load(means + at), v128.load(entries + at), term));
    }
  }
  for (let j = 0; j < m; j++) {
    const entries = column(j);
    const average = vectorAt(output, j);
    const factor = vectorAt(p, j);
    let total = splat(0);
    for (let at: usize = 0; at < bytes; at += 16) {
      const term = f32x4.mul(f32x4.sub(v128.load(values + at), average), factor);
      const share = f32x4.mul(v128.load(entries + at), v128.load(factors + at));
      total = addProduct(total, share, f32x4.sub(term, v128.load(means + at)));
    }
    setVector(unknown, j, f32x4.mul(total, vectorAt(b, j)));
  }
  solveSchur();
}

/** ∂a = −Π λ, and ∂w_i is κ times the covariance of j and G_ij − a_i λ_j under row i. */
function differentiateSources(): void {
  const indices = scratch;
  const meanIndex = otherScratch;
  const lambda = unknown;
  const factors = p;
  const averages = output;
  const weights = b;
  const stride = n << 4;
  const bytes = <usize>(m << 4);
  for (let j = 0; j < m; j++) setVector(indices, j, splat(<f32>(j - (m >> 1))));
  toSources(indices, meanIndex);
  toSources(lambda, da);
  for (let i = 0; i < n; i++) {
    const middle = vectorAt(meanIndex, i);
    const mean = vectorAt(meanG, i);
    const value = vectorAt(v, i);
    const mu = vectorAt(da, i);
    let withG = splat(0);
    let withLambda = withG;
    for (let at: usize = 0, entry = column(0) + (i << 4); at < bytes; at += 16, entry += stride) {
      const share = f32x4.mul(v128.load(entry), v128.load(weights + at));
      const lever = f32x4.mul(share, f32x4.sub(v128.load(indices + at), middle));
      const term = f32x4.mul(f32x4.sub(value, v128.load(averages + at)), v128.load(factors + at));
      withG = addProduct(withG, lever, f32x4.sub(term, mean));
      withLambda = addProduct(withLambda, lever, f32x4.sub(mu, v128.load(lambda + at)));
    }
    const covariance = addProduct(f32x4.mul(vectorAt(u, i), withG), vectorAt(a, i), withLambda);
    setVector(dx, i, f32x4.mul(covariance, splat(kappa)));
    setVector(da, i, f32x4.neg(mu));
  }
}

/** Takes `dx` back through the logistic function, the mean and the deviation. */
function backpropagateSquash(): void {
  let total = splat(0);
  let moment = total;
  for (let i = 0; i < n; i++) {
    const slope = f32x4.sub(splat(0.25), f32x4.mul(vectorAt(w, i), vectorAt(w, i)));
    const dScore = f32x4.mul(vectorAt(dx, i), slope);
    setVector(dx, i, dScore);
    total = f32x4.sub(total, dScore);
    moment = f32x4.sub(moment, f32x4.mul(dScore, vectorAt(scores, i)));
  }
  const halfMoment = f32x4.mul(moment, splat(0.5));
  for (let i = 0; i < n; i++) {
    const score = vectorAt(scores, i);
    accumulate(dx + (i << 4), f32x4.mul(vectorAt(a, i), addProduct(total, score, moment)));
    accumulate(da + (i << 4), f32x4.mul(score, addProduct(total, score, halfMoment)));
  }
}

function addWeightGradient(matrix: Matrix): void {
  if (readsTargets) for (let i = 0; i < n; i++) accumulate(da + (i << 4), vectorAt(meanG, i));
  centre(da, a, n);
  add(matrix, da, n, f32x4.div(carriedScale, weightTotal));
}

function addTargetGradient(matrix: Matrix): void {
  centre(unknown, b, m);
  add(matrix, unknown, m, f32x4.div(carriedScale, targetTotal));
}
