import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import potCases from '../../fixtures/line-pot.json';
import { describeOnBackends } from '../../support/backends';

describeOnBackends('values on the line', () => {
  test('the worked example', () => {
    const [x, b] = [tf.tensor([0.3, -1.2, 2, 0.7]), tf.tensor([0.2, 0.5, 0.3])];
    const epsilon = 0.05;
    const normalize = (x, targetWeights) =>
      ot.softQuantileNormalize(x, [0, 1, 10], { targetWeights, epsilon });
    expect(normalize(x, b)).toBeAllClose([1.342411, 0.215993, 9.706549, 2.735047]);
    const [dx, db] = tf.grads(normalize)([x, b], tf.tensor([1, 0, 0, 0]));
    expect(dx).toBeAllClose([1.269296, -0.257474, 0.014244, -1.026066]);
    expect(db).toBeAllClose([-2.115873, -1.750514, 4.328106]);
    expect(ot.softSort(x, { epsilon })).toBeAllClose([-1.01052, 0.250338, 0.763834, 1.796348]);
    expect(ot.softRank(x, { epsilon })).toBeAllClose([2.249529, 1.123205, 3.846884, 2.780382]);
  });

  // The tighter tolerance is beyond float32, so it runs the other kernel.
  describe.each([1e-6, 1e-9])('at tolerance %p', (tolerance) => {
    test.each(potCases)('every operator agrees with POT: $name', (pot) => {
      const { x, weights, epsilon, targetWeights, quantiles } = pot;
      const options = { weights, epsilon, tolerance };
      const close = (ours, theirs) => expect(ours).toBeAllClose(theirs, 1e-4);
      close(ot.softQuantileNormalize(x, quantiles, { ...options, targetWeights }), pot.normalized);
      close(ot.softSort(x, options), pot.sorted);
      close(ot.softRank(x, options), pot.ranks);
      close(ot.softSortBy(pot.values, x, options), pot.sortedValues);
      close(ot.softQuantize(x, quantiles.length, options), pot.quantized);
      close(ot.softTopK(x, 3, options), pot.top3);
      close(ot.softTopKMask(x, 3, options), pot.top3Mask);
      close(ot.softQuantile(x, [0.7, 0.25], options), pot.quantiles70And25);
      const { plan } = ot.softTransport(x, { ...options, targetWeights });
      close(plan.slice(0, 1), pot.firstPlanRow);
    });
  });

  test.each(potCases)('the default tolerance is within 1e-4 of POT: $name', (pot) => {
    const { x, weights, epsilon, targetWeights, quantiles } = pot;
    const ours = ot.softQuantileNormalize(x, quantiles, { weights, epsilon, targetWeights });
    expect(ours).toBeAllClose(pot.normalized, 1e-4);
  });

  test('the scale and the offset of the input do not matter', () => {
    const x = [0.25, -1.25, 2, 0.75, 0.5];
    const expected = ot.softRank(x);
    for (const change of [(v) => v * 1e-7, (v) => v * 1e-30, (v) => v * 1e30, (v) => v + 1e4]) {
      expect(ot.softRank(x.map(change))).toBeAllClose(expected, 1e-4);
    }
    expect(ot.softSort(x.map((v) => v + 1e4))).toBeAllClose(ot.softSort(x).add(1e4), 1e-3);
  });

  test.each([0.05, 1e-5, 0])('zero weights are as if absent, at epsilon %p', (epsilon) => {
    const [padded, weights, x] = [
      [3, 1e30, 1, 2, -7],
      [1, 0, 1, 1, 0],
      [3, 1, 2],
    ];
    for (const op of [
      (v, options) => ot.softSort(v, { ...options, numTargets: 3 }),
      (v, options) => ot.softQuantile(v, [0, 0.4, 1], options),
    ]) {
      expect(op(padded, { epsilon, weights })).toBeAllClose(op(x, { epsilon }), 1e-4);
    }
    const targetWeights = [0, 1, 0, 2];
    const [ignoring, plain] = [-1e30, 0].map((unused) =>
      ot.softQuantileNormalize(x, [unused, 1, 2, 3], { epsilon, targetWeights }),
    );
    expect(ignoring).toBeAllClose(plain);
    expect(plain.mean()).toBeAllClose(7 / 3, 1e-4);
  });

  test('a constant slice, or a single value, gets the mean of the quantiles', () => {
    const options = { targetWeights: [0.2, 0.5, 0.3] };
    expect(ot.softQuantileNormalize([4, 4], [0, 1, 10], options)).toBeAllClose([3.5, 3.5]);
    expect(ot.softQuantileNormalize([0.1], [0, 1, 10], options)).toBeAllClose([3.5]);
    expect(ot.softSort([0.1, 0.1, 0.1])).toBeAllClose(Array(3).fill(Math.fround(0.1)), 0);
  });

  test('bins that are lighter than the tolerance are still solved for', () => {
    const x = tf.randomNormal([300_000], 0, 1, 'float32', 1);
    const total = ot
      .softTopKMask(x, 3)
      .dataSync()
      .reduce((sum, share) => sum + share);
    expect(total).toBeAllClose(3, 0.01);
    expect(ot.softTopK(x, 3)).toBeAllClose(ot.softTopK(x, 3, { tolerance: 1e-11 }), 2e-3);
  });

  test('descending reverses the order', () => {
    const x = [0.3, -1.2, 2, 0.7];
    const descending = true;
    expect(ot.softSort(x, { descending })).toBeAllClose(ot.softSort(x).reverse());
    expect(ot.softSortBy(x, x, { descending })).toBeAllClose(ot.softSort(x).reverse());
    expect(ot.softRank(x, { descending })).toBeAllClose(tf.sub(5, ot.softRank(x)));
  });

  test('a squash function replaces the standardised logistic', () => {
    const x = tf.tensor([0.3, -1.2, 2, 0.7]);
    const { mean, variance } = tf.moments(x);
    const squash = (v) => tf.sigmoid(v.sub(mean).div(variance.sqrt()));
    expect(ot.softSort(x, { squash })).toBeAllClose(ot.softSort(x), 1e-4);
    expect(ot.softRank(squash(x), { squash: 'none' })).toBeAllClose(ot.softRank(x), 1e-4);
    expect(ot.softRank(x.mul(100), { squash: 'none' })).toBeAllClose([2, 1, 4, 3], 1e-4);
  });

  test.each([0, 1, 2, -1, -3])('axis %p works slice by slice', (axis) => {
    const x = tf.randomNormal([4, 5, 6], 0, 1, 'float32', 1);
    const along = (axis + 3) % 3;
    const weights = tf.randomUniform(x.shape, 0.5, 1, 'float32', 2);
    const quantiles = ot.softSort(x, { axis, epsilon: 0, numTargets: 3 });
    const targetWeights = tf.randomUniform(quantiles.shape, 0.5, 1, 'float32', 3);
    const order = [...[0, 1, 2].filter((k) => k !== along), along];
    const rows = (t) => t.transpose(order).reshape([-1, t.shape[along]]).arraySync();
    const [a, q, b] = [weights, quantiles, targetWeights].map(rows);
    const all = ot.softQuantileNormalize(x, quantiles, { axis, weights, targetWeights });
    expect(all.shape).toEqual(x.shape);
    expect(rows(all)).toBeAllClose(
      rows(x).map((v, s) =>
        ot.softQuantileNormalize(v, q[s], { weights: a[s], targetWeights: b[s] }),
      ),
    );
    const others = x.shape.toSpliced(along, 1);
    expect(ot.softQuantile(x, 0.5, { axis }).shape).toEqual(others);
    const { plan, marginalError } = ot.softTransport(x, { axis, numTargets: 2 });
    expect([plan.shape, marginalError.shape]).toEqual([[...others, x.shape[along], 2], others]);
    for (const epsilon of [0, 0.02]) {
      const [first, second] = tf.unstack(
        ot.softSortBy(tf.stack([x, weights], 3), x, { axis, epsilon }),
        3,
      );
      expect(first).toBeAllClose(ot.softSort(x, { axis, epsilon }), 1e-4);
      expect(second).toBeAllClose(ot.softSortBy(weights, x, { axis, epsilon }), 1e-4);
    }
  });

  test('a side of 1 in the weights is repeated, and integers are accepted', () => {
    const x = tf.randomUniform([2, 3, 4], 0, 50, 'int32', 1);
    const weights = tf.randomUniform([2, 1, 4], 0.5, 1, 'float32', 2);
    const expected = ot.softRank(x.toFloat(), { weights: weights.tile([1, 3, 1]) });
    expect(ot.softRank(x, { weights })).toBeAllClose(expected, 0);
  });
});

describeOnBackends('several axes', () => {
  test.each([[[1, 2]], [[-1, 1]], [[0, 2]], [[0, 1, 2, 3]]])('%j make one slice', (axis) => {
    const x = tf.randomNormal([2, 3, 4, 5], 0, 1, 'float32', 1);
    const weights = tf.randomUniform(x.shape, 0.5, 1, 'float32', 2);
    const axes = axis.map((k) => (k + 4) % 4).sort();
    const others = [0, 1, 2, 3].filter((k) => !axes.includes(k));
    const n = tf.util.sizeFromShape(axes.map((k) => x.shape[k]));
    const rows = (t) => t.transpose([...others, ...axes]).reshape([-1, n]);
    const mask = weights.less(0.95);
    const [whole, flat] = [
      { axis, weights, mask },
      { weights: rows(weights), mask: rows(mask) },
    ];
    for (const operator of [
      (v, options) => ot.softRank(v, options),
      (v, options) => ot.softQuantize(v, 3, options),
      (v, options) => ot.softTopKMask(v, 4, options),
      (v, options) => ot.softQuantileNormalize(v, [0, 1, 5], options),
    ]) {
      const found = tf.valueAndGrad((v) => operator(v, whole))(x, weights);
      const expected = tf.valueAndGrad((v) => operator(v, flat))(rows(x), rows(weights));
      expect(found.value.shape).toEqual(x.shape);
      expect([found.value, found.grad].map(rows)).toBeAllClose([expected.value, expected.grad]);
    }
    const quantiles = ot.softQuantile(x, [0.1, 0.5], whole);
    expect(quantiles.shape).toEqual(others.map((k) => x.shape[k]).toSpliced(axes[0], 0, 2));
    expect(tf.stack(tf.unstack(quantiles, axes[0]), -1)).toBeAllClose(
      ot.softQuantile(rows(x), [0.1, 0.5], flat),
    );
    expect(rows(ot.softQuantileNormalize(x, quantiles, { axis }))).toBeAllClose(
      ot.softQuantileNormalize(rows(x), ot.softQuantile(rows(x), [0.1, 0.5], flat)),
    );
  });
});

describe.each(['host', 'portable'])('on %s kernels', (kernels) => {
  beforeAll(async () => {
    await tf.setBackend('cpu');
    ot.setKernels(kernels);
  });
  afterAll(() => ot.setKernels('auto'));

  test.each([0.01, 0])('sorted values never decrease, at epsilon %p', (epsilon) => {
    const ratings = tf.randomUniform([40, 12], -3, 3, 'float32', 1).floor().mul(0.7).add(0.1);
    const decreases = (rows) =>
      rows.arraySync().filter((row) => row.some((value, j) => value < row[j - 1]));
    expect(decreases(ot.softSort(ratings, { epsilon }))).toEqual([]);
    expect(decreases(ot.softTopK(ratings, 6, { epsilon }).neg())).toEqual([]);
    const quantiles = ot.softQuantile(ratings, [0, 0.5, 0.51, 0.53], { epsilon });
    expect(decreases(quantiles)).toEqual([]);
    expect(quantiles.slice(0, [-1, 1]).max().arraySync()).toBeLessThan(0);
  });

  test('quantiles that are out of order by rounding alone are accepted', () => {
    const normalize = (quantiles) => ot.softQuantileNormalize([1, 2, 3], quantiles);
    expect(normalize([0.1, 0.7000001, 0.7])).toBeAllClose(normalize([0.1, 0.7, 0.7]));
    expect(() => normalize([0.1, 0.7001, 0.7])).toThrow('increasing order');
  });

  test.each([1e38, 1e-36])('weights may have any scale: %p', (scale) => {
    const run = (weights) =>
      [0.05, 0].map((epsilon) => [
        ot.softTransport([1, 2], { weights, targetWeights: weights, epsilon }).plan,
        ot.softRank([1, 2], { weights, targetWeights: weights, epsilon }),
        ot.softQuantile([1, 2], 0.4, { weights, epsilon }),
        ot.softSortBy(tf.eye(2), [1, 2], { weights, epsilon }),
        ot.sinkhorn(tf.eye(2), { weights, targetWeights: weights, epsilon: 0.5 }).plan,
        ot.sinkhornDivergence([0, 1], [1, 3], { weights }),
      ]);
    expect(run([3 * scale, 2 * scale])).toBeAllClose(run([0.6, 0.4]), 1e-4);
  });

  test('ranks onto weighted targets, and the items of the top keys', () => {
    const [x, epsilon] = [[0.3, -1.2, 2, 0.7], 0];
    const targetWeights = [1, 3];
    expect(ot.softRank(x, { targetWeights, epsilon })).toBeAllClose([3, 1, 3, 3]);
    expect(ot.softRank(x, { targetWeights, epsilon, descending: true })).toBeAllClose([2, 4, 2, 2]);
    expect(ot.softRank(x, { targetWeights: [2, 2, 2] })).toBeAllClose(
      ot.softRank(x, { numTargets: 3 }),
    );
    expect(ot.softSortBy([10, 20, 30, 40], x, { k: 2, epsilon })).toBeAllClose([30, 40]);
    expect(ot.softSortBy(x, x, { k: 2 })).toBeAllClose(ot.softTopK(x, 2));
  });
});
