import { cloudDivergence } from '../../src/numeric/dense/divergence.js';
import { transportGradient } from '../../src/numeric/dense/gradient.js';
import { solveTransport } from '../../src/numeric/dense/solve.js';
import { seededRandom } from '../../src/numeric/random.js';
import { dot, sum } from '../../src/numeric/vectors.js';
import * as wasm from '../../src/numeric/wasm/heap.js';
import { finiteDifferences } from '../support/finite-differences.js';
import { COSTS, hardProblem } from '../support/hard-problems.js';

/** A plan of the form exp((f ⊕ g − C) / ε) that has the right sums is the optimal one. */
function optimalityErrors({ cost, weights, targetWeights }, { plan, f, g, epsilon }) {
  const [a, b] = [weights, targetWeights].map((side) => side.map((weight) => weight / sum(side)));
  const [rowGaps, columnGaps] = [[...a], [...b]];
  let form = 0;
  for (let i = 0, at = 0; i < a.length; i++) {
    for (let j = 0; j < b.length; j++, at++) {
      const expected = a[i] + b[j] > 0 ? Math.exp((f[i] + g[j] - cost[at]) / epsilon) : 0;
      form += Math.abs(plan[at] - expected);
      rowGaps[i] -= plan[at];
      columnGaps[j] -= plan[at];
    }
  }
  return { form, marginals: sum([...rowGaps, ...columnGaps].map(Math.abs)) };
}

function unsolved(solve, firstSeed, count, maxSize, tolerance) {
  const failures = [];
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const { name, problem, epsilon } = hardProblem(seed, maxSize);
    const solution = solve(problem, { epsilon, tolerance });
    const { form, marginals } = optimalityErrors(problem, solution);
    const honest = Math.abs(marginals - solution.marginalError) < 1e-12;
    const finite = [...solution.f, ...solution.g].every(Number.isFinite);
    if (!(form < 1e-6 && marginals <= tolerance && honest && finite)) failures.push(name);
  }
  return failures;
}

describe('solveTransport', () => {
  test.each([
    [400, 8, 1e-5],
    [300, 60, 1e-7],
    [12, 250, 1e-5],
  ])('solves %i hard problems of up to %i points to %d', (count, maxSize, tolerance) => {
    expect(unsolved(solveTransport, 0, count, maxSize, tolerance)).toEqual([]);
  });

  test.each([1198, 2412, 3318, 3929])('does not zigzag between light points (seed %i)', (seed) => {
    const { problem, epsilon } = hardProblem(seed, 60);
    expect(solveTransport(problem, { epsilon, tolerance: 1e-8 }).iterations).toBeLessThan(150);
  });

  test('solves them without WebAssembly', async () => {
    await jest.isolateModulesAsync(async () => {
      const borrowSimdHeap = jest.fn();
      jest.doMock('../../src/numeric/wasm/heap.js', () => ({ ...wasm, borrowSimdHeap }));
      const plain = await import('../../src/numeric/dense/solve.js');
      expect(unsolved(plain.solveTransport, 500, 100, 40, 1e-7)).toEqual([]);
      expect(borrowSimdHeap).toHaveBeenCalled();
    });
  });

  test.each([1e9, 1e30])('keeps clear of pairs that cost %d', (forbidden) => {
    const random = seededRandom(1);
    const group = (k) => (k % 20) % 2;
    const cost = COSTS.uniform(20, 20, random).map((entry, at) =>
      group(at) === group(Math.floor(at / 20)) ? entry : forbidden,
    );
    const problem = { cost, weights: Array(20).fill(1), targetWeights: Array(20).fill(1) };
    const solution = solveTransport(problem, { epsilon: 1e-3 });
    expect(optimalityErrors(problem, solution).marginals).toBeLessThan(1e-5);
    expect(solution.transportCost).toBeLessThan(1);
  });

  test('a near start saves iterations, and a bad one changes nothing', () => {
    const random = seededRandom(2);
    const [weights, targetWeights] = [40, 50].map((length) => Array.from({ length }, random));
    const problem = { cost: COSTS.plane(40, 50, random), weights, targetWeights };
    const near = { ...problem, cost: problem.cost.map((entry) => entry + 1e-3 * random()) };
    const settings = { epsilon: 1e-3, tolerance: 1e-8 };
    const cold = solveTransport(near, settings);
    const warm = solveTransport(near, { ...settings, start: solveTransport(problem, settings) });
    const bad = { f: cold.f.map(() => 1e3 * random()), g: cold.g.map(() => 1e3 * random()) };
    expect(warm.iterations).toBeLessThan(cold.iterations / 2);
    expect(warm.plan).toBeAllClose(cold.plan, 1e-7);
    expect(solveTransport(near, { ...settings, start: bad }).plan).toBeAllClose(cold.plan, 1e-7);
  });
});

describe.each(['plan', 'transportCost', 'value', 'f', 'g'])('the gradient of %s', (output) => {
  function setUp(n, m, epsilon) {
    const random = seededRandom(n);
    const draw = (length) => Float64Array.from({ length }, () => random() + 0.1);
    const problem = { cost: draw(n * m), weights: draw(n), targetWeights: draw(m) };
    const factors = { plan: draw(n * m), f: draw(n), g: draw(m) }[output] ?? 0.7;
    const solve = (changes) =>
      solveTransport(
        { ...problem, ...changes },
        { epsilon, tolerance: epsilon < 1e-4 ? 1e-8 : 1e-13 },
      );
    const loss = (name) => (values) => {
      const result = solve({ [name]: values })[output];
      return typeof result === 'number' ? factors * result : dot(factors, result);
    };
    const gradient = () =>
      transportGradient(problem, solve({}), { [output]: factors }, { defaultEpsilon: !epsilon });
    return { problem, factors, loss, gradient };
  }

  test.each([
    [5, 3, 0.1],
    [3, 6, 0.01],
    [1, 4, 0.1],
    [4, 5, undefined],
    [24, 20, 1e-3],
  ])('matches finite differences at %i × %i, ε = %s', (n, m, epsilon) => {
    const { problem, loss, gradient } = setUp(n, m, epsilon);
    for (const [name, found] of Object.entries(gradient())) {
      const values = problem[name];
      const head = (part) => loss(name)([...part, ...values.slice(30)]);
      expect(found.slice(0, 30)).toBeAllClose(
        finiteDifferences(head, values.slice(0, 30)),
        2e-6,
        1e-5,
      );
    }
  });

  test('matches them at ε = 1e-7, where the plan is a vertex', () => {
    const { problem, loss, gradient } = setUp(6, 5, 1e-7);
    for (const [name, found] of Object.entries(gradient())) {
      expect(found).toBeAllClose(finiteDifferences(loss(name), problem[name], 1e-4), 1e-3);
    }
  });

  test.each([0.2, undefined])('matches them beside zero weights, ε = %s', (epsilon) => {
    const { problem, loss, gradient } = setUp(5, 4, epsilon);
    problem.weights[1] = problem.targetWeights[2] = 0;
    const found = gradient();
    expect(found.cost).toBeAllClose(finiteDifferences(loss('cost'), problem.cost), 2e-6, 1e-5);
    for (const name of ['weights', 'targetWeights']) {
      const values = problem[name];
      values.forEach((weight, k) => {
        // At a zero weight, the slopes of the value and of the potentials are infinite.
        if (weight === 0 && output !== 'plan' && output !== 'transportCost') return;
        const slope = (loss(name)(values.with(k, weight + 1e-7)) - loss(name)(values)) / 1e-7;
        expect(found[name][k]).toBeAllClose(slope, 1e-4, 1e-4);
      });
      expect(found[name].every(Number.isFinite)).toBe(true);
    }
  });
});

test("the divergence reports the worst of its three solves' errors", () => {
  const random = seededRandom(1);
  const cloud = (size) => ({
    points: Float64Array.from({ length: size }, random),
    weights: Array.from({ length: size }, random),
  });
  // A cloud of one point is solved at once, and comes last.
  const { marginalError } = cloudDivergence([cloud(30), cloud(1)], {
    epsilon: 1e-2,
    maxIterations: 1,
  });
  expect(marginalError).toBeGreaterThan(1e-3);
});
