import fc from 'fast-check';
import { fromPoints } from 'tfjs-ot/spaces';
import {
  anchorEnergy,
  anchorEnergyPlan,
  anchorWasserstein,
  gromovWasserstein,
} from 'tfjs-ot/sweep';
import cases from '../fixtures/anchor.json';
import {
  anySpace,
  check,
  mapCosts,
  naiveCosts,
  productPlan,
  randomSpace,
  relabel,
  sum,
  weightsOf,
} from './naive';

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => warn.mockRestore());

const overPlan = (plan, term) =>
  sum(plan.flatMap((row, i) => row.map((mass, k) => mass && mass * term(i, k))));

describe.each([
  ['anchor', anchorWasserstein],
  ['gromov', gromovWasserstein],
])('%s Wasserstein', (name, solve) => {
  const asPot = (x, y) => (name === 'gromov' ? { initialPlan: productPlan(x, y) } : {});

  test.each(cases)('agrees with POT (%#)', ({ first, second, [name]: { epsilon, plan, cost } }) => {
    const result = solve(first, second, { epsilon, tolerance: 1e-9, ...asPot(first, second) });
    expect(result.plan).toBeAllClose(plan, 1e-6);
    expect(result.transportCost).toBeAllClose(cost, 1e-7);
    const entropy = overPlan(plan, (i, k) => Math.log(plan[i][k]) - 1);
    expect(result.value).toBeAllClose(cost + epsilon * entropy, 1e-7);
  });

  test('its own ε follows the scale of the costs, and ignores their offset', () => {
    const { first, second } = cases[1];
    const [x, y] = [first, second].map((space) => mapCosts(space, (c) => 1e3 * c + 1e7));
    expect(solve(x, y).plan).toBeAllClose(solve(first, second).plan, 1e-4);
  });

  test('converges on ties, zero weights, single points and asymmetric costs', () => {
    check([anySpace(12), anySpace(12)], (x, y) => {
      const { plan, marginalError } = solve(x, y);
      expect(marginalError).toBeLessThanOrEqual(1e-5);
      expect(plan.map(sum)).toBeAllClose(weightsOf(x), 1e-5);
    });
    expect(warn).not.toHaveBeenCalled();
  });

  test('recovers a relabelling at a tiny ε', () => {
    const x = fromPoints(randomSpace(1, 40).cost.map((row) => row.slice(0, 2)));
    const order = x.indices.map((i) => (7 * i + 3) % 40);
    const { plan, transportCost } = solve(relabel(x, order), x, { epsilon: 1e-6 });
    expect(plan.map((row) => row.indexOf(Math.max(...row)))).toEqual(order);
    expect(transportCost).toBeAllClose(0, 1e-5);
  });

  test('refuses a bad ε, and warns when it stops short', () => {
    const { first, second } = cases[0];
    expect(() => solve(first, second, { epsilon: -1 })).toThrow(
      /epsilon must be a finite number ≥ 0/,
    );
    solve(first, second, { epsilon: 1e-3, maxIterations: 1, ...asPot(first, second) });
    expect(warn.mock.calls[0][0]).toMatch(/Raise maxIterations/);
  });
});

test('anchor Wasserstein pays the naive cost of its plan', () => {
  check([anySpace(10), anySpace(10), fc.integer({ min: 1, max: 4 })], (x, y, p) => {
    const { plan, transportCost } = anchorWasserstein(x, y, { p });
    const costs = naiveCosts(x, y, p);
    expect(transportCost).toBeAllClose(
      overPlan(plan, (i, k) => costs[i][k]),
      1e-9,
      1e-9,
    );
  });
});

test('Gromov–Wasserstein pays the naive distortion of its plan', () => {
  check(
    [anySpace(7), anySpace(7)],
    (x, y) => {
      const { plan, transportCost } = gromovWasserstein(x, y, { tolerance: 1e-8 });
      const distortion = overPlan(plan, (i, k) =>
        overPlan(plan, (j, l) => (x.cost[i][j] - y.cost[k][l]) ** 2),
      );
      expect(transportCost).toBeAllClose(distortion, 1e-6);
    },
    25,
  );
});

test.each([anchorEnergy, anchorEnergyPlan, anchorWasserstein, gromovWasserstein])(
  'robust %p ignores an increasing transformation',
  (compare) => {
    check(
      [anySpace(8), anySpace(8)],
      (x, y) => {
        const bent = [mapCosts(x, Math.exp), mapCosts(y, (c) => c ** 3 - 5)];
        expect(compare(...bent, { robust: true })).toEqual(compare(x, y, { robust: true }));
      },
      10,
    );
  },
);
