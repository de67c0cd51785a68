// The portable kernels against the host's float64, on seeded problems of many kinds.
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import {
  getKernels,
  setKernels,
  sinkhorn,
  sinkhornDivergence,
  softQuantileNormalize,
  softSort,
  softTransport,
  transportMap,
} from 'tfjs-ot';
import { portableRoutines } from '../../src/kernels/portable/dense/kernels.js';
import { take } from '../../src/kernels/portable/rows.js';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';
import { describeOnBackends } from '../support/backends.js';
import { COSTS } from '../support/hard-problems.js';

const { maxEntries } = portableRoutines;
afterEach(() => {
  setKernels('auto');
  portableRoutines.maxEntries = maxEntries;
});

/** The value and the gradients of `op` agree to 1e-3 of their largest entry, or of 0.1. */
function expectAsOnHost(op, arrays) {
  tf.tidy(() => {
    const inputs = arrays.map((array) => tf.tensor(array));
    const [expected, got] = ['host', 'portable'].map((kernels) => {
      setKernels(kernels);
      const run = (...tensors) => op({ tolerance: 1e-10 }, ...tensors);
      const upstream = tf.randomNormal(run(...inputs).shape, 0, 1, 'float32', 1);
      const { value, grads } = tf.valueAndGrads(run)(inputs, upstream);
      return [value, ...grads];
    });
    expected.forEach((tensor, k) => {
      expect(got[k]).toBeAllClose(tensor, 1e-3 * Math.max(0.1, tensor.abs().max().arraySync()));
    });
  });
}

const VALUES = {
  normal: (normal) => normal(),
  skewed: (normal) => Math.exp(2 * normal()),
  counts: (normal) => Math.floor(Math.exp(normal())),
  clusters: (normal) => 5 * (normal() > 0.5) + 0.05 * normal(),
};

const drawWeights = (length, random) =>
  Array.from({ length }, (_, i) => (i !== length >> 1 && random() < 0.2 ? 0 : 0.05 + random()));

const drawTable = (rows, columns, draw) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => draw(i, j)));

describeOnBackends(
  'the portable kernels',
  () => {
    test('match the host on the line, for each readout', () => {
      const problems = fc.record({
        seed: fc.nat(),
        n: fc.integer({ min: 1, max: 50 }),
        m: fc.integer({ min: 1, max: 24 }),
        epsilon: fc.constantFrom(0, 0.002, 0.01, 1),
        kind: fc.constantFrom(...Object.keys(VALUES)),
      });
      const property = fc.property(problems, ({ seed, n, m, epsilon, kind }) => {
        const random = seededRandom(seed);
        const normal = normalRandom(random);
        const x = [0, 1].map(() => Array.from({ length: n }, () => VALUES[kind](normal)));
        const quantiles = Array.from({ length: m }, (_, j) => j + random());
        const [a, b] = [drawWeights(n, random), drawWeights(m, random)];
        const [op, ...rest] = [
          [
            (options, x, q, targetWeights) =>
              softQuantileNormalize(x, q, { ...options, targetWeights }),
            quantiles,
            b,
          ],
          [(options, x) => softSort(x, { ...options, numTargets: m })],
          [(options, x, targetWeights) => softTransport(x, { ...options, targetWeights }).plan, b],
        ][seed % 3];
        expectAsOnHost(
          (limits, weights, ...others) => op({ ...limits, epsilon, weights }, ...others),
          [a, x, ...rest],
        );
      });
      fc.assert(property, { seed: 1, numRuns: 30, endOnFailure: true });
    });

    test.each([
      ['plan', 'plane', 30, 20, undefined],
      ['transportCost', 'clusters', 5, 40, undefined],
      ['value', 'negative', 12, 7, 0.01],
      ['f', 'ties', 20, 25, 0.1],
      ['g', 'line', 9, 1, 0.01],
      ['g', 'uniform', 6, 11, undefined],
    ])('match the host in the %s of sinkhorn on %s costs', (output, kind, n, m, epsilon) => {
      const random = seededRandom(n);
      const cost = tf.util.toNestedArray([n, m], COSTS[kind](n, m, random));
      expectAsOnHost(
        (limits, cost, weights, targetWeights) =>
          sinkhorn(cost, { ...limits, epsilon, weights, targetWeights })[output],
        [cost, drawWeights(n, random), drawWeights(m, random)],
      );
    });

    test.each([
      ['plan', undefined, undefined],
      ['plan', [0.5, 2], undefined],
      ['transportCost', [Infinity, 0.3], 0.1],
      ['value', 1e6, 0.1],
      ['f', 0.01, 0.1],
      ['g', [0.3, Infinity], 0.05],
    ])(
      'match the host in the %s, with forbidden pairs, one cost for a batch and the penalty %j',
      (output, marginalPenalty, epsilon) => {
        const random = seededRandom(4);
        const cost = drawTable(6, 9, (i, j) => ((i + j) % 4 === 0 ? Infinity : random()));
        // Sums of powers of two are exact, so the two masses are equal.
        const weights = [
          [1, 2, 1, 1, 2, 1],
          [2, 1, 2, 1, 1, 1],
        ].map((row) => row.map((weight) => weight / 8));
        const targetWeights = [17, 31, 47, 19, 29, 37, 13, 43, 20].map((weight) => weight / 256);
        const options = { epsilon, marginalPenalty };
        // At a huge penalty, float32 does not fix the constant in the gradients for the weights.
        const inputs = marginalPenalty === 1e6 ? [cost] : [cost, weights, targetWeights];
        expectAsOnHost(
          (limits, cost, a = weights, b = targetWeights) =>
            sinkhorn(cost, { ...limits, ...options, weights: a, targetWeights: b })[output],
          inputs,
        );
      },
    );

    test('let a point drop out under a penalty if all its pairs are forbidden', () => {
      const cost = drawTable(4, 3, (i, j) => (i === 1 || j === 2 ? Infinity : Math.abs(i - j)));
      expectAsOnHost(
        (limits, cost, weights) => {
          const { plan, value } = sinkhorn(cost, {
            ...limits,
            weights,
            epsilon: 0.2,
            marginalPenalty: 1,
          });
          return tf.concat([plan.flatten(), value.flatten()]);
        },
        [cost, [1, 2, 3, 1]],
      );
    });

    test('put no mass on a forbidden pair when no plan is feasible, and report it', () => {
      setKernels('portable');
      const cost = tf.tensor([0, 1, Infinity, Infinity], [2, 2]);
      const { plan, marginalError } = sinkhorn(cost, { epsilon: 0.1, maxIterations: 2 });
      expect(plan.arraySync()[1]).toEqual([0, 0]);
      expect(marginalError.arraySync()).toBeCloseTo(0.5);
    });

    test('gain from a warm start, and lose nothing by a poor one', () => {
      setKernels('portable');
      const cost = tf.tensor(new Float32Array(COSTS.plane(12, 15, seededRandom(5))), [12, 15]);
      const { f, g, plan } = sinkhorn(cost, { epsilon: 0.02 });
      const errorFrom = (initial) =>
        sinkhorn(cost, { epsilon: 0.02, maxIterations: 1, initial }).marginalError.arraySync();
      expect(errorFrom({ f, g })).toBeLessThan(1e-4);
      expect(errorFrom(undefined)).toBeGreaterThan(1e-2);
      const poor = { f: f.mul(-1e6), g: g.mul(1e6) };
      expect(sinkhorn(cost, { epsilon: 0.02, initial: poor }).plan).toBeAllClose(plan, 1e-5);
    });

    describe.each([
      ['whole', Infinity, 7, 10, { marginalPenalty: [0.5, 2], metric: 'euclidean' }],
      ['whole', Infinity, 10, 7, { metric: 'cosine', epsilon: 0.05 }],
      ['whole', Infinity, 7, 10, { epsilon: 0.1 }],
      ['in tiles', 200, 20, 18, { marginalPenalty: 1, epsilon: 0.2, maxIterations: 4 }],
    ])('with the cost of two clouds %s (%#)', (_, limit, n, m, options) => {
      const random = seededRandom(n);
      const [x, y, at] = [n, m, 25].map((size) => drawTable(size, 2, () => random() - 0.3));
      const weights = [n, m].map((size) =>
        Array.from({ length: size }, (_, i) =>
          i === 3 && !options.marginalPenalty ? 0 : 0.1 + random(),
        ),
      );
      const settings = (limits, weights, targetWeights) => ({
        ...options,
        ...(getKernels() === 'host' && { maxIterations: undefined }),
        ...limits,
        weights,
        targetWeights,
      });
      beforeEach(() => void (portableRoutines.maxEntries = () => limit));

      test('match the host in the divergence', () => {
        expectAsOnHost(
          (limits, x, y, a, b) => sinkhornDivergence(x, y, settings(limits, a, b)),
          [x, y, ...weights],
        );
      });

      test('match the host in the map of new points', () => {
        expectAsOnHost(
          (limits, x, y, at, a, b) => transportMap(x, y, { ...settings(limits, a, b), at }),
          [x, y, at, ...weights],
        );
      });
    });

    test('hold no more memory for twice the points, once the cost is in tiles', async () => {
      setKernels('portable');
      portableRoutines.maxEntries = () => 2 ** 13;
      const peakWith = async (n) => {
        const [x, y] = [1, 2].map((seed) => tf.randomUniform([n, 1], 0, 1, 'float32', seed));
        const before = tf.memory().numBytes;
        const options = { epsilon: 1, maxIterations: 1 };
        return (await tf.profile(() => transportMap(x, y, options))).peakBytes - before;
      };
      expect(await peakWith(256)).toBeLessThan(1.3 * (await peakWith(128)));
    });

    test('sort a long row exactly', () => {
      setKernels('portable');
      const random = seededRandom(2);
      const x = Float32Array.from({ length: 20_000 }, () => Math.exp(20 * random()));
      expect(softSort(x, { epsilon: 0 })).toBeAllClose(x.toSorted(), 0, 3e-7);
    });

    test('report the true marginal error of a solve that stops short', () => {
      setKernels('portable');
      const cost = tf.tensor(new Float32Array(COSTS.line(30, 20, seededRandom(3))), [30, 20]);
      const { plan, marginalError } = sinkhorn(cost, { epsilon: 1e-4, maxIterations: 1 });
      expect(marginalError.arraySync()).toBeGreaterThan(0.01);
      expect(marginalError).toBeAllClose(
        plan
          .sum(0)
          .sub(1 / 20)
          .abs()
          .sum(),
      );
    });

    test('do not multiply their ops for a large maxIterations', async () => {
      setKernels('portable');
      const opsWith = async (options) =>
        (await tf.profile(() => softSort([3, 1, 2], options))).kernels.length;
      expect(await opsWith({ maxIterations: 500 })).toBeLessThan(1.5 * (await opsWith({})));
    });

    test('refuse at once a slice that their indices cannot reach', () => {
      expect(() => take(tf.zeros([1, 2 ** 24 + 1]), tf.zeros([1, 1]))).toThrow(
        /16777217 indices.*setKernels\('host'\)/,
      );
    });

    test('give NaN for a row that holds one, and leave the other rows alone', () => {
      setKernels('portable');
      for (const epsilon of [0, 0.01]) {
        const [bad, good] = softQuantileNormalize(
          tf.tensor([
            [1, NaN, 2],
            [3, 1, 2],
          ]),
          [0, 1, 2],
          { epsilon },
        ).arraySync();
        expect(bad).toEqual([NaN, NaN, NaN]);
        expect(good).toBeAllClose([2, 0, 1], 0.01);
      }
    });

    test('refuse an epsilon that float32 cannot resolve', () => {
      setKernels('portable');
      expect(() => softSort([1, 2], { epsilon: 1e-9 })).toThrow(/1e-9.*at least 0.000001/);
    });
  },
  ['wasm'],
);

test('a backend that is not known gets the portable kernels, unless told otherwise', async () => {
  tf.registerBackend('other', tf.findBackendFactory('cpu'));
  await tf.setBackend('other');
  expect(getKernels()).toBe('portable');
  setKernels('host');
  expect(getKernels()).toBe('host');
  expect(() => setKernels('gpu')).toThrow(/kernels must be 'auto' or 'host' or 'portable'/);
});
