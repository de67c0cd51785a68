import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { describeOnBackends, expectNoLeak } from '../../support/backends';
import { finiteDifferences } from '../../support/finite-differences';
import { unrolledQuantileNormalize } from '../../support/unrolled';

const random = (shape, seed, low = 0.5) => tf.randomUniform(shape, low, 1.5, 'float32', seed);

/** Each takes x and a second input, both [2, 7]. */
const operators = {
  softQuantileNormalize: (x, other, options) =>
    ot.softQuantileNormalize(x, other.cumsum(1), { ...options, targetWeights: other }),
  softSort: (x, _, options) => ot.softSort(x, { ...options, descending: true }),
  softRank: (x, _, options) => ot.softRank(x, { ...options, numTargets: 4 }),
  'softRank onto weights': (x, other, options) =>
    ot.softRank(x, { ...options, targetWeights: other, descending: true }),
  softQuantile: (x, _, options) => ot.softQuantile(x, [0.8, 0, 0.45], options),
  softTopK: (x, _, options) => ot.softTopK(x, 3, options),
  softTopKMask: (x, _, options) => ot.softTopKMask(x, 3, options),
  softSortBy: (x, other, options) => ot.softSortBy(other, x, options),
  'softSortBy of vectors': (x, other, options) =>
    ot.softSortBy(tf.stack([other, other.square()], 2), x, options),
  softQuantize: (x, _, options) => ot.softQuantize(x, 3, options),
  softTransport: (x, other, options) =>
    ot.softTransport(x, { ...options, targetWeights: other }).plan.mul(7),
};

describeOnBackends('gradients on the line', () => {
  // Tensors are float32, so these differences are coarse. The core is held to 1e-6 in float64.
  describe.each([0.05, 0])('at epsilon %p', (epsilon) => {
    test.each(Object.entries(operators))('%s matches finite differences', (_, operator) => {
      const inputs = [random([2, 7], 11, -1.5), random([2, 7], 12), random([2, 7], 13)];
      const run = (x, weights, other) => operator(x, other, { weights, epsilon, tolerance: 1e-9 });
      const cotangent = random(run(...inputs).shape, 4, -1.5);
      // Adding nothing keeps an unused input on the tape.
      const loss = (...all) =>
        run(...all)
          .mul(cotangent)
          .sum()
          .add(all[2].sum().mul(0));
      tf.grads(loss)(inputs).forEach((gradient, k) => {
        const moved = (point) =>
          tf.tidy(() => loss(...inputs.with(k, tf.tensor(point, [2, 7]))).arraySync());
        const expected = finiteDifferences(moved, inputs[k].dataSync(), 1e-3);
        expect(gradient).toBeAllClose(expected, 4e-3, 2e-3);
      });
    });
  });

  test.each([1, 3])(
    'the implicit gradient is that of unrolled Sinkhorn, with %p rows of targets',
    (rows) => {
      const inputs = [
        random([3, 12], 1, -1.5),
        random([rows, 5], 2).cumsum(1),
        random([rows, 12], 3),
        random([rows, 5], 4),
      ];
      const cotangent = random([3, 12], 5, -1.5);
      const ours = tf.grads((x, q, weights, targetWeights) =>
        ot.softQuantileNormalize(x, q, { weights, targetWeights, epsilon: 0.05 }),
      )(inputs, cotangent);
      const unrolled = tf.grads((...all) => unrolledQuantileNormalize(...all, 0.05, 80));
      unrolled(inputs, cotangent).forEach((expected, k) => {
        expect(ours[k]).toBeAllClose(expected, 1e-4, 1e-4);
      });
    },
  );

  test('the gradient goes through a squash function and another axis', () => {
    const [x, cotangent] = [random([6, 3], 1, -1.5), random([6, 3], 2, -1.5)];
    const squash = (v) => {
      const { mean, variance } = tf.moments(v, 1, true);
      return tf.sigmoid(v.sub(mean).div(variance.sqrt()));
    };
    const custom = tf.grad((v) => ot.softSort(v, { axis: 0, squash }))(x, cotangent);
    const plain = tf.grad((v) => ot.softSort(v.transpose()).transpose())(x, cotangent);
    expect(custom).toBeAllClose(plain, 1e-3);
  });

  test.each(Object.entries(operators))('%s leaks nothing', (_, operator) => {
    const [x, other] = [random([2, 7], 1), random([2, 7], 2)];
    for (const epsilon of [0.01, 0.01, 0]) {
      expectNoLeak(() => tf.grad((v) => operator(v, other, { epsilon }).sum())(x));
    }
  });

  test('a plain call leaves only its result', () => {
    expectNoLeak(() => ot.softQuantileNormalize([3, 1, 2], [0, 1], { weights: [1, 2, 3] }));
    expectNoLeak(() => ot.softTransport([3, 1, 2]));
  });

  test('the tape holds as much after one iteration as after many', () => {
    const x = random([4, 64], 1);
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const bytesOnTape = (maxIterations) => {
      const before = tf.memory().numBytes;
      let during;
      tf.grad((v) => {
        const y = ot.softSort(v, { maxIterations, tolerance: 1e-12 });
        during = tf.memory().numBytes;
        return y.sum();
      })(x);
      return during - before;
    };
    expect(bytesOnTape(100)).toBe(bytesOnTape(1));
    warn.mockRestore();
  });
});
