// A slice's whole solve in one workgroup: the start of ../../../../numeric/line/solver/start.ts, and
// the damped Newton method of newton.ts beside it, which has the reasons for each rule.
import { RADIUS, UNREACHABLE } from '../../../line-method.js';
import type { Shader } from '../batch.js';
import { schurSource } from './schur.js';
import type { Memory } from './schur.js';

const START = /* wgsl */ `
  fn orderRows(i: i32, other: i32) {
    if (other >= n || ofRow(W, i) <= ofRow(W, other)) { return; }
    for (var vector = W; vector <= A; vector++) {
      let own = ofRow(vector, i);
      putRow(vector, i, ofRow(vector, other));
      putRow(vector, other, own);
    }
  }

  /** A bitonic sort. Every comparison faces the same way, so n need not be a power of two. */
  fn sortRows() {
    for (var size = 1; size < u.rows; size *= 2) {
      for (var reach = size; reach > 0; reach /= 2) {
        for (var pair = lane; 2 * pair - pair % reach < n; pair += THREADS) {
          let i = 2 * pair - pair % reach;
          orderRows(i, i ^ select(reach, 2 * size - 1, reach == size));
        }
        barrier();
      }
    }
  }

  /** How many rows have an entry under \`bound\`, or else at most \`bound\`, in a sorted vector. */
  fn countRows(vector: i32, bound: f32, orEqual: bool) -> i32 {
    var low = 0;
    var high = n;
    while (low < high) {
      let middle = (low + high) / 2;
      let own = ofRow(vector, middle);
      if (own < bound || (orEqual && own == bound)) { low = middle + 1; } else { high = middle; }
    }
    return low;
  }

  /** The part of a target's weight that an atom can give it. What is only rounding counts as none. */
  fn piece(available: f32, level: f32, weight: f32) -> f32 {
    return min(select(1e-30, available, available > 3e-7 * level), weight);
  }

  /** τ_{j−1} − τ_j, given the running totals of A in PER_ROW and of B in FORWARD. */
  fn riseBefore(j: i32) -> f32 {
    let level = at(FORWARD, j - 1);
    let atom = ofRow(W, min(countRows(PER_ROW, level, true), n - 1));
    let first = countRows(W, atom, false);
    let end = countRows(W, atom, true);
    let left = piece(select(1, level - ofRow(PER_ROW, max(first - 1, 0)), first > 0), level, at(B, j - 1));
    let right = piece(select(1, ofRow(PER_ROW, end - 1) - level, end < n), level, at(B, j));
    let kappa = u.slope * (at(Y, j) - at(Y, j - 1));
    var rise = kappa * atom + log(left / right);
    if (first > 0) { rise = max(rise, kappa * (ofRow(W, first - 1) + atom) / 2); }
    if (end < n) { rise = min(rise, kappa * (atom + ofRow(W, end)) / 2); }
    return rise;
  }

  fn startAtQuantiles() {
    sortRows();
    let span = spanOf(n);
    var own = 0.0;
    for (var i = span.first; i < span.end; i++) {
      own += ofRow(A, i);
      putRow(PER_ROW, i, own);
    }
    let before = teamScan(vec4f(own)).x;
    for (var i = span.first; i < span.end; i++) { putRow(PER_ROW, i, before + ofRow(PER_ROW, i)); }
    barrier();
    for (var j = lane; j < m; j += THREADS) {
      if (j > 0) { put(STEP, j, -riseBefore(j)); } else { put(STEP, j, 0); }
    }
    barrier();
    findFlows(STEP);
    for (var j = lane; j < m; j += THREADS) {
      put(START, j, at(FORWARD, j));
      put(CORRECTION, j, 0);
      put(RADIUS, j, ${RADIUS});
    }
  }
`;

const NEWTON = /* wgsl */ `
  const MAX_BACKTRACKS = 6;
  const MAX_PRODUCTS = 24;
  /** The iterations given to settling, or to an error that float32 cannot lower. */
  const MAX_SETTLING = 8;
  /** Under this error all is rounding. Under the next, a lack of progress is put down to it. */
  const NEGLIGIBLE_ERROR = 3e-7;
  const SMALL_ERROR = 1e-4;
  const NEGLIGIBLE_MASS = 1e-10;
  const MAX_CORRECTION = 8.0;
  const NOT_SEARCHING = -1;

  struct Fit {
    error: f32,
    /** The objective's slope along STEP. */
    slope: f32,
    /** The largest factor by which a column misses its weight. */
    worstRatio: f32,
    /** The most that STEP moves a cut. */
    largestMove: f32,
  }

  fn measureFit() -> Fit {
    var own = vec4f();
    for (var j = lane; j < m; j += THREADS) {
      let excess = at(C, j) - at(B, j);
      let ratio = (at(C, j) + NEGLIGIBLE_MASS) / (at(B, j) + NEGLIGIBLE_MASS);
      let moved = abs(at(STEP, j) - at(STEP, max(j - 1, 0)));
      own = vec4f(
        own.xy + vec2f(abs(excess), excess * at(STEP, j)),
        max(own.zw, vec2f(max(ratio, 1 / ratio), moved)),
      );
    }
    let found = teamReduce(own, 2);
    return Fit(found.x, found.y, found.z, found.w);
  }

  /** τ += length · STEP. A large correction goes into the start, where it costs no digits. */
  fn advance(length: f32) {
    for (var j = lane; j < m; j += THREADS) {
      var correction = at(CORRECTION, j) + length * at(STEP, j);
      if (abs(correction) > MAX_CORRECTION) {
        let start = at(START, j);
        put(START, j, start + correction);
        correction -= at(START, j) - start;
      }
      put(CORRECTION, j, correction);
    }
  }

  fn adaptRadii() {
    for (var k = lane; k < m - 1; k += THREADS) {
      if (at(DEFICIT, k) == 0) { continue; }
      let remaining = flow(k) / at(DEFICIT, k);
      let moved = abs(at(STEP, k + 1) - at(STEP, k));
      if (remaining > 0.25) { put(RADIUS, k, max(at(RADIUS, k), 3 * moved)); }
      if (remaining < -0.5) { put(RADIUS, k, max(1, min(at(RADIUS, k), moved) / 3)); }
    }
  }

  fn findSinkhornStep() {
    for (var j = lane; j < m; j += THREADS) { put(STEP, j, -log(max(at(C, j) / at(B, j), 1e-20))); }
  }

  fn findNewtonStep(error: f32) {
    for (var j = lane; j < m; j += THREADS) {
      put(STEP, j, at(RESIDUAL, j));
      put(DEFICIT, j, flow(j));
      put(ADDED, j, abs(flow(j)) / at(RADIUS, j));
    }
    solveSchur(min(0.1, max(error, 0.03 * max(u.tolerance, 1e-6) / error)), MAX_PRODUCTS);
  }

  /** Returns Σ |c − b|. A compiler copies a function to each call, so each is called from one place. */
  fn solve() -> f32 {
    var best = HUGE;
    var sensitivity = 1e30;
    var mayScale = true;
    var newtonFailed = false;
    var settling = 0;
    var iterations = 0;
    // The line search along a Newton step.
    var backtracks = NOT_SEARCHING;
    var length = 0.0;
    var firstSlope = 0.0;
    loop {
      evaluate();
      for (var j = lane; j < m; j += THREADS) { put(RESIDUAL, j, at(B, j) - at(C, j)); }
      findFlows(RESIDUAL);
      if (backtracks == 0) { adaptRadii(); }
      let fit = measureFit();
      let improved = fit.error < 0.9 * best;
      let isSpent = passes > u.maxPasses;

      if (agree(backtracks != NOT_SEARCHING && fit.slope > 0 && !improved)) {
        var shorter = length * clamp(firstSlope / (firstSlope - fit.slope), 0.1, 0.7);
        backtracks++;
        if (backtracks > MAX_BACKTRACKS || isSpent || fit.error < u.tolerance) {
          shorter = 0;
          backtracks = NOT_SEARCHING;
          newtonFailed = true;
        }
        advance(shorter - length);
        length = shorter;
        continue;
      }

      best = min(best, fit.error);
      let isWithin = fit.error <= u.tolerance;
      let isSettled = fit.worstRatio <= 1 + max(5 * u.tolerance, 1e-5);
      let isStill = fit.error <= max(1e-3 * u.tolerance, NEGLIGIBLE_ERROR)
        || sensitivity * fit.error <= 10 * u.tolerance;
      if (isWithin || (fit.error < SMALL_ERROR && !improved)) { settling++; }
      let isOver = (settling > MAX_SETTLING && isWithin) || settling > 2 * MAX_SETTLING
        || iterations >= u.maxIterations || isSpent;
      if (agree((isWithin && isSettled && isStill) || isOver)) { return fit.error; }
      iterations++;

      backtracks = NOT_SEARCHING;
      length = 1;
      if (agree(newtonFailed || (mayScale && (fit.worstRatio > 3 || (isWithin && !isSettled))))) {
        findSinkhornStep();
        mayScale = false;
        newtonFailed = false;
      } else {
        findNewtonStep(max(fit.error, 1e-30));
        let along = measureFit();
        mayScale = true;
        newtonFailed = !(along.slope < 0 && isFinite(along.slope));
        if (newtonFailed) {
          for (var j = lane; j < m; j += THREADS) { put(STEP, j, 0); }
        } else {
          firstSlope = along.slope;
          sensitivity = along.largestMove / fit.error;
          backtracks = 0;
        }
      }
      advance(length);
    }
  }
`;

const RUN = /* wgsl */ `
  /** The h of Π_ij = softmax over j of (h_j − (z_i − y_j)² / ε). */
  fn potentialOf(j: i32) -> f32 {
    return (at(START, j) - at(Y, j) * (1 - at(Y, j)) * u.slope / 2) + at(CORRECTION, j);
  }

  fn run() {
    let wantsPotential = u.potentialIsWanted == 1;
    for (var k = lane; k < u.columns; k += THREADS) {
      setNodeStart(k, ${UNREACHABLE});
      setNodeCorrection(k, 0);
      if (wantsPotential) { potential[s * u.m + k] = reported(${UNREACHABLE}, status(), true); }
    }
    storageBarrier();
    if (agree(status() != VALID)) {
      if (lane == 0) { marginalError[s] = reported(0, status(), true); }
      return;
    }
    loadProblem();
    startAtQuantiles();
    let error = solve();

    var ownMean = 0.0;
    for (var j = lane; j < m; j += THREADS) { ownMean += at(B, j) * potentialOf(j); }
    let mean = teamSum(ownMean);
    for (var j = lane; j < m; j += THREADS) {
      let k = i32(at(NODE, j));
      setNodeStart(k, at(START, j));
      setNodeCorrection(k, at(CORRECTION, j));
      if (wantsPotential) { potential[s * u.m + k] = potentialOf(j) - mean; }
    }
    if (lane == 0) { marginalError[s] = error; }
  }
`;

export function newtonShader(memory: Memory): Shader {
  return { name: 'newtonSolve', source: [schurSource(memory), START, NEWTON, RUN].join('\n') };
}
