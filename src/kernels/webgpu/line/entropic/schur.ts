// The small problem as one workgroup holds it, and linear systems in its Schur complement S. The
// method is that of ../../../../numeric/line/solver/schur.ts. Cut k lies after column k.
import { COLUMN_VECTORS, ROW_VECTORS } from './layout.js';
import { ODDS } from './plan.js';

/** What 16 KiB of shared memory leave for the vectors, in a workgroup of 64 threads. */
export const SHARED_SIZE = 3500;

export type Memory = 'shared' | 'storage';
export const SOLVER_THREADS: Record<Memory, number> = { shared: 64, storage: 256 };

const MEMORY: Record<Memory, string> = {
  shared: /* wgsl */ `
    var<workgroup> vectors: array<f32, ${SHARED_SIZE}>;
    fn origin() -> i32 { return 0; }
    fn barrier() { workgroupBarrier(); }`,
  storage: /* wgsl */ `
    fn origin() -> i32 { return s * u.solverSize; }
    fn barrier() { sync(); }`,
};

const numbered = (names: string[]): string =>
  names.map((name, index) => `const ${name} = ${index};`).join('\n');

/** Entry j of each vector belongs to thread j mod THREADS. Another needs a barrier to read it. */
const VECTORS = /* wgsl */ `
  ${numbered(ROW_VECTORS)}
  ${numbered(COLUMN_VECTORS)}

  fn ofRow(vector: i32, i: i32) -> f32 { return vectors[origin() + vector * u.rows + i]; }
  fn putRow(vector: i32, i: i32, given: f32) { vectors[origin() + vector * u.rows + i] = given; }
  fn columnIndex(vector: i32, j: i32) -> i32 {
    return origin() + ${ROW_VECTORS.length} * u.rows + vector * u.columns + j;
  }
  fn at(vector: i32, j: i32) -> f32 { return vectors[columnIndex(vector, j)]; }
  fn put(vector: i32, j: i32, given: f32) { vectors[columnIndex(vector, j)] = given; }

  /** The rows and columns that have weight, and the column at half of the weight. */
  var<private> n: i32;
  var<private> m: i32;
  var<private> median: i32;
  /** The passes over Π so far. */
  var<private> passes: i32;

  var<workgroup> verdict: i32;

  /** A condition that all threads share, in a form that may guard a barrier. */
  fn agree(condition: bool) -> bool {
    if (lane == 0) { verdict = i32(condition); }
    return workgroupUniformLoad(&verdict) == 1;
  }

  /** Turns FORWARD into its running total from the left, and BACKWARD into that from the right. */
  fn accumulate() {
    barrier();
    let span = spanOf(m);
    var own = vec4f();
    for (var k = 0; k < span.end - span.first; k++) {
      own.x += at(FORWARD, span.first + k);
      own.w += at(BACKWARD, span.end - 1 - k);
      put(FORWARD, span.first + k, own.x);
      put(BACKWARD, span.end - 1 - k, own.w);
    }
    let others = teamScan(own);
    for (var j = span.first; j < span.end; j++) {
      put(FORWARD, j, others.x + at(FORWARD, j));
      put(BACKWARD, j, others.w + at(BACKWARD, j));
    }
    barrier();
  }

  /** Readies \`flow\` for a vector whose sum is zero. */
  fn findFlows(vector: i32) {
    for (var j = lane; j < m; j += THREADS) {
      put(FORWARD, j, at(vector, j));
      put(BACKWARD, j, at(vector, j));
    }
    accumulate();
  }

  /** The vector's total before cut k. It is taken from the lighter side, which rounds less. */
  fn flow(k: i32) -> f32 {
    if (k < median) { return at(FORWARD, k); }
    if (k + 1 < m) { return -at(BACKWARD, k + 1); }
    return 0;
  }
`;

const PROBLEM = /* wgsl */ `
  fn ruleSource(i: i32) -> vec2f {
    if (u.sourcePanels > 0) { return vec2f(ruleW(i), ruleA(i)); }
    return vec2f(w(i), max(a(i), 0));
  }

  /** Takes the rows and columns that have weight. It leaves the running total of B in FORWARD. */
  fn loadProblem() {
    let rows = spanOf(u.rows);
    let columns = spanOf(u.columns);
    var own = vec4f();
    for (var i = rows.first; i < rows.end; i++) {
      own += vec4f(f32(ruleSource(i).y > 0), 0, ruleSource(i).y, 0);
    }
    for (var k = columns.first; k < columns.end; k++) {
      own += vec4f(0, f32(nodeB(k) > 0), 0, nodeB(k));
    }
    let totals = teamReduce(own, 4);
    var next = vec2i(teamScan(own).xy);
    n = i32(totals.x);
    m = i32(totals.y);
    for (var i = rows.first; i < rows.end; i++) {
      let source = ruleSource(i);
      if (!(source.y > 0)) { continue; }
      putRow(W, next.x, source.x);
      putRow(A, next.x, source.y / totals.z);
      next.x++;
    }
    for (var k = columns.first; k < columns.end; k++) {
      if (!(nodeB(k) > 0)) { continue; }
      put(NODE, next.y, f32(k));
      put(Y, next.y, nodeY(k));
      put(B, next.y, nodeB(k) / totals.w);
      next.y++;
    }
    barrier();
    findFlows(B);
    var ownLighter = 0.0;
    for (var j = lane; j < m; j += THREADS) { ownLighter += f32(at(FORWARD, j) < 0.5); }
    median = i32(teamSum(ownLighter));
  }

  fn column(j: i32) -> Column {
    return Column(at(Y, j), at(START, j), at(CORRECTION, j));
  }

  const NO_VECTOR = -1;

  /** Σ_i a_i Π_ij, times vector_j − (Π vector)_i if there is a vector. Few columns share threads. */
  fn sumColumns(vector: i32, sums: i32) {
    barrier();
    let helpers = max(1, THREADS / m);
    for (var task = lane; task < m * helpers; task += THREADS) {
      let j = task % m;
      let own = column(j);
      var total = 0.0;
      for (var first = task / m; first < n; first += BLOCK * helpers) {
        var block = 0.0;
        for (var i = first; i < min(n, first + BLOCK * helpers); i += helpers) {
          let pivot = i32(ofRow(PIVOT, i));
          var mass = ofRow(A, i) * ofRow(SCALE, i) * odds(ofRow(W, i), own, column(pivot));
          if (vector != NO_VECTOR) { mass *= (at(vector, j) - at(vector, pivot)) - ofRow(PER_ROW, i); }
          block += mass;
        }
        total += block;
      }
      if (helpers == 1) { put(sums, j, total); } else { offered[task].x = total; }
    }
    workgroupBarrier();
    if (helpers > 1 && lane < m) {
      var total = 0.0;
      for (var task = lane; task < m * helpers; task += m) { total += offered[task].x; }
      put(sums, lane, total);
    }
    barrier();
    passes += 2;
  }

  /** Normalises the rows at the present τ, and sets C. */
  fn evaluate() {
    barrier();
    for (var i = lane; i < n; i += THREADS) {
      let position = ofRow(W, i);
      let best = findPivot(position, m);
      let pivot = column(best);
      var total = 0.0;
      for (var j = 0; j < m; j++) { total += odds(position, column(j), pivot); }
      putRow(PIVOT, i, f32(best));
      putRow(SCALE, i, 1 / total);
    }
    sumColumns(NO_VECTOR, C);
  }

  /** IMAGE = S vector */
  fn multiply(vector: i32) {
    barrier();
    for (var i = lane; i < n; i += THREADS) {
      let position = ofRow(W, i);
      let best = i32(ofRow(PIVOT, i));
      let pivot = column(best);
      let atPivot = at(vector, best);
      var total = 0.0;
      for (var j = 0; j < m; j++) {
        total += odds(position, column(j), pivot) * (at(vector, j) - atPivot);
      }
      putRow(PER_ROW, i, total * ofRow(SCALE, i));
    }
    sumColumns(vector, IMAGE);
  }
`;

const CONJUGATE_GRADIENTS = /* wgsl */ `
  /** Added across every cut, since blocks of Π that do not touch would leave S singular. */
  const MIN_CONDUCTANCE = 1e-9;

  /** What is added to S across cut k, which is none before the first column and after the last. */
  fn added(k: i32) -> f32 {
    if (k < 0 || k >= m - 1) { return 0; }
    return at(ADDED, k) + MIN_CONDUCTANCE * min(at(B, k), at(B, k + 1));
  }

  /** The path that S acts like on smooth vectors: it passes the same current under a unit slope. */
  fn findResistances() {
    multiply(Y);
    findFlows(IMAGE);
    for (var k = lane; k < m - 1; k += THREADS) {
      let gap = max(at(Y, k + 1) - at(Y, k), 1e-9);
      put(RESISTANCE, k, gap / max(abs(flow(k)) + added(k) * gap, 1e-30));
    }
    barrier();
  }

  /** IMAGE = (diag(c)⁻¹ + the inverse of that path) RESIDUAL. Returns their product. */
  fn precondition() -> f32 {
    findFlows(RESIDUAL);
    for (var k = lane; k < m - 1; k += THREADS) { put(IMAGE, k, flow(k) * at(RESISTANCE, k)); }
    barrier();
    // The voltages are added up outwards from the median.
    for (var j = lane; j < m; j += THREADS) {
      put(FORWARD, j, select(0, -at(IMAGE, max(j - 1, 0)), j > median));
      put(BACKWARD, j, select(0, at(IMAGE, j), j < median));
    }
    accumulate();
    var own = 0.0;
    for (var j = lane; j < m; j += THREADS) {
      let diagonal = max(at(C, j) + added(j - 1) + added(j), 1e-30);
      put(IMAGE, j, at(RESIDUAL, j) / diagonal + (at(FORWARD, j) + at(BACKWARD, j)));
      own += at(RESIDUAL, j) * at(IMAGE, j);
    }
    return teamSum(own);
  }

  /** Solves S x = STEP in place, with the conductances ADDED across the cuts. */
  fn solveSchur(accuracy: f32, maxProducts: i32) {
    var own = vec4f();
    for (var j = lane; j < m; j += THREADS) {
      own = vec4f(own.x + at(STEP, j), max(own.y, abs(at(STEP, j))), 0, 0);
    }
    let found = teamReduce(own, 1);
    let size = max(found.y, 1e-30);
    for (var j = lane; j < m; j += THREADS) {
      // Rounding leaves a component along the null vector, which has no solution.
      put(RESIDUAL, j, (at(STEP, j) - found.x * at(C, j)) / size);
      put(STEP, j, 0);
      put(DIRECTION, j, 0);
    }
    findResistances();

    var energy = 1.0;
    var goal = 0.0;
    for (var products = 0; products < maxProducts; products++) {
      let previous = energy;
      energy = precondition();
      if (products == 0) { goal = accuracy * accuracy * energy; }
      if (agree(!(energy > goal) || passes > u.maxPasses)) { break; }
      for (var j = lane; j < m; j += THREADS) {
        put(DIRECTION, j, at(IMAGE, j) + energy / previous * at(DIRECTION, j));
      }
      multiply(DIRECTION);
      var ownCurvature = 0.0;
      for (var j = lane; j < m; j += THREADS) {
        let here = at(DIRECTION, j);
        let leftward = added(j - 1) * (here - at(DIRECTION, max(j - 1, 0)));
        let rightward = added(j) * (here - at(DIRECTION, min(j + 1, m - 1)));
        put(IMAGE, j, at(IMAGE, j) + leftward + rightward);
        ownCurvature += here * at(IMAGE, j);
      }
      let curvature = teamSum(ownCurvature);
      if (agree(!(curvature > 0))) { break; }
      for (var j = lane; j < m; j += THREADS) {
        put(STEP, j, at(STEP, j) + energy / curvature * at(DIRECTION, j) * size);
        put(RESIDUAL, j, at(RESIDUAL, j) - energy / curvature * at(IMAGE, j));
      }
    }
    barrier();
  }
`;

/** A problem too large for shared memory has its `vectors` in a buffer. */
export function schurSource(memory: Memory): string {
  return [MEMORY[memory], ODDS, VECTORS, PROBLEM, CONJUGATE_GRADIENTS].join('\n');
}
