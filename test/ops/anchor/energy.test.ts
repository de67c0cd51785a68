import * as tf from '@tensorflow/tfjs';
import { anchorEnergy, anchorEnergyPlan } from 'tfjs-ot';
import { describeOnBackends, expectNoLeak } from '../../support/backends';
import { finiteDifferences } from '../../support/finite-differences';
import { naiveEnergy, naivePlan, randomSpace, relabel, withCosts } from '../../sweep/naive';

describeOnBackends('anchorEnergy', () => {
  const y = randomSpace(2, 4);

  test.each([
    [1, false],
    [1, true],
    [2, false],
    [2, true],
    [3, true],
    [4, true],
  ])('p = %d, weighted: %s, has the gradients of the naive sum', (p, weighted) => {
    const x = randomSpace(1, 6, { weighted });
    const { value, grads } = tf.valueAndGrads((c, d) =>
      anchorEnergy({ cost: c, weights: x.weights && tf.tensor(x.weights) }, d, { p }).mul(3),
    )([tf.tensor(x.cost), tf.tensor(y.cost)]);
    expect(value).toBeAllClose(3 * naiveEnergy(x, y, p), 1e-5, 1e-5);
    const byFirst = (flat) => 3 * naiveEnergy(withCosts(x, flat), y, p);
    const bySecond = (flat) => 3 * naiveEnergy(x, withCosts(y, flat), p);
    expect(grads[0]).toBeAllClose(finiteDifferences(byFirst, x.cost.flat()), 1e-5, 1e-4);
    expect(grads[1]).toBeAllClose(finiteDifferences(bySecond, y.cost.flat()), 1e-5, 1e-4);
  });

  test("past the sweep's powers, the gradient still follows the naive sum", () => {
    const x = randomSpace(1, 3);
    const expected = finiteDifferences(
      (flat) => naiveEnergy(x, withCosts(y, flat), 17),
      y.cost.flat(),
    );
    const gradient = tf.grad((c) => anchorEnergy(x, c, { p: 17 }))(tf.tensor(y.cost));
    expect(gradient).toBeAllClose(expected, 1e-5 * Math.max(...expected.map(Math.abs)));
  });

  test('tied costs share their gradient, whatever the order of the points', () => {
    const x = randomSpace(3, 6, { ties: true });
    const order = [4, 2, 5, 0, 3, 1];
    const gradient = ({ cost }) =>
      tf
        .grad((c) => anchorEnergy(y, c))(tf.tensor(cost))
        .arraySync();
    expect(gradient(relabel(x, order))).toBeAllClose(
      relabel({ cost: gradient(x) }, order).cost,
      1e-7,
    );
  });

  test('the gradient is zero at the minimum, and for ranks', () => {
    const cost = tf.tensor(y.cost);
    expect(tf.grad((c) => anchorEnergy(c, cost.clone()))(cost)).toBeAllClose(
      tf.zeros([4, 4]),
      1e-12,
    );
    const robust = (c) => anchorEnergy(c, randomSpace(1, 3), { robust: true });
    expect(tf.grad(robust)(cost)).toBeAllClose(tf.zeros([4, 4]), 0);
  });

  test('the plan is a tensor, and integer costs are read', () => {
    const x = randomSpace(1, 5, { ties: true });
    const plan = anchorEnergyPlan(tf.tensor(x.cost, [5, 5], 'int32'), y);
    expect(plan.shape).toEqual([5, 4]);
    expect(plan).toBeAllClose(naivePlan(x, y), 1e-7);
  });

  test('nothing leaks, even on an error', () => {
    const cost = tf.tensor(y.cost);
    expectNoLeak(() => [anchorEnergy(cost, y), anchorEnergyPlan(cost, y)]);
    expectNoLeak(() => tf.grad((c) => anchorEnergy(c, c))(cost));
    expectNoLeak(() => expect(() => anchorEnergy(cost, [[NaN]])).toThrow(/second\[0, 0\] is NaN/));
    expectNoLeak(() => expect(() => anchorEnergy(cost, [[1e60]])).toThrow(/overflows/));
  });
});
