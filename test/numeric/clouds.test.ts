// The divergence and the map on typed arrays, where finite differences have float64.
import { cloudDivergence } from '../../src/numeric/dense/divergence.js';
import { exactMapGradient, solveExactMap } from '../../src/numeric/dense/exact-map.js';
import { mapGradient, solveMap } from '../../src/numeric/dense/map.js';
import { seededRandom } from '../../src/numeric/random.js';
import { dot, largestMagnitude } from '../../src/numeric/vectors.js';
import { finiteDifferences } from '../support/finite-differences.js';

function randomMap(n, m, dimensions = 2) {
  const random = seededRandom(n);
  const draw = (length) => Float64Array.from({ length }, () => random() + 0.2);
  const [sources, targets] = [n, m].map((size) => ({
    points: draw(size * dimensions),
    weights: draw(size),
  }));
  const map = { sources, targets, at: draw(n * dimensions), values: draw(m * 3) };
  return { map, upstream: draw(n * 3).map((entry) => entry - 0.7) };
}

/** Moves `values` in place. Balanced gradients for weights are for their shares, up to a constant. */
function expectSlopes(found, values, loss, areShares = false) {
  const saved = values.slice();
  const slopes = finiteDifferences((moved) => (values.set(moved), loss()), saved, 1e-5);
  values.set(saved);
  const total = saved.reduce((x, y) => x + y);
  const mean = dot(found, saved) / total;
  expect(areShares ? found.map((entry) => (entry - mean) / total) : found).toBeAllClose(
    slopes,
    2e-6,
    1e-5,
  );
}

describe.each([
  { epsilon: 0.05 },
  { epsilon: 0.1, metric: 'euclidean' },
  { epsilon: 0.05, marginalPenalty: [0.4, 0.4] },
  { epsilon: 0.1, metric: 'euclidean', marginalPenalty: [Infinity, 1] },
  { epsilon: 0 },
  { epsilon: 0, metric: 'euclidean' },
])('finite differences, %j', (given) => {
  const settings = { ...given, tolerance: 1e-13, atSources: given.epsilon === 0 };
  const isBalanced = !given.marginalPenalty;

  test.each([
    [5, 4],
    [3, 6],
  ])('match the divergence at %i × %i', (n, m) => {
    const { sources, targets } = randomMap(n, m).map;
    const solve = () => cloudDivergence([sources, targets], settings);
    const loss = () => solve().divergence;
    solve().gradients.forEach(({ points, weights }, side) => {
      expectSlopes(points, [sources, targets][side].points, loss);
      expectSlopes(weights, [sources, targets][side].weights, loss, isBalanced);
    });
  });

  test.each([
    [5, 4],
    [3, 6],
  ])('match the map at %i × %i', (n, m) => {
    const { map, upstream } = randomMap(n, m);
    const isExact = given.epsilon === 0;
    const solve = () =>
      (isExact ? solveExactMap : solveMap)(map, settings, new Float64Array(3 * n));
    const loss = () => dot(solve().mapped, upstream);
    const found = (isExact ? exactMapGradient : mapGradient)(map, settings, solve(), upstream);
    expectSlopes(found.at, map.at, loss);
    expectSlopes(found.values, map.values, loss);
    for (const side of ['sources', 'targets']) {
      expectSlopes(found[side].points, map[side].points, loss);
      expectSlopes(found[side].weights, map[side].weights, loss, isBalanced && !isExact);
    }
  });
});

/** The solver's modules, with every cloud's budget held to `budget` and WebAssembly on or off. */
async function loadSolver({ budget, hasWasm = true }) {
  let loaded;
  await jest.isolateModulesAsync(async () => {
    const heap = jest.requireActual('../../src/numeric/wasm/heap.js');
    jest.doMock('../../src/numeric/wasm/heap.js', () =>
      hasWasm ? heap : { ...heap, borrowSimdHeap: () => undefined },
    );
    const costs = jest.requireActual('../../src/numeric/dense/cloud-cost.js');
    class CloudCost extends costs.CloudCost {
      budget = budget;
      select(...picked) {
        return Object.assign(super.select(...picked), { budget });
      }
    }
    jest.doMock('../../src/numeric/dense/cloud-cost.js', () => ({ ...costs, CloudCost }));
    loaded = {
      ...(await import('../../src/numeric/dense/divergence.js')),
      ...(await import('../../src/numeric/dense/map.js')),
    };
  });
  return loaded;
}

test.each([
  ['held in float32', { budget: Infinity }, { epsilon: 0.02 }, 3],
  ['held with its cost', { budget: Infinity }, { epsilon: 0.1, metric: 'euclidean' }, 20],
  ['recomputed', { budget: 0 }, { epsilon: 0.02 }, 3],
  ['recomputed under a penalty', { budget: 0 }, { epsilon: 0.02, marginalPenalty: [1, 2] }, 3],
  [
    'recomputed without WebAssembly',
    { budget: 0, hasWasm: false },
    { epsilon: 0.1, metric: 'euclidean' },
    2,
  ],
  ['sparse', { budget: 60000 }, { epsilon: 5e-4 }, 2],
])('a kernel that is %s gives the results of float64', async (_, limits, settings, dimensions) => {
  const { map, upstream } = randomMap(150, 131, dimensions);
  const resultsOf = (solver, tolerance) => {
    const own = { ...settings, tolerance };
    const { divergence, gradients } = solver.cloudDivergence([map.sources, map.targets], own);
    const solution = solver.solveMap(map, own, new Float64Array(upstream.length));
    const { sources, targets, at } = solver.mapGradient(map, own, solution, upstream);
    return [
      [divergence],
      solution.mapped,
      at,
      ...[...gradients, sources, targets].map(({ points }) => points),
    ];
  };
  const found = resultsOf(await loadSolver(limits), 1e-5);
  resultsOf({ cloudDivergence, solveMap, mapGradient }, 1e-10).forEach((expected, k) =>
    expect(found[k]).toBeAllClose(expected, 2e-3 * largestMagnitude(expected)),
  );
});
