// The steps that the optimiser takes, on the host's trainer and on the device's.
import * as tf from '@tensorflow/tfjs';
import { NMF, QMF, QMFQ, setKernels } from 'tfjs-ot';
import { layerOf } from '../../src/models/network/layer.js';
import { fitted, smallTable, toRows } from './support.js';

const weightsOf = (model) => layerOf(model.network).download();
const distance = (from, to) => from.reduce((sum, value, at) => sum + Math.abs(value - to[at]), 0);

beforeAll(() => tf.setBackend('cpu'));
afterEach(() => setKernels('auto'));

describe.each([
  ['host', 'auto'],
  ['device', 'portable'],
])('the %s trainer', (_, kernels) => {
  // Under a gradient that hardly changes, each step of Adam moves a weight by its learning rate.
  async function stepSizes(x, options) {
    setKernels(kernels);
    const model = await fitted(NMF, x, { rank: 1 }, { epochs: 0 });
    const steps = { logU: [], logV: [] };
    let before = await weightsOf(model);
    const onEpochEnd = async () => {
      const after = await weightsOf(model);
      for (const name of ['logU', 'logV']) {
        const meanStep = distance(before[name], after[name]) / after[name].length;
        steps[name].push(meanStep / options.learningRate);
      }
      before = after;
    };
    await model.fit(x, { ...options, callbacks: { onEpochEnd } });
    return steps;
  }

  test('warms up, halves its rate every ten epochs without gain, and stops at the fourth', async () => {
    // The start is 1% above the best rank-1 fit of this table, and that fit is poor.
    const x = [
      [1, 0],
      [0, 1],
    ];
    const { logU, logV } = await stepSizes(x, { learningRate: 2e-5 });
    const plateaus = [1 / 2, 1 / 4, 1 / 8].flatMap((rate) => Array(10).fill(rate));
    const expected = [0.2, 0.4, 0.6, 0.8, ...Array(7).fill(1), ...plateaus];
    expect(logU).toBeAllClose(expected, 0, 0.05);
    expect(logV).toBeAllClose(expected, 0, 0.05);
  });

  test('moves V at each of B batches, by 1 / √B of the rate', async () => {
    const options = { learningRate: 1e-4, batchSize: 1, epochs: 2 };
    const { logU, logV } = await stepSizes(Array(9).fill([1, 2]), options);
    expect(logU).toBeAllClose([0.2, 0.4], 0, 0.05);
    expect(logV).toBeAllClose([0.6, 1.2], 0, 0.05);
  });

  test.each([QMF, QMFQ])('follows tf.train.adam on the penalised loss: %p', async (Model) => {
    const table = smallTable({ features: 6, samples: 12, noise: 5 });
    const [penalty, epochs, learningRate] = [20, 5, 0.05];
    const options = { rank: 2, numQuantiles: 4, epsilon: 0.1, loss: 'frobenius', penalty };

    const reference = await fitted(Model, table, options, { epochs: 0 });
    const start = await weightsOf(reference);
    const x = tf.tensor(toRows(table));
    const indices = tf.range(0, 6, 1, 'int32').expandDims(1);
    const inputs = Model === QMFQ ? [indices, x] : indices;
    const names = Model === QMFQ ? ['inflating', 'deflating'] : ['inflating'];
    const variables = layerOf(reference.network).read();
    const objective = () => {
      const errors = reference.network.apply(inputs, { training: true }).sub(x).square();
      const meanLosses = tf.tensor(errors.arraySync()).mean(1, true);
      const priors = names.map((name) => {
        const moved = variables[name].sub(tf.tensor(start[name], variables[name].shape));
        return moved
          .square()
          .mul(meanLosses)
          .sum()
          .mul(penalty / 2);
      });
      return tf.addN([errors.sum(), ...priors]);
    };
    const adam = tf.train.adam(learningRate, 0.9, 0.99, 1e-12);
    const trained = reference.network.trainableWeights.map((weight) => weight.read());
    for (let epoch = 1; epoch <= epochs; epoch++) {
      adam.learningRate = (learningRate * epoch) / 5;
      adam.minimize(objective, false, trained);
    }
    const expected = await weightsOf(reference);

    setKernels(kernels);
    const found = await weightsOf(await fitted(Model, table, options, { epochs, learningRate }));
    for (const name of names) {
      const moved = distance(start[name], expected[name]);
      expect(distance(found[name], expected[name]) / moved).toBeLessThan(0.02);
    }
  });
});
