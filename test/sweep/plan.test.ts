import fc from 'fast-check';
import { anchorEnergyPlan } from 'tfjs-ot/sweep';
import { seededRandom, shuffle } from '../../src/numeric/random';
import { anySpace, check, naivePlan, randomSpace, relabel, sum, weightsOf } from './naive';

test('the plan is the average of the monotone plans', () => {
  check([anySpace(9), anySpace(9)], (x, y) => {
    expect(anchorEnergyPlan(x, y)).toBeAllClose(naivePlan(x, y), 1e-12);
  });
});

test('relabelling the points only relabels the plan', () => {
  check([anySpace(25), anySpace(25), fc.nat()], (x, y, seed) => {
    const random = seededRandom(seed);
    const [rows, columns] = [x, y].map(({ cost }) => shuffle([...cost.keys()], random));
    const plan = anchorEnergyPlan(x, y);
    const expected = rows.map((k) => columns.map((l) => plan[k][l]));
    expect(anchorEnergyPlan(relabel(x, rows), relabel(y, columns))).toBeAllClose(expected, 1e-12);
  });
});

test('single points get their rows of the whole plan, which has the right marginals', () => {
  const [x, y] = [randomSpace(1, 150, { ties: true }), randomSpace(2, 131)];
  const plan = anchorEnergyPlan(x, y);
  expect(anchorEnergyPlan(x, y, { points: [149, 3] })).toBeAllClose([plan[149], plan[3]], 1e-14);
  expect(plan.map(sum)).toBeAllClose(weightsOf(x), 1e-13);
  expect(plan[0].map((_, l) => sum(plan.map((row) => row[l])))).toBeAllClose(weightsOf(y), 1e-13);
});

test('a point outside the space is refused', () => {
  const x = randomSpace(1, 3);
  expect(() => anchorEnergyPlan(x, x, { points: [0, 3] })).toThrow(
    /points\[1\] must be.*< 3, not 3/,
  );
  expect(() => anchorEnergyPlan(x, x, { points: 1 })).toThrow(/points must be an array/);
});
