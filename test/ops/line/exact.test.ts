import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import * as ot from 'tfjs-ot';
import { describeOnBackends } from '../../support/backends';

const epsilon = 0;
const value = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.float({ noNaN: true, noDefaultInfinity: true }),
);
const slice = fc.array(value, { minLength: 1, maxLength: 40 });
const ascending = (x) => x.toSorted((a, b) => a - b);
const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 100 });

function hazen(x, level) {
  const place = Math.min(Math.max(level * x.length - 0.5, 0), x.length - 1);
  const [sorted, low] = [ascending(x), Math.floor(place)];
  return sorted[low] + (place - low) * (sorted[Math.ceil(place)] - sorted[low]);
}

describeOnBackends('the exact operators', () => {
  test('sort, top k and rank are exact over all of float32, and ties share their rank', () => {
    check(slice, (x) => {
      const k = Math.ceil(x.length / 3);
      const count = (test) => x.filter(test).length;
      const ranks = x.map((v) => count((u) => u < v) + (count((u) => u === v) + 1) / 2);
      expect(ot.softSort(x, { epsilon })).toBeAllClose(ascending(x), 0);
      expect(ot.softTopK(x, k, { epsilon })).toBeAllClose(ascending(x).reverse().slice(0, k), 0);
      expect(ot.softRank(x, { epsilon })).toBeAllClose(ranks, 0);
    });
  });

  test("quantiles are Hazen's, whatever other levels are asked for", () => {
    const x = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1, maxLength: 30 });
    const level = fc.integer({ min: 0, max: 100 }).map((percent) => percent / 100);
    check(x, fc.array(level, { minLength: 1, maxLength: 5 }), (x, levels) => {
      const expected = levels.map((level) => hazen(x, level));
      expect(ot.softQuantile(x, levels, { epsilon })).toBeAllClose(expected, 1e-4);
    });
  });

  test('integer weights act as repeats', () => {
    const levels = [0, 0.3, 0.5, 0.9, 1];
    const weighted = ot.softQuantile([5, 1, 3], levels, { epsilon, weights: [2, 1, 4] });
    expect(weighted).toBeAllClose(levels.map((level) => hazen([5, 5, 1, 3, 3, 3, 3], level)));
  });

  test('whole-number weights are repeats, whatever the lightest is', () => {
    expect(ot.softQuantile([0, 10], 0.5, { epsilon, weights: [3, 2] })).toBeAllClose(0, 0);
    expect(ot.softQuantile([0, 10], 0.5, { epsilon, weights: [3001, 2999] })).toBeAllClose(0, 0);
    const pairs = fc.array(fc.tuple(fc.integer({ min: -9, max: 9 }), fc.nat(5)), { maxLength: 8 });
    check(pairs, fc.integer({ min: 0, max: 100 }), (rest, percent) => {
      const all = [[1, 2], ...rest];
      const repeated = all.flatMap(([value, count]) => Array(count).fill(value));
      const [x, weights] = [0, 1].map((side) => all.map((pair) => pair[side]));
      const found = ot.softQuantile(x, percent / 100, { epsilon, weights });
      expect(found).toBeAllClose(hazen(repeated, percent / 100), 1e-4);
    });
  });

  test('a huge neighbour does not leak into the median', () => {
    expect(ot.softQuantile([1e30, 2, 1], 0.5, { epsilon })).toBeAllClose(2, 0);
  });

  test('tied values share the plan, the mask and the gradient', () => {
    const x = tf.tensor([2, 5, 2, 1]);
    expect(ot.softTopKMask(x, 2, { epsilon })).toBeAllClose([0.5, 1, 0.5, 0], 0);
    expect(ot.softTopKMask(x, 4, { epsilon })).toBeAllClose([1, 1, 1, 1], 0);
    expect(ot.softQuantize(x, 2, { epsilon })).toBeAllClose([2.5, 3.5, 2.5, 1.5], 0);
    const { plan } = ot.softTransport(x, { epsilon, numTargets: 2 });
    expect(plan.mul(8)).toBeAllClose([1, 1, 0, 2, 1, 1, 2, 0], 0);
    const dx = tf.grad((v) => ot.softSort(v, { epsilon }))(x, tf.tensor([1, 10, 20, 300]));
    expect(dx).toBeAllClose([15, 300, 15, 1], 0);
  });
});
