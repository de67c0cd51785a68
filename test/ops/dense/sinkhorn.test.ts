import * as tf from '@tensorflow/tfjs';
import { sinkhorn } from 'tfjs-ot';
import pot from '../../fixtures/sinkhorn.json';
import { describeOnBackends, expectNoLeak } from '../../support/backends.js';
import { expectGradients } from './expect-gradients.js';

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

  test.each(pot.exact)(
    'at ε = 0 is POT’s emd, with potentials that prove it',
    ({ cost, transportCost, ...sides }) => {
      const solve = (moved) => sinkhorn(moved, { ...sides, epsilon: 0 });
      const { plan, value, f, g } = solve(cost);
      const slack = tf.sub(cost, f.expandDims(1).add(g));
      expect(value).toBeAllClose(transportCost, 1e-7);
      expect([slack.min(), slack.mul(plan).sum()]).toBeAllClose([0, 0], 1e-6);
      expect(tf.grad((moved) => solve(moved).value)(tf.tensor(cost))).toBeAllClose(plan, 0);
      expectNoLeak(() => solve(cost));
    },
  );

  test.each(pot.unbalanced)(
    'agrees with POT under a penalty of $marginalPenalty',
    ({ cost, plan, transportCost, value, ...options }) => {
      const result = sinkhorn(cost, { ...options, tolerance: 1e-9 });
      expect([result.plan, result.transportCost, result.value]).toBeAllClose(
        [plan, transportCost, value],
        1e-7,
        1e-6,
      );
    },
  );

  test('tends to the balanced plan as the penalty grows', () => {
    const options = { epsilon: 0.05, tolerance: 1e-8 };
    const { plan } = sinkhorn(small.cost, options);
    for (const marginalPenalty of [10, 1e3, 1e6, 1e12, 1e30]) {
      const loose = sinkhorn(small.cost, { ...options, marginalPenalty });
      expect(loose.plan).toBeAllClose(plan, 1e-7 + 0.2 / marginalPenalty);
    }
  });

  test.each([0.1, 0, undefined])('shares one cost among a batch of weights, ε = %s', (epsilon) => {
    const rows = [
      [1, 2, 3],
      [5, 0, 1],
    ];
    const solve = (cost, targetWeights) => sinkhorn(cost, { targetWeights, epsilon });
    const gradient = (targetWeights) =>
      tf.grad((cost) => solve(cost, targetWeights).transportCost.sum())(tf.tensor(small.cost));
    expect(solve(small.cost, rows).plan.shape).toEqual([2, 5, 3]);
    expect(solve(small.cost, rows).plan).toBeAllClose(
      rows.map((row) => solve(small.cost, row).plan),
    );
    expect(gradient(rows)).toBeAllClose(tf.addN(rows.map(gradient)));
  });

  test.each([{ epsilon: 0.1 }, { epsilon: 0 }, { epsilon: 0.1, marginalPenalty: 1 }])(
    'takes Infinity as the limit of a large cost: %j',
    (options) => {
      const results = [Infinity, 1e4].map((forbidden) => {
        const cost = tf.tensor(small.cost.map((row, i) => row.with(i % 3, forbidden)));
        const solve = (moved) => sinkhorn(moved, { ...options, tolerance: 1e-8 });
        const { plan, value } = solve(cost);
        expect(plan.dataSync()[0]).toBe(0);
        return [plan, value, tf.grad((moved) => solve(moved).transportCost)(cost)];
      });
      expect(results[0]).toBeAllClose(results[1]);
    },
  );

  test('under a penalty, a point with only forbidden pairs sends nothing, at its price', () => {
    const options = { weights: [1, 3], targetWeights: [1, 1], epsilon: 0.1, marginalPenalty: 2 };
    const { plan, value } = sinkhorn(
      [
        [0, 1],
        [Infinity, Infinity],
      ],
      options,
    );
    const alone = sinkhorn([[0, 1]], { ...options, weights: [1] });
    expect([plan, value]).toBeAllClose([alone.plan, [0, 0], alone.value.add(3 * 2)]);
  });

  test.each([0.1, 1e-4, 0, undefined])('says where no plan is feasible, ε = %s', (epsilon) => {
    const free = [0, 1, 2];
    const narrow = [1, Infinity, Infinity];
    const refusal = (cost, message) =>
      expectNoLeak(() => expect(() => sinkhorn(cost, { epsilon })).toThrow(message));
    refusal([free, [Infinity, Infinity, Infinity]], /no feasible plan: source 1 has weight/);
    refusal([free, narrow, narrow], /no feasible plan/);
    refusal(
      [
        [free, free, free],
        [free, narrow, narrow],
      ],
      /no feasible plan.*problem 1 of the batch/,
    );
  });

  test('an earlier result starts the solve where that one ended', () => {
    const { cost, weights, targetWeights, epsilon, plan } = pot.problems[2];
    const options = { weights, targetWeights, epsilon };
    const initial = sinkhorn(cost, { ...options, tolerance: 1e-8 });
    expect(sinkhorn(cost, { ...options, initial, maxIterations: 1 }).plan).toBeAllClose(plan);
    const absurd = { f: initial.f, g: initial.g.mul(1e30) };
    expect(sinkhorn(cost, { ...options, initial: absurd }).plan).toBeAllClose(plan);
  });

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

  test.each([NaN, -Infinity])('finds %d anywhere in a large cost', (bad) => {
    for (const [i, j] of [
      [0, 0],
      [50, 7],
      [99, 99],
    ]) {
      const cost = tf.buffer([100, 100]);
      cost.set(Infinity, 50, 6);
      cost.set(bad, i, j);
      expect(() => sinkhorn(cost.toTensor())).toThrow(`cost[${i}, ${j}] is ${bad}`);
    }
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
    [[[1, -Infinity]], {}, 'cost[0, 1] is -Infinity'],
    [[[1, 2]], { marginalPenalty: 0 }, 'marginalPenalty must be'],
    [[[1, 2]], { marginalPenalty: [1, NaN] }, 'marginalPenalty[1] must be'],
    [[[1, 2]], { marginalPenalty: [1] }, 'one number or a pair'],
    [[[1, 2]], { marginalPenalty: 1, epsilon: 0 }, 'needs an epsilon above 0'],
    [[[-1000, 2]], { marginalPenalty: 1, epsilon: 0.1 }, 'negative costs create mass'],
    [[[1, 2]], { initial: { f: [0] } }, 'initial must hold f and g'],
    [[[1, 2]], { initial: { f: [0], g: [0] } }, 'initial.g must have shape [2], not [1]'],
    [[[1, 2]], { weights: [[1], [1]], targetWeights: [[1, 1]] }, 'shape [2] or [2, 2], not [1, 2]'],
    [[[1, 2]], { epsilom: 1 }, "Did you mean 'epsilon'?"],
  ])('refuses %j with %j', (cost, options, message) => {
    expectNoLeak(() => expect(() => sinkhorn(cost, options)).toThrow(message));
  });
});
