import { ExactSolver, solveExact } from '../../src/numeric/exact/solve';
import { seededRandom } from '../../src/numeric/random';
import cases from '../fixtures/exact.json';

const random = seededRandom(1);
const below = (limit) => Math.floor(limit * random());
const list = (length, entry) => Array.from({ length }, entry);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const solve = (rows, weights = rows.map(() => 1), targetWeights = rows[0].map(() => 1)) =>
  solveExact({ cost: rows.flat(), weights, targetWeights });

/** A feasible plan and feasible potentials that are tight on it prove each other optimal. */
function expectOptimal(problem, { plan, f, g, value } = solveExact(problem)) {
  const { cost } = problem;
  const [a, b] = [problem.weights, problem.targetWeights].map((w) => w.map((x) => x / sum(w)));
  const scale = Math.max(1, ...cost.filter((_, at) => plan[at] > 0).map(Math.abs));
  const errors = [...a, ...b];
  let violation = 0;
  cost.forEach((entry, at) => {
    const [i, j] = [Math.floor(at / b.length), at % b.length];
    errors[i] -= plan[at];
    errors[a.length + j] -= plan[at];
    const slack = (entry - f[i] - g[j]) / scale;
    if (a[i] || b[j]) violation = Math.max(violation, plan[at] ? Math.abs(slack) : -slack);
  });
  expect(Math.max(violation, ...errors.map(Math.abs))).toBeLessThan(1e-11);
  expect(plan.every((mass) => mass >= 0) && [...f, ...g].every(Number.isFinite)).toBe(true);
  const halves = [sum(a.map((x, i) => x * f[i])), sum(b.map((x, j) => x * g[j]))];
  expect(halves).toBeAllClose([value / 2, value / 2], 1e-11 * scale);
}

const WEIGHTS = [() => 1, random, () => below(3), () => 10 ** (-20 * random())];
const weightsOf = (length, kind) => [1, ...list(length - 1, WEIGHTS[kind % WEIGHTS.length])];

test.each(cases.transport)('agrees with POT (%#)', ({ cost, weights, targetWeights, plan }) => {
  expect(solve(cost, weights, targetWeights).plan).toBeAllClose(plan.flat(), 1e-13);
});

test.each([
  ['signed', () => random() - 0.5],
  ['equal', () => 0.1],
  ['tied', () => below(4) / 10],
  ['huge and small', () => (random() < 0.4 ? 1e30 : random())],
  ['widely spread', () => 10 ** (40 * random() - 20)],
  ['offset', () => 1e9 + random()],
])('is optimal on %s costs', (_, entry) => {
  for (let trial = 0; trial < 60; trial++) {
    const [n, m] = [1 + below(20), 1 + below(20)];
    const [weights, targetWeights] = [weightsOf(n, trial), weightsOf(m, trial)];
    expectOptimal({ cost: list(n * m, entry), weights, targetWeights });
  }
});

test.each([Infinity, 1e30, Number.MAX_VALUE])('keeps blocks apart that %p separates', (wall) => {
  const blocks = list(2, () => list(8, () => list(8, random)));
  const walls = list(8, () => wall);
  const rows = [
    ...blocks[0].map((row) => [...row, ...walls]),
    ...blocks[1].map((row) => [...walls, ...row]),
  ];
  expect(solve(rows).value).toBeAllClose(sum(blocks.map((block) => solve(block).value)) / 2, 1e-13);
});

test("with forbidden pairs, it finds the optimum whenever Hall's condition holds", () => {
  const outcomes = new Set();
  for (let trial = 0; trial < 200; trial++) {
    const [n, m] = [1 + below(6), 1 + below(6)];
    const [a, b] = [weightsOf(n, 2), weightsOf(m, 2)];
    const cost = list(n * m, () => (random() < 0.35 ? Infinity : below(9)));
    const isFeasible = list(2 ** n, (_, set) => {
      const inSet = (i) => (set >> i) & 1;
      const reached = b.filter((_, j) => a.some((_, i) => inSet(i) && cost[i * m + j] < Infinity));
      return sum(a.filter((_, i) => inSet(i))) * sum(b) <= sum(reached) * sum(a);
    }).every(Boolean);
    const problem = { cost, weights: a, targetWeights: b };
    if (isFeasible) expectOptimal(problem);
    else expect(() => solveExact(problem)).toThrow(/no feasible plan.*(source|target) \d/);
    outcomes.add(isFeasible);
  }
  expect(outcomes.size).toBe(2);
});

test('names the points that cannot be served', () => {
  const rows = [
    [1, Infinity],
    [1, Infinity],
  ];
  expect(() => solve(rows)).toThrow('sinkhorn: there is no feasible plan: target 1 has weight');
  rows[0][1] = 1;
  expect(() => solve(rows, [1, 3])).toThrow(/source 1 with weight to send and target 1 short/);
});

test('weights that are feasible but for float32 rounding are accepted, and the error reported', () => {
  const rows = [
    [1, Infinity],
    [Infinity, 1],
  ];
  const { marginalError } = solve(rows, [Math.fround(0.1), Math.fround(0.9)], [1, 9]);
  expect(marginalError).toBeGreaterThan(0);
  expect(marginalError).toBeLessThan(1e-7);
});

test.each([
  ['equal', () => 0.1],
  ['additive', (i, j) => i / 7 + j / 3],
  ['tied', (i, j) => Math.abs((i % 17) - (j % 13)) / 10],
  ['product', (i, j) => i * j],
])('%s costs take fewer pivots than half their entries', (_, entry) => {
  const n = 150;
  const { iterations } = solve(list(n, (_, i) => list(n, (_, j) => entry(i, j))));
  expect(iterations).toBeLessThan((n * n) / 2);
});

test('a solver that keeps its basis finds the same minimum in fewer pivots', () => {
  const [weights, targetWeights] = [weightsOf(40, 1), weightsOf(50, 1)];
  const solver = new ExactSolver('test', weights, targetWeights);
  const first = list(40 * 50, random);
  solver.solve(first);
  const before = solver.pivots;
  const cost = first.map((entry) => entry + 0.01 * random());
  const { sources, targets, masses } = solver.solve(cost);
  const cold = solveExact({ cost, weights, targetWeights });
  const value = sum(masses.map((mass, k) => mass * cost[sources[k] * 50 + targets[k]]));
  expect(value).toBeAllClose(cold.value, 1e-14);
  expect(solver.pivots - before).toBeLessThan(cold.iterations / 3);
});
