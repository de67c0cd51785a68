import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { describeOnBackends, expectNoLeak } from '../support/backends.js';
import { finiteDifferences } from '../support/finite-differences.js';
import { trainedModel } from './every-layer.js';

const { layers } = ot;
const normal = (shape, seed) => tf.randomNormal(shape, 0, 1, 'float32', seed);
const cauchy = (shape, seed) => tf.randomUniform(shape, -1.57, 1.57, 'float32', seed).tan();
const isSorted = (values) => values.every((value, i) => i === 0 || value >= values[i - 1] - 1e-6);

describeOnBackends('layers', () => {
  test.each([
    [
      'softSort',
      { numTargets: 2, axis: 1 },
      [null, 2, 5],
      (x) => ot.softSort(x, { numTargets: 2, axis: 1 }),
    ],
    ['softSort', {}, [null, null, 5], (x) => ot.softSort(x)],
    [
      'softRank',
      { descending: true },
      [null, null, 5],
      (x) => ot.softRank(x, { descending: true }),
    ],
    ['softTopK', { k: 2, epsilon: 0 }, [null, null, 2], (x) => tf.topk(x, 2).values],
    ['softQuantile', { levels: [1, 0.5] }, [null, null, 2], (x) => ot.softQuantile(x, [1, 0.5])],
    [
      'softQuantile',
      { levels: 0.5, axis: -2 },
      [null, 5],
      (x) => ot.softQuantile(x, 0.5, { axis: 1 }),
    ],
  ])('%s(%j) is its operator, at any batch size and length', (name, args, shape, operator) => {
    const model = tf.sequential({ layers: [layers[name]({ ...args, inputShape: [null, 5] })] });
    expect(model.outputShape).toEqual(shape);
    for (const x of [normal([1, 3, 5], 1), normal([4, 7, 5], 2)]) {
      expect(model.predict(x)).toBeAllClose(operator(x));
    }
  });

  test('all train in one functional model, and leak nothing', async () => {
    const model = await trainedModel();
    const x = normal([8, 4, 6], 1);
    const y = tf.zeros([8, model.outputs[0].shape[1]]);
    const first = await model.trainOnBatch(x, y);
    const tensors = tf.memory().numTensors;
    const { history } = await model.fit(x, y, { epochs: 10, verbose: 0 });
    expect(history.loss.at(-1)).toBeLessThan(first);
    expect(tf.memory().numTensors).toBe(tensors);
    expectNoLeak(() => model.predict(x));
  });

  test.each([
    [() => layers.softSort({ decending: true }), "Did you mean 'descending'?"],
    [() => layers.softRank({ squash: tf.tanh }), "squash must be 'logistic' or 'none'"],
    [() => layers.softTopK(), 'layers.softTopK: k must be an integer'],
    [() => layers.softTopK({ k: 4 }).apply(tf.input({ shape: [3] })), '≤ 3, not 4'],
    [() => layers.softQuantile({ levels: [0.5, 2] }), 'levels[1] must be'],
    [() => layers.softSort({ axis: 0 }).apply(tf.input({ shape: [3] })), 'other than the batch'],
    [() => layers.softSort().apply([tf.ones([1, 2]), tf.ones([1, 2])]), 'takes one input, not 2'],
    [() => layers.softQuantileNormalization({ numQuantiles: 1 }), 'numQuantiles must be'],
    [() => layers.softQuantileNormalization().quantiles(), 'until the layer has an input'],
    [() => layers.quantileBatchNormalization({ epsilon: 0 }), 'epsilon must be'],
    [() => layers.quantileBatchNormalization({ squash: 'none' }), "unknown option 'squash'"],
    [() => layers.quantileBatchNormalization().apply(tf.input({ shape: [null] })), 'is unknown'],
    [() => layers.quantileBatchNormalization().apply(tf.tensor([[1, NaN]])), 'input[0, 1] is NaN'],
  ])('refuses bad input %#', (run, message) => expect(run).toThrow(message));
});

describeOnBackends('softQuantileNormalization', () => {
  async function fit(targets, learningRate, epochs) {
    const layer = layers.softQuantileNormalization({
      numQuantiles: 3,
      epsilon: 0.1,
      inputShape: [20],
    });
    const model = tf.sequential({ layers: [layer] });
    model.compile({ optimizer: tf.train.adam(learningRate), loss: 'meanSquaredError' });
    const x = normal([8, 20], 1);
    await model.fit(x, targets(x), { epochs, shuffle: false, verbose: 0 });
    return layer.quantiles();
  }

  test('learns the quantiles and the weights that made its targets', async () => {
    const [values, targetWeights] = [
      [-1, 0, 3],
      [0.2, 0.5, 0.3],
    ];
    const learnt = await fit(
      (x) => ot.softQuantileNormalize(x, values, { targetWeights, epsilon: 0.1 }),
      0.05,
      250,
    );
    expect(learnt.values).toBeAllClose(values, 0.05);
    expect(learnt.weights).toBeAllClose(targetWeights, 0.02);
  });

  test.each([{ axis: 1 }, { squash: 'none' }, { epsilon: 0.2 }, { tolerance: 0.3 }])(
    'passes %j on to its operator',
    (options) => {
      const x = normal([2, 7, 5], 1);
      const layer = layers.softQuantileNormalization({ ...options, numQuantiles: 3 });
      const output = layer.apply(x);
      const { values, weights: targetWeights } = layer.quantiles();
      expect(output).toBeAllClose(
        ot.softQuantileNormalize(x, values, { ...options, targetWeights }),
      );
      expect(output).not.toBeAllClose(ot.softQuantileNormalize(x, values, { targetWeights }));
    },
  );

  test('keeps its quantiles increasing when the targets pull the other way', async () => {
    const { values } = await fit((x) => x.neg(), 0.5, 40);
    expect(isSorted(values.arraySync())).toBe(true);
  });
});

describeOnBackends('quantileBatchNormalization', () => {
  const train = (layer, x) => layer.apply(x, { training: true });

  test('gives each feature one distribution, despite an extreme outlier', () => {
    const x = tf.concat([normal([199, 3], 1).mul([1, 1e-6, 1e6]), [[1e9, 1e9, -1e15]]]);
    const ranks = ot.softRank(x, { axis: 0, epsilon: 0 });
    const uniform = ranks.sub(100.5).mul(Math.sqrt(12) / 200);
    expect(train(layers.quantileBatchNormalization(), x)).toBeAllClose(uniform, 0.25);
  });

  test.each([
    ['the interquartile range', [9, 1, 4, 2, 7, 3], 3.5, (7 - 2) / 1.349],
    ['the mean distance, where most values are equal', [2, 2, 2, 8, 2, 2], 2, 1],
  ])('squashes by the median and %s', (_, values, median, spread) => {
    const layer = layers.quantileBatchNormalization({ numQuantiles: 3, epsilon: 0.2 });
    const output = train(layer, tf.tensor(values, [6, 1]));
    const z = tf.sigmoid(values.map((value) => (value - median) / spread));
    const quantiles = layer.quantiles().values.flatten();
    expect(output).toBeAllClose(
      ot.softQuantileNormalize(z, quantiles, { epsilon: 0.2, squash: 'none' }),
    );
  });

  test.each([0, 0.5, 1])('weighs an earlier batch by its size and a momentum of %p', (momentum) => {
    const layer = layers.quantileBatchNormalization({ momentum });
    train(layer, tf.tensor([0, 1, 2, 3, 4], [5, 1]));
    train(layer, tf.tensor([10, 11, 12], [3, 1]));
    const median = layer.weights.find(({ name }) => name.includes('moving_median')).read();
    expect(median).toBeAllClose((4 * momentum * 2 + 2 * 11) / (4 * momentum + 2));
  });

  test('stops at maxIterations', () => {
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const [early, solved] = [1, 100].map((maxIterations) =>
      train(layers.quantileBatchNormalization({ maxIterations }), cauchy([30, 1], 1).relu()),
    );
    expect(early).not.toBeAllClose(solved, 1e-4);
    warn.mockRestore();
  });

  test('takes its features from any axis', () => {
    const x = normal([5, 3, 4], 1);
    const last = train(layers.quantileBatchNormalization(), x.transpose([0, 2, 1]));
    expect(train(layers.quantileBatchNormalization({ axis: 1 }), x)).toBeAllClose(
      last.transpose([0, 2, 1]),
    );
  });

  test('after one batch, the frozen map is that of the batch, tied or constant features included', () => {
    const layer = layers.quantileBatchNormalization();
    const x = tf.concat(
      [cauchy([40, 2], 1), normal([40, 1], 2).sub(1.2).relu(), tf.ones([40, 1])],
      1,
    );
    const trained = train(layer, x);
    expect(layer.apply(x)).toBeAllClose(trained, 1e-3);
    expect(trained.arraySync().map((row) => row[2] > 0.5)).toEqual(
      x.arraySync().map((row) => row[2] > 0),
    );
  });

  test('freezes an increasing map that ignores the batch and fits new data', () => {
    const layer = layers.quantileBatchNormalization();
    for (let seed = 1; seed <= 30; seed++) train(layer, cauchy([32, 1], seed).mul(5).add(100));
    const x = tf.linspace(-1.56, 1.56, 101).tan().mul(5).add(100).expandDims(1);
    const mapped = layer.apply(x);
    expect(isSorted([...mapped.dataSync()])).toBe(true);
    expect(mapped).toBeAllClose(tf.linspace(-Math.sqrt(3), Math.sqrt(3), 101), 0.25);
    expect(layer.apply(x.slice(70, 1))).toBeAllClose(mapped.slice(70, 1), 1e-6);

    // Neither a batch of one nor training while it is frozen moves it.
    train(layer, tf.tensor([[1e6]]));
    layer.trainable = false;
    expect(train(layer, x)).toBeAllClose(mapped, 0);
  });

  test.each([true, false])('has the gradient of its output, training: %s', (training) => {
    const layer = layers.quantileBatchNormalization({ numQuantiles: 4, epsilon: 0.1 });
    const [x, factors] = [normal([7, 2], 3), normal([7, 2], 4)];
    const loss = (input) => layer.apply(input, { training }).mul(factors).sum();
    const expected = finiteDifferences(
      (values) => loss(tf.tensor(values, x.shape)).arraySync(),
      x.dataSync(),
      3e-3,
    );
    expect(tf.grad(loss)(x)).toBeAllClose(expected, 5e-3);
    expect(
      tf
        .grad(loss)(tf.ones([7, 2]))
        .dataSync()
        .every(Number.isFinite),
    ).toBe(true);
  });
});
