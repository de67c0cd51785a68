import * as tf from '@tensorflow/tfjs';
import { layers, losses, softQuantile, softRank } from 'tfjs-ot';
import { describeOnBackends, expectNoLeak } from '../support/backends.js';

/** Embeds each token as its own number. */
const embedding = (inputLength) =>
  tf.layers.embedding({
    inputDim: 10,
    outputDim: 1,
    inputLength,
    maskZero: true,
    trainable: false,
    weights: [tf.range(0, 10).expandDims(1)],
  });

/** Adds up the steps that are not masked, and `bias` for each. */
const summing = (bias = 0) =>
  tf.layers.simpleRNN({
    units: 1,
    activation: 'linear',
    weights: [tf.ones([1, 1]), tf.ones([1, 1]), tf.tensor([bias])],
  });

const exact = { axis: 1, epsilon: 0 };

describeOnBackends('masks in a model', () => {
  test('the median leaves out the padding of an embedding', () => {
    const model = tf.sequential({
      layers: [embedding(7), layers.softQuantile({ levels: 0.5, ...exact })],
    });
    const tokens = tf.tensor([[2, 3, 4, 0, 0, 0, 0], [0, 9, 0, 1, 0, 0, 0], Array(7).fill(0)]);
    expect(model.predict(tokens)).toBeAllClose([3, 5, 0], 0);
    expectNoLeak(() => model.predict(tokens));
  });

  test.each([
    ['softSort', {}, [207, 0, 308]],
    ['softSort', { descending: true }, [207, 0, 308]],
    ['softSort', { numTargets: 4 }, [414, 0, 400 + (4 * 8) / 3]],
    ['softRank', {}, [203, 0, 306]],
    ['softTopK', { k: 3 }, [207, 0, 308]],
    ['softTopK', { k: 1 }, [104, 0, 105]],
    ['softQuantile', { levels: [0, 1] }, [207, 0, 206]],
  ])('%s(%j) hands on the mask of its output', (name, args, expected) => {
    const masking = tf.layers.masking({ inputShape: [4, 1] });
    const model = tf.sequential({
      layers: [masking, layers[name]({ ...args, ...exact }), summing(100)],
    });
    const steps = tf.tensor([3, 4, 0, 0, 0, 0, 0, 0, 0, 5, 1, 2], [3, 4, 1]);
    expect(model.predict(steps)).toBeAllClose(expected, 1e-4);
  });

  test('a slice across the features of a masked step is zeros', () => {
    const model = tf.sequential({
      layers: [tf.layers.masking({ inputShape: [2, 3] }), layers.softRank({ epsilon: 0 })],
    });
    expect(model.predict(tf.tensor([0, 0, 0, 5, 0, 2], [1, 2, 3]))).toBeAllClose(
      [0, 0, 0, 3, 1, 2],
      0,
    );
  });

  test('a mask that an earlier layer has used up is not applied, though its shape fits', () => {
    const model = tf.sequential({
      layers: [embedding(3), tf.layers.gru({ units: 3 }), layers.softRank({ epsilon: 0 })],
    });
    expect(
      model
        .predict(tf.tensor([[4, 0, 0]]))
        .dataSync()
        .toSorted(),
    ).toBeAllClose([1, 2, 3], 0);
  });

  test.each(['softQuantileNormalization', 'quantileBatchNormalization'])(
    '%s trains on padded steps as it does without them',
    (name) => {
      const x = tf.randomNormal([1, 6, 2], 0, 1, 'float32', 1);
      const withJunk = tf.concat([x, tf.fill([1, 3, 2], NaN)], 1);
      const mask = tf.range(0, 9).less(6).expandDims(0);
      const run = (input, options) => {
        const layer = layers[name]({ numQuantiles: 4, axis: name.startsWith('soft') ? 1 : 2 });
        const train = (v) => layer.apply(v, { ...options, training: true });
        const { value, grad } = tf.valueAndGrad(train)(
          input,
          tf.range(0, input.size).sin().reshape(input.shape),
        );
        return [value, grad, layer.apply(input, options)];
      };
      const expected = run(x, {}).map((result) => tf.concat([result, tf.zeros([1, 3, 2])], 1));
      expect(run(withJunk, { mask })).toBeAllClose(expected, 1e-4);
    },
  );

  test('a padded model fits', async () => {
    const model = tf.sequential({
      layers: [
        embedding(4),
        layers.quantileBatchNormalization(),
        layers.softSort({ axis: 1 }),
        summing(),
      ],
    });
    model.compile({ optimizer: tf.train.adam(0.05), loss: 'meanSquaredError' });
    const tokens = tf.tensor([
      [1, 2, 0, 0],
      [3, 4, 5, 0],
      [6, 0, 0, 0],
    ]);
    const { history } = await model.fit(tokens, tf.tensor([[1], [0], [2]]), {
      epochs: 20,
      verbose: 0,
    });
    expect(history.loss.at(-1)).toBeLessThan(history.loss[0] / 2);
  });
});

describeOnBackends('layers over several axes', () => {
  test('pool and rank an image, and are saved so', async () => {
    const input = tf.input({ shape: [3, 4, 2] });
    const axis = [1, 2];
    const outputs = [
      layers.softQuantile({ levels: [0.2, 0.9], axis }),
      layers.softRank({ axis }),
    ].map((layer) => layer.apply(input));
    expect(outputs.map(({ shape }) => shape)).toEqual([
      [null, 2, 2],
      [null, 3, 4, 2],
    ]);
    const saved = await tf
      .model({ inputs: input, outputs })
      .save(tf.io.withSaveHandler(async (artifacts) => artifacts));
    const model = await tf.loadLayersModel(tf.io.fromMemory(saved));
    const x = tf.randomNormal([2, 3, 4, 2], 0, 1, 'float32', 1);
    expect(model.predict(x)).toBeAllClose(
      [softQuantile(x, [0.2, 0.9], { axis }), softRank(x, { axis })],
      0,
    );
    expect(() => layers.softSort({ axis })).toThrow('axis must be an integer');
  });
});

describeOnBackends('spearman on padded lists', () => {
  const labels = [
    [1, 2, 3, 0, 0],
    [1, 2, 3, 0, 0],
    [0, 0, 0, 0, 0],
  ];
  const scores = [
    [0.1, 0.5, 0.9, -1e9, -1e9],
    [0.9, 0.1, 0.5, NaN, -Infinity],
    [1, 2, 3, 4, 5],
  ];
  const mask = labels.map((row) => row.map((label) => label > 0));

  test.each([
    ['a mask', labels, { mask }],
    ['NaN labels', labels.map((row) => row.map((label) => label || NaN)), {}],
    ['both', labels.map((row) => row.with(3, NaN)), { mask: mask.map((row) => row.with(3, true)) }],
  ])('leaves items out by %s', (_, truth, options) => {
    const run = (loss, values) => tf.valueAndGrad(loss)(tf.tensor(values));
    const alone = run(
      (v) =>
        losses.spearman(
          [
            [1, 2, 3],
            [1, 2, 3],
          ],
          v,
        ),
      scores.slice(0, 2).map((row) => row.slice(0, 3)),
    );
    expect(alone.value).toBeAllClose([0, 1.5], 1e-3);
    for (const given of [truth, tf.tensor(truth)]) {
      const { value, grad } = run((v) => losses.spearman(given, v, options), scores);
      expect(value).toBeAllClose(alone.value.pad([[0, 1]]));
      expect(grad).toBeAllClose(
        alone.grad.pad([
          [0, 1],
          [0, 2],
        ]),
      );
    }
  });

  test('names the score that is not finite', () => {
    expect(() => losses.spearman(labels, scores)).toThrow(
      /^losses.spearman: yPred\[1, 3\] is NaN.*mask/,
    );
  });
});
