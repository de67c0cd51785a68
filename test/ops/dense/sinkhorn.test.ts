import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { sinkhorn, sinkhornDivergence } from 'tfjs-ot';
import pot from '../../fixtures/sinkhorn.json';
import { describeOnBackends, expectNoLeak } from '../../support/backends.js';
import { finiteDifferences } from '../../support/finite-differences.js';

function expectGradients(loss, points, step, tolerance) {
  const tensors = points.map((point) => tf.tensor(point));
  tf.grads(loss)(tensors).forEach((gradient, k) => {
    const moved = (values) =>
      loss(...tensors.with(k, tf.tensor(values, tensors[k].shape))).dataSync()[0];
    expect(gradient).toBeAllClose(finiteDifferences(moved, tensors[k].dataSync(), step), tolerance);
  });
  expectNoLeak(() => tf.grads(loss)(tensors));
  expectNoLeak(() => tf.tidy(() => loss(...tensors)));
}

describeOnBackends('sinkhorn', () => {
  const [small] = pot.problems;

  test.each(pot.problems)('agrees with POT at ε = $epsilon', (expected) => {
    const { cost, weights, targetWeights, epsilon } = expected;
    const result = sinkhorn(cost, { weights, targetWeights, epsilon, tolerance: 1e-8 });
    for (const name of ['plan', 'transportCost', 'value']) {
      expect(result[name]).toBeAllClose(expected[name], 1e-7);
    }
    const gibbs = result.f.expandDims(1).add(result.g).sub(cost).div(epsilon).exp();
    expect(gibbs).toBeAllClose(expected.plan, 1e-5);
  });

  test.each(pot.exact)(
    'reaches the linear programme at ε = 1e-7',
    ({ cost, transportCost, ...sides }) => {
      const result = sinkhorn(cost, { ...sides, epsilon: 1e-7 });
      expect(result.transportCost).toBeAllClose(transportCost, 1e-5);
      expect(result.marginalError).toBeAllClose(0, 1e-5);
    },
  );

  test('solves each problem of a batch on its own, with its own default ε', () => {
    const costs = tf
      .randomUniform([2, 3, 4, 5], 0, 1, 'float32', 1)
      .mul(tf.range(1, 4).reshape([3, 1, 1]));
    const weights = tf.randomUniform([2, 3, 4], 0, 1, 'float32', 2);
    const targetWeights = [1, 2, 3, 4, 5];
    const batch = sinkhorn(costs, { weights, targetWeights });
    const alone = sinkhorn(costs.arraySync()[1][2], {
      weights: weights.arraySync()[1][2],
      targetWeights,
    });
    for (const [name, tensor] of Object.entries(alone)) {
      expect(batch[name].shape).toEqual([2, 3, ...tensor.shape]);
      expect(batch[name].arraySync()[1][2]).toBeAllClose(tensor, 1e-6);
    }
  });

  test('the default ε ignores the unit and the offset of the cost', () => {
    const { plan } = sinkhorn(small.cost);
    for (const [scale, offset] of [
      [1e-25, 0],
      [1e25, 0],
      [1, -100],
    ]) {
      expect(sinkhorn(tf.mul(small.cost, scale).add(offset)).plan).toBeAllClose(plan, 1e-5);
    }
    expect(sinkhorn(tf.fill([2, 3], 0.1)).plan).toBeAllClose(Array(6).fill(1 / 6));
  });

  test('a zero weight removes its point, whatever that costs', () => {
    const padded = [...small.cost.map((row) => [...row, -1e30]), [1e30, 0, 0, 0]];
    const result = sinkhorn(padded, { weights: [1, 1, 1, 1, 1, 0], targetWeights: [1, 1, 1, 0] });
    const { plan, value } = sinkhorn(small.cost);
    expect(result.plan).toBeAllClose(
      plan.pad([
        [0, 1],
        [0, 1],
      ]),
      1e-7,
    );
    expect(result.value).toBeAllClose(value, 1e-7);
    expect([...result.f.dataSync(), ...result.g.dataSync()].every(Number.isFinite)).toBe(true);
  });

  test('takes integer tensors and a single point', () => {
    const targetWeights = tf.tensor([1, 3], [2], 'int32');
    const result = sinkhorn(tf.tensor([[2, 6]], [1, 2], 'int32'), { targetWeights });
    expect(result.plan).toBeAllClose([0.25, 0.75]);
    expect(result.transportCost).toBeAllClose(5);
    expect(sinkhorn([[3]]).plan).toBeAllClose([1]);
  });

  test('keeps the smallest entries of the plan that float32 can hold', () => {
    const { plan } = sinkhorn(tf.sub(1, tf.eye(20)), { epsilon: 1 / 70 });
    expect(plan.dataSync()[1]).toBeAllClose(Math.exp(-70) / 20, 0, 1e-5);
  });

  test.each([0.2, undefined])('has the gradient of all its outputs at once, ε = %s', (epsilon) => {
    const loss = (cost, weights, targetWeights) => {
      const { plan, transportCost, value, f, g } = sinkhorn(cost, {
        weights,
        targetWeights,
        epsilon,
        tolerance: 1e-9,
      });
      const terms = [plan.square(), transportCost, value.mul(2), f.square(), g.sin()];
      return tf.addN(terms.map((term) => term.sum()));
    };
    const costs = [small.cost, small.cost.toReversed()];
    expectGradients(
      loss,
      [
        costs,
        [0.5, 1, 0.3, 2, 1],
        [
          [0.7, 0.4, 1],
          [1, 2, 3],
        ],
      ],
      1e-3,
      3e-3,
    );
    expectNoLeak(() => sinkhorn(costs));
  });

  test('has the gradients of an assignment at ε = 1e-7', () => {
    const cost = tf.randomUniform([30, 30], 0, 1, 'float32', 1);
    const solve = (moved) => sinkhorn(moved, { epsilon: 1e-7 });
    expect(tf.grad((moved) => solve(moved).transportCost)(cost)).toBeAllClose(solve(cost).plan);
    expect(
      tf
        .grad((moved) => solve(moved).plan)(cost, cost.sin())
        .abs()
        .max(),
    ).toBeAllClose(0, 1e-4);
  });

  test('says when it stops short', () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const { cost, weights } = pot.problems[2];
    const { plan, marginalError } = sinkhorn(cost, { weights, epsilon: 1e-4, maxIterations: 1 });
    expect(marginalError.arraySync()).toBeGreaterThan(1e-3);
    expect(plan.sum(0).sub(0.1).abs().sum()).toBeAllClose(marginalError);
    // It warns once in a process, so on the first backend.
    expect(warn).toHaveBeenCalledTimes(tf.getBackend() === 'cpu' ? 1 : 0);
    warn.mockRestore();
  });

  test.each([
    [[1, 2], {}, 'cost must have shape [..., n, m], not [2]'],
    [[[1, NaN]], {}, 'cost[0, 1] is NaN'],
    [[[1, 2]], { targetWeights: [1, -1] }, 'targetWeights[1] is -1'],
    [[[1, 2]], { weights: [0] }, 'all are zero'],
    [[[1, 2]], { weights: [1, 1] }, 'weights must have shape [1], not [2]'],
    [[[1, 2]], { epsilon: -1 }, 'epsilon must be a finite number ≥ 0'],
    [[[1, 2]], { epsilom: 1 }, "Did you mean 'epsilon'?"],
  ])('refuses %j with %j', (cost, options, message) => {
    expectNoLeak(() => expect(() => sinkhorn(cost, options)).toThrow(message));
  });
});

describeOnBackends('sinkhornDivergence', () => {
  const [{ x, y, weights, targetWeights }] = pot.clouds;

  test.each(pot.clouds)('agrees with POT at ε = $epsilon', ({ x, y, divergence, ...options }) => {
    expect(sinkhornDivergence(x, y, options)).toBeAllClose(divergence, 1e-6);
  });

  test.each([0.1, undefined])('has the gradient for points and weights, ε = %s', (epsilon) => {
    const loss = (x, y, weights, targetWeights) =>
      sinkhornDivergence(x, y, { weights, targetWeights, epsilon, tolerance: 1e-9 }).dot([1, 2]);
    expectGradients(loss, [[x, x.toReversed()], y, weights, targetWeights], 1e-3, 1e-3);
  });

  test('has a finite gradient for a zero weight', () => {
    const loss = (weights) => sinkhornDivergence(x, y, { weights, epsilon: 1, tolerance: 1e-9 });
    const slope = loss([1e-3, 1, 1, 1, 1, 1])
      .sub(loss([0, 1, 1, 1, 1, 1]))
      .div(1e-3);
    expect(
      tf
        .grad(loss)(tf.tensor([0, 1, 1, 1, 1, 1]))
        .dataSync()[0],
    ).toBeAllClose(slope, 2e-4);
  });

  test.each([0.01, undefined])('is flat where the clouds coincide, ε = %s', (epsilon) => {
    for (const cloud of [
      [...x, x[0]],
      [
        [1, 2],
        [1, 2],
      ],
    ]) {
      const { value, grad } = tf.valueAndGrad((moved) =>
        sinkhornDivergence(moved, cloud, { epsilon }),
      )(tf.tensor(cloud));
      expect([value, grad.abs().max()]).toBeAllClose([0, 0], 1e-5);
    }
  });

  test('is the squared shift between translates, far from the origin too', () => {
    expect(sinkhornDivergence([1e5, 1e5 + 1], [1e5 + 3, 1e5 + 4], { epsilon: 1e-6 })).toBeAllClose(
      9,
    );
    expect(sinkhornDivergence([[0, 0]], [[3, 4]])).toBeAllClose(25);
  });

  test('is symmetric and never negative', () => {
    const point = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 2, maxLength: 2 });
    const cloud = fc.array(point, { minLength: 1, maxLength: 8 });
    const property = fc.property(
      cloud,
      fc.integer({ min: -7, max: 4 }),
      fc.integer({ min: -5, max: 0 }),
      (first, power, nearness) => {
        const second = first.map(([u, v], i) => [u + 10 ** nearness * Math.sin(i), v]).reverse();
        const options = { epsilon: 10 ** power };
        const forward = sinkhornDivergence(first, second, options).arraySync();
        expect(forward).toBeGreaterThan(-1e-7);
        expect(sinkhornDivergence(second, first, options)).toBeAllClose(forward, 1e-5);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test('refuses clouds that do not fit, or are too large', () => {
    expect(() => sinkhornDivergence([[1, 2]], [[1, 2, 3]])).toThrow('not [1, 2] and [1, 3]');
    expect(() => sinkhornDivergence(1, [1])).toThrow('not [] and [1]');
    expect(() => sinkhornDivergence(new Float32Array(140000), [1])).toThrow('past the limit');
  });
});
