import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { slicedWasserstein } from 'tfjs-ot';
import pot from '../../fixtures/sliced.json';
import { describeOnBackends, expectNoLeak } from '../../support/backends.js';
import { finiteDifferences } from '../../support/finite-differences.js';

const { x, y, weights } = pot.cloud;
const seed = 1;

describeOnBackends('slicedWasserstein', () => {
  test.each(pot.lines)(
    'on the line it is POT’s emd2: case %#',
    ({ x, y, expected, ...options }) => {
      expect(slicedWasserstein(x, y, options)).toBeAllClose(expected, 0, 1e-5);
    },
  );

  test.each([1, 2, 3])('its gradients match finite differences: p = %i', (p) => {
    const loss = (x, y, weights, targetWeights) =>
      slicedWasserstein(x, y, { weights, targetWeights, p, seed, projections: 3 });
    const points = [x.slice(0, 4), y.slice(0, 3), [0.9, 2.3, 1.4, 3.1], [1.7, 1.1, 0.4]];
    const tensors = points.map((point) => tf.tensor(point));
    tf.grads(loss)(tensors).forEach((gradient, k) => {
      const moved = (values) =>
        loss(...tensors.with(k, tf.tensor(values, tensors[k].shape))).dataSync()[0];
      const expected = finiteDifferences(moved, tensors[k].dataSync(), 4e-3);
      expect(gradient).toBeAllClose(expected, 5e-3 * Math.max(...expected.map(Math.abs)));
    });
    expectNoLeak(() => tf.grads(loss)(tensors));
  });

  test('padding changes neither the value nor a gradient, whatever its size', () => {
    const run = (points, shares) =>
      tf.valueAndGrads((x, weights) => slicedWasserstein(x, y, { weights, seed, projections: 6 }))([
        tf.tensor(points),
        tf.tensor(shares.map((share, i) => share && share + 1 / (i + 3))),
      ]);
    const plain = run(x, weights);
    const padded = run([...x, [1e12, 0, 0], [-1e12, 5, 5]], [...weights, 0, 0]);
    expect(padded.value).toBeAllClose(plain.value, 0, 1e-5);
    expect(padded.grads[0]).toBeAllClose([plain.grads[0], Array(6).fill(0)], 1e-5);
    expect(padded.grads[1].slice(0, x.length)).toBeAllClose(plain.grads[1], 1e-5);
  });

  test('a batch gives what its pairs give alone', () => {
    const clouds = [x, x.map((point) => point.map((value) => 2 * value))];
    const shares = [weights, weights.toReversed()];
    expect(slicedWasserstein(clouds, y, { weights: shares, seed, projections: 4 })).toBeAllClose(
      clouds.map((cloud, k) =>
        slicedWasserstein(cloud, y, { weights: shares[k], seed, projections: 4 }),
      ),
      1e-5,
    );
  });
});

test('a shift by t gives |t|² / d, and a cloud repeated is the same cloud', () => {
  const coordinate = fc.integer({ min: -9, max: 9 });
  const point = fc.tuple(coordinate, coordinate, coordinate);
  fc.assert(
    fc.property(fc.array(point, { minLength: 1 }), point, fc.nat(), (cloud, shift, seed) => {
      const moved = cloud.map((entry) => entry.map((value, k) => value + shift[k] + 1e4));
      const far = cloud.map((entry) => entry.map((value) => value + 1e4));
      const found = slicedWasserstein(far, [...moved, ...moved], { projections: 6, seed });
      expect(found).toBeAllClose(Math.hypot(...shift) ** 2 / 3, 1e-5, 1e-5);
    }),
    { seed, numRuns: 40 },
  );
});

test('with many directions it tends to POT’s', () => {
  const found = slicedWasserstein(x, y, { weights, seed, projections: 3000 });
  expect(found).toBeAllClose(pot.cloud.expected, 0, 0.01);
});

test('without a seed, each call has new directions', () => {
  expect(slicedWasserstein(x, y).arraySync()).not.toBe(slicedWasserstein(x, y).arraySync());
});

test.each([
  [[x, [[1, 2]]], /x and y must have shapes.*\[14, 3\] and \[1, 2\]/],
  [[x, [[1, NaN, 2]]], /y\[0, 1\] is NaN/],
  [[x, y, { p: 0.5 }], /p .*0\.5/],
  [[x, y, { epsilon: 1 }], /epsilon/],
  [[x, y, { projections: 1e7 }], /23 points × 10000000 projections is past the limit/],
])('bad input is refused: case %#', (args, message) => {
  expectNoLeak(() => expect(() => slicedWasserstein(...args)).toThrow(message));
});
