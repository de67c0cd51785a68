import * as tf from '@tensorflow/tfjs';
import { losses } from 'tfjs-ot';
import { describeOnBackends, expectNoLeak } from '../support/backends.js';
import { finiteDifferences } from '../support/finite-differences.js';

describeOnBackends('generalizedKL', () => {
  test('sums x log(x / y) − x + y over the entries that are present', () => {
    const x = [
      [2, 0, NaN],
      [0, 5, 1],
    ];
    const y = tf.tensor([
      [1, 3, 7],
      [0, 5, 4],
    ]);
    expect(losses.generalizedKL(x, y)).toBeAllClose([2 * Math.LN2 + 2, 3 - Math.log(4)]);
    const gradient = tf.grad((prediction) => losses.generalizedKL(x, prediction));
    expect(gradient(y)).toBeAllClose([-1, 1, 0, 1, 0, 0.75]);
    expectNoLeak(() => gradient(y));
  });

  test('stays finite, and pushes upward, where a count is predicted as zero', () => {
    const { value, grad } = tf.valueAndGrad((y) => losses.generalizedKL([3], y))(tf.zeros([1]));
    expect([value, grad]).toBeAllClose([3 * Math.log(1e12) - 3, -1e12], 0, 1e-5);
  });

  test('is accurate at any scale, and where the prediction is nearly right', () => {
    const pairs = [
      [1e-39, 1],
      [1e6, 1e6 + 100],
      [1e-30, 1e20],
      [3e38, 3.1e38],
      [0, 0],
      [0, 1e-30],
    ];
    for (const x of [1e-20, 1, 1e20]) {
      for (const ratio of [1e-6, 0.5, 0.61, 0.99, 1, 1.001, 1.66, 1.7, 1e6])
        pairs.push([x, x * ratio]);
    }
    const [x, y] = [0, 1].map((side) => pairs.map((pair) => [Math.fround(pair[side])]));
    const expected = x.map(([u], k) => (u && u * Math.log(u / y[k][0])) - u + y[k][0]);
    expect(losses.generalizedKL(x, y)).toBeAllClose(expected, 0, 1e-5);
    const slopes = tf.grad((prediction) => losses.generalizedKL(x, prediction))(tf.tensor(y));
    expect(slopes).toBeAllClose(
      x.map(([u], k) => 1 - (u && u / y[k][0])),
      2e-7,
      1e-5,
    );
    expect(tf.grad((label) => losses.generalizedKL(label, [2]))(tf.tensor([6]))).toBeAllClose(
      Math.log(3),
    );
  });

  test('fits a Poisson mean through compile and fit', async () => {
    const dense = tf.layers.dense({
      units: 1,
      useBias: false,
      kernelInitializer: 'ones',
      inputShape: [1],
    });
    const model = tf.sequential({ layers: [dense] });
    model.compile({ optimizer: tf.train.sgd(2), loss: losses.generalizedKL });
    await model.fit(tf.ones([4, 1]), tf.tensor([[0], [2], [NaN], [7]]), { epochs: 30, verbose: 0 });
    expect(model.getWeights()).toBeAllClose([3], 1e-3);
  });

  test('refuses negative values and unequal shapes', () => {
    expect(() => losses.generalizedKL([1, 2], [1, -2])).toThrow('yPred[1] is -2');
    expect(() => losses.generalizedKL([1, 2], [NaN, 2])).toThrow('yPred[0] is NaN');
    expect(() => losses.generalizedKL([1, 2], [[1, 2]])).toThrow('not [2] and [1, 2]');
  });
});

describeOnBackends('spearman', () => {
  const [truth, scores] = [
    [1, 2, 2, 4, 5],
    [0.5, 0.1, 0.9, 0.7, 3],
  ];

  test('is one minus the rank correlation, with ties', () => {
    // The centred ranks are (−2, −½, −½, 1, 2) and (−1, −2, 1, 0, 2).
    const expected = 1 - 6.5 / Math.sqrt(9.5 * 10);
    expect(losses.spearman(truth, scores, { epsilon: 0 })).toBeAllClose(expected);
    expect(losses.spearman(truth, scores, { epsilon: 1e-3 })).toBeAllClose(expected, 1e-3);
    const rows = losses.spearman(
      [
        [1, 2, 3],
        [1, 2, 3],
        [4, 4, 4],
      ],
      [
        [2, 4, 6],
        [6, 4, 2],
        [1, 2, 3],
      ],
    );
    expect(rows).toBeAllClose([0, 2, 1]);
  });

  test('sees only the order of the labels, however close they are', () => {
    const crowded = [1, 1.000001, 1.000001, 1.000003, 1e9];
    expect(losses.spearman(crowded, scores)).toBeAllClose(losses.spearman(truth, scores), 1e-7);
  });

  test('ranks a column of scores across the batch', () => {
    const column = (values) => values.map((value) => [value]);
    expect(losses.spearman(column(truth), column(scores))).toBeAllClose(
      losses.spearman(truth, scores),
    );
  });

  test('has the gradient of its value, and a finite one for constant scores', () => {
    const loss = (values) => losses.spearman(truth, values, { epsilon: 0.05 });
    const expected = finiteDifferences((values) => loss(values).arraySync(), scores, 1e-2);
    const point = tf.tensor(scores);
    expect(tf.grad(loss)(point)).toBeAllClose(expected, 1e-3);
    expect(
      tf
        .grad(loss)(tf.ones([5]))
        .dataSync()
        .every(Number.isFinite),
    ).toBe(true);
    expectNoLeak(() => tf.grad(loss)(point));
  });
});
