import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { sinkhornDivergence, transportMap } from 'tfjs-ot';
import pot from '../../fixtures/sinkhorn.json';
import { describeOnBackends, expectNoLeak } from '../../support/backends.js';
import { expectGradients } from './expect-gradients.js';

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

describeOnBackends('the divergence and the map', () => {
  const [{ x, y, weights, targetWeights }] = pot.maps;
  const at = [
    [0.1, 0.2, 0.3],
    [-1, 0, 0.5],
  ];

  test.each(pot.maps)(
    'agree with POT: $metric, ε = $epsilon, penalty $marginalPenalty',
    ({ x, y, divergence, mapped, ...given }) => {
      const options = { ...given, tolerance: 1e-8 };
      expect(sinkhornDivergence(x, y, options)).toBeAllClose(divergence, 1e-6);
      expect(transportMap(x, y, options)).toBeAllClose(mapped, 1e-6);
    },
  );

  test.each([
    { metric: 'sqeuclidean', marginalPenalty: 0.5 },
    { metric: 'euclidean', marginalPenalty: [Infinity, 2] },
    { metric: 'cosine', epsilon: 0.3 },
  ])('have gradients for every input: %j', (given) => {
    const loss = (x, y, weights, targetWeights, at) => {
      const options = { ...given, weights, targetWeights, tolerance: 1e-9 };
      return transportMap(x, y, { ...options, at })
        .sin()
        .sum()
        .add(sinkhornDivergence(x, y, options));
    };
    const points = [
      x,
      y,
      tf.add(weights, 0.5).arraySync(),
      tf.add(targetWeights, 0.5).arraySync(),
      at,
    ];
    expectGradients(loss, points, 1e-3, 3e-3);
  });

  test.each([{}, { epsilon: 0 }, { marginalPenalty: 1 }])('ignore padding: %j', (options) => {
    const padded = [
      [...x, [1e6, 0, 0]],
      [[0, -1e6, 0], ...y],
    ] as const;
    const given = { ...options, weights, targetWeights };
    const masks = { ...options, weights: [...weights, 0], targetWeights: [0, ...targetWeights] };
    expect(sinkhornDivergence(...padded, masks)).toBeAllClose(sinkhornDivergence(x, y, given));
    expect(transportMap(...padded, masks).slice(0, x.length)).toBeAllClose(
      transportMap(x, y, given),
    );
    expect(transportMap(...padded, { ...masks, at })).toBeAllClose(
      transportMap(x, y, { ...given, at }),
    );
  });

  test('take one pair of clouds with a batch of weights', () => {
    const batch = [weights, weights.toReversed()];
    for (const op of [sinkhornDivergence, transportMap]) {
      expect(op(x, y, { weights: batch })).toBeAllClose(
        batch.map((row) => op(x, y, { weights: row })),
      );
    }
    expect(transportMap(x, y, { weights: batch, at }).shape).toEqual([2, 2, 3]);
  });

  test('on the line, the exact map is quantile normalisation, for new points too', () => {
    expect(transportMap([3, 1, 2], [10, 30, 20], { epsilon: 0 }).arraySync()).toEqual([30, 10, 20]);
    expect(transportMap([3, 1, 2], [10, 30, 20], { epsilon: 0, at: [-5, 9] })).toBeAllClose([
      10, 30,
    ]);
  });

  test('a penalty keeps the map from a far outlier', () => {
    const [sources, targets] = [
      [0, 1, 2],
      [0, 1, 50],
    ];
    expect(transportMap(sources, targets, { epsilon: 0.01 })).toBeAllClose([0, 1, 50], 1e-2);
    expect(transportMap(sources, targets, { epsilon: 0.01, marginalPenalty: 0.5 })).toBeAllClose(
      [0, 1, 1],
      1e-2,
    );
  });

  test.each([
    [{ at: [[1, 2]] }, 'x, y and at must have shapes'],
    [{ at: [[1, 2, NaN]] }, 'at[0, 2] is NaN'],
    [{ metric: 'manhattan' }, 'metric must be'],
    [{ initial: {} }, "'initial'"],
  ])('transportMap refuses %j', (options, message) => {
    expectNoLeak(() => expect(() => transportMap(x, y, options)).toThrow(message));
  });
});
