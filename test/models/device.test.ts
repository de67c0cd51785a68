// The trainer for GPUs, which the portable kernels also bring out on a host backend.
import * as tf from '@tensorflow/tfjs';
import { loadModel, QMF, QMFQ, setKernels } from 'tfjs-ot';
import { fitted, mapTable, MODELS, saveToMemory, smallTable } from './support.js';

// Its first row is zero, its second is missing, and the rest have gaps.
const x = mapTable(smallTable({ features: 11, samples: 12 }), (value, at) =>
  at < 12 ? 0 : at < 24 || at % 9 === 0 ? NaN : value,
);

beforeAll(() => {
  // tf.js's check of kernels for leaks takes any tensor saved on wasm for one.
  tf.env().set('IS_TEST', false);
  return tf.setBackend('wasm');
});
afterEach(() => setKernels('auto'));

describe.each(MODELS)('%s', (_, Model) => {
  test.each([
    ['kl', 0],
    ['frobenius', 0.1],
  ])("follows the host's losses: %s", async (loss, validationFraction) => {
    const twoFits = async () => {
      const model = new Model({ rank: 2, loss });
      await model.fit(x, { epochs: 2, batchSize: 6, validationFraction });
      const { history } = await model.fit(x, { epochs: 3, batchSize: 6, validationFraction });
      const losses = [...Object.values(history), await model.evaluate(x)];
      model.dispose();
      return losses;
    };
    const expected = await twoFits();
    setKernels('portable');
    const before = tf.memory().numTensors;
    const reads = jest.spyOn(tf.Tensor.prototype, 'dataSync');
    expect(await twoFits()).toBeAllClose(expected, 0, 0.005);
    expect(reads).not.toHaveBeenCalled();
    reads.mockRestore();
    expect(tf.memory().numTensors).toBe(before);
  });
});

test("QMFQ's minibatches learn the same deflating quantiles as on the host", async () => {
  const learn = async () => {
    const options = { rank: 2, numQuantiles: 4, epsilon: 0.1 };
    const model = await fitted(QMFQ, smallTable({ features: 6, samples: 12 }), options, {
      epochs: 6,
      batchSize: 2,
    });
    return model.deflatingQuantiles().values.array();
  };
  const expected = await learn();
  setKernels('portable');
  expect(await learn()).toBeAllClose(expected, 0, 0.01);
});

test('a model that was trained on one backend opens on another', async () => {
  setKernels('portable');
  const model = await fitted(QMF, x, {}, { epochs: 2 });
  const expected = await model.reconstruct().data();
  const artifacts = await saveToMemory(model);
  setKernels('auto');
  tf.env().set('IS_TEST', true);
  await tf.setBackend('cpu');
  expect((await loadModel(tf.io.fromMemory(artifacts))).reconstruct()).toBeAllClose(expected, 0.02);
});
