import { pairwiseDistances } from 'tfjs-ot/node';
import { anchorWasserstein, assignment, gromovWasserstein } from 'tfjs-ot/sweep';
import cases from '../fixtures/exact.json';
import {
  anySpace,
  check,
  naiveCosts,
  productPlan,
  randomSpace,
  relabel,
  sum,
  weightsOf,
} from './naive';

const exact = { epsilon: 0 };
const overPlan = (plan, term) =>
  sum(plan.flatMap((row, i) => row.map((mass, k) => mass && mass * term(i, k))));

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => warn.mockRestore());

test.each(cases.gromov)(
  'Gromov–Wasserstein agrees with POT from its start, and does no worse from its own (%#)',
  ({ first, second, plan, value }) => {
    const initialPlan = productPlan(first, second);
    const result = gromovWasserstein(first, second, { ...exact, initialPlan });
    expect(gromovWasserstein(first, second, exact).value).toBeLessThanOrEqual(value + 1e-10);
    expect(result.plan).toBeAllClose(plan, 1e-9);
    expect([result.transportCost, result.value]).toBeAllClose([value, value], 1e-10);
  },
);

test('Gromov–Wasserstein pays the distortion of a feasible plan, and no less than the bound', () => {
  check([anySpace(9), anySpace(9)], (x, y) => {
    const { plan, transportCost, marginalError } = gromovWasserstein(x, y, exact);
    const distortion = overPlan(plan, (i, k) =>
      overPlan(plan, (j, l) => (x.cost[i][j] - y.cost[k][l]) ** 2),
    );
    expect(transportCost).toBeAllClose(distortion, 1e-10);
    expect(plan.map(sum)).toBeAllClose(weightsOf(x), 1e-12);
    expect(marginalError).toBeLessThan(1e-12);
    const bound = anchorWasserstein(x, y, { ...exact, p: 2 }).transportCost;
    expect(bound).toBeLessThanOrEqual(transportCost + 1e-10);
  });
  expect(warn).not.toHaveBeenCalled();
});

test('anchor Wasserstein between equal sizes is the best matching of the naive costs', () => {
  const [x, y] = [randomSpace(1, 12), randomSpace(2, 12)];
  const { cost } = assignment(naiveCosts(x, y, 2));
  expect(anchorWasserstein(x, y, { ...exact, p: 2 }).value).toBeAllClose(cost / 12, 1e-12);
});

test.each([anchorWasserstein, gromovWasserstein])('%p recovers a relabelling', (solve) => {
  const x = { cost: cases.gromov[1].second.cost };
  const order = x.cost.map((_, i) => (7 * i + 3) % 50);
  const { plan, transportCost } = solve(relabel(x, order), x, exact);
  expect(plan.map((row) => row.findIndex((mass) => mass > 0))).toEqual(order);
  expect(transportCost).toBeAllClose(0, 1e-12);
});

test.each([
  ['aw', anchorWasserstein],
  ['gw', gromovWasserstein],
])('pairwiseDistances takes ε = 0 for %s', async (distance, solve) => {
  const { first, second } = cases.gromov[0];
  const distances = await pairwiseDistances([first, second], { distance, ...exact });
  expect(distances[0][1]).toBe(solve(first, second, exact).transportCost);
});

test('Gromov–Wasserstein warns when it stops short', () => {
  const { first, second } = cases.gromov[1];
  gromovWasserstein(first, second, {
    ...exact,
    maxIterations: 1,
    initialPlan: productPlan(first, second),
  });
  expect(warn.mock.calls[0][0]).toMatch(/still falling.*Raise maxIterations/);
});
