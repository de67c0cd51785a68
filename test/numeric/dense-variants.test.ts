// The dense solver under a penalty, with forbidden pairs, at ε = 0 and in float32.
import { transportGradient } from '../../src/numeric/dense/gradient.js';
import { solveTransport, solveTransportInto } from '../../src/numeric/dense/solve.js';
import { seededRandom } from '../../src/numeric/random.js';
import { absoluteDifference, dot, sum } from '../../src/numeric/vectors.js';
import { finiteDifferences } from '../support/finite-differences.js';
import { COSTS, hardProblem } from '../support/hard-problems.js';

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

/** How far the plan is from exp((f ⊕ g − C) / ε), and its sums from a exp(−f / ρ), over its mass. */
function optimalityError({ cost, weights, targetWeights }, { plan, f, g, epsilon }, penalties) {
  const rowGaps = f.map((entry, i) => weights[i] * Math.exp(-entry / penalties[0]));
  const columnGaps = g.map((entry, j) => targetWeights[j] * Math.exp(-entry / penalties[1]));
  let error = 0;
  plan.forEach((mass, at) => {
    const [i, j] = [Math.floor(at / g.length), at % g.length];
    if (weights[i] > 0 && targetWeights[j] > 0) {
      error += Math.abs(mass - Math.exp((f[i] + g[j] - cost[at]) / epsilon));
    }
    rowGaps[i] -= mass;
    columnGaps[j] -= mass;
  });
  const gaps = [
    ...rowGaps.filter((_, i) => weights[i]),
    ...columnGaps.filter((_, j) => targetWeights[j]),
  ];
  return (error + sum(gaps.map(Math.abs))) / (sum(plan) + 1e-30);
}

test('hard problems under a penalty meet the conditions of optimality', () => {
  const failures = seeds(400).flatMap((seed) => {
    const { name, problem, epsilon } = hardProblem(seed, 20);
    // A negative cost would create more mass than a number can hold.
    problem.cost = problem.cost.map(Math.abs);
    const penalty = epsilon * 10 ** ((seed % 9) - 2);
    const marginalPenalty = [
      [penalty, penalty],
      [Infinity, penalty],
      [penalty, 5 * penalty],
      [penalty, Infinity],
    ][seed % 4];
    const solution = solveTransport(problem, { epsilon, marginalPenalty });
    const error = optimalityError(problem, solution, marginalPenalty);
    return error < 2e-5 ? [] : [`${name}: ${error}`];
  });
  expect(failures).toEqual([]);
});

test('forbidden pairs are refused just when the linear programme has no plan', () => {
  const outcome = (problem, epsilon) => {
    try {
      return solveTransport(problem, { epsilon }).marginalError <= 1e-5 ? 'solved' : 'short';
    } catch (error) {
      return error.message.includes('no feasible plan') ? 'refused' : error.message;
    }
  };
  const exact = [];
  const failures = seeds(400).flatMap((seed) => {
    const { name, problem, epsilon } = hardProblem(seed, 12);
    const random = seededRandom(seed + 1);
    const whole = (weights) => weights.map((weight) => Math.ceil(3 * weight));
    const cost = problem.cost.map((entry) => (random() < 0.35 ? Infinity : entry));
    const masked = {
      cost,
      weights: whole(problem.weights),
      targetWeights: whole(problem.targetWeights),
    };
    exact.push(outcome(masked, 0));
    const found = outcome(masked, epsilon);
    return found === exact.at(-1) ? [] : [`${name}: ${found}`];
  });
  expect(failures).toEqual([]);
  expect(new Set(exact)).toEqual(new Set(['solved', 'refused']));
});

test('float32 work gives the plan of float64', () => {
  const failures = Object.entries(COSTS).flatMap(([name, makeCost], seed) => {
    const random = seededRandom(seed);
    const [weights, targetWeights] = [130, 141].map((length) => Array.from({ length }, random));
    const problem = { cost: Float32Array.from(makeCost(130, 141, random)), weights, targetWeights };
    const scale = sum(problem.cost.map(Math.abs)) / problem.cost.length;
    return [1, 0.01].flatMap((share) => {
      const marginalPenalty = seed % 2 ? [scale, scale] : undefined;
      const settings = { epsilon: share * scale, marginalPenalty };
      const single = solveTransportInto(new Float32Array(130 * 141), problem, settings);
      const { plan } = solveTransport(problem, { ...settings, tolerance: 1e-9 });
      const error = absoluteDifference(single.plan, plan) / sum(plan);
      return error < 2e-4 && single.marginalError <= 1e-5 ? [] : [`${name}, ${share}: ${error}`];
    });
  });
  expect(failures).toEqual([]);
});

describe.each(['plan', 'transportCost', 'value', 'f', 'g'])('the gradient of %s', (output) => {
  test.each([
    { epsilon: 0.1, marginalPenalty: [0.5, 2] },
    { epsilon: 0.02, marginalPenalty: [Infinity, 0.3] },
    { epsilon: 0.1, marginalPenalty: [30, 30], forbids: true },
    { marginalPenalty: [1, Infinity], forbids: true },
    { forbids: true },
    { epsilon: 0 },
    { epsilon: 0, forbids: true },
  ])('matches finite differences: %j', ({ forbids, ...settings }) => {
    for (const [n, m] of [
      [5, 4],
      [4, 6],
    ]) {
      const random = seededRandom(n);
      const draw = (length) => Float64Array.from({ length }, () => random() + 0.5);
      const problem = { cost: draw(n * m), weights: draw(n), targetWeights: draw(m) };
      if (forbids) problem.cost[1] = problem.cost[2 * m + 2] = Infinity;
      const factors = { plan: draw(n * m), f: draw(n), g: draw(m) }[output] ?? 0.7;
      const solve = (changes) =>
        solveTransport({ ...problem, ...changes }, { ...settings, tolerance: 1e-13 });
      const gradient = transportGradient(
        problem,
        solve({}),
        { [output]: factors },
        { ...settings, defaultEpsilon: settings.epsilon === undefined },
      );
      for (const [name, found] of Object.entries(gradient)) {
        const loss = (values) => {
          const result = solve({ [name]: values })[output];
          return typeof result === 'number' ? factors * result : dot(factors, result);
        };
        expect(found).toBeAllClose(finiteDifferences(loss, problem[name], 1e-5), 2e-6, 1e-5);
      }
    }
  });
});
