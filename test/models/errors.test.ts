import * as tf from '@tensorflow/tfjs';
import { NMF, QMF } from 'tfjs-ot';
import { fitted, smallTable } from './support.js';

beforeAll(() => tf.setBackend('cpu'));

const x = smallTable();
const sparse = { values: [1, 2], columnIndices: [0, 1], rowPointers: [0, 2, 2], shape: [2, 2] };

test.each([
  [{ rank: 0 }, 'QMF: rank must be an integer ≥ 1 and ≤ 1000, not 0'],
  [{ rank: 2, epsilon: 0 }, 'epsilon must be a finite number ≥ 0.0001, not 0'],
  [{ rank: 2, loss: 'mse' }, "loss must be 'kl' or 'frobenius', not 'mse'"],
  [{ rank: 2, quantiles: 4 }, "Did you mean 'numQuantiles'?"],
])('the options %j are refused', (options, message) => {
  expect(() => new QMF(options)).toThrow(message);
});

test.each([
  [
    [
      [1, 2],
      [3, -4],
    ],
    {},
    "QMF.fit: x[1, 1] is -4, but only QMF and QMFQ with loss: 'frobenius'",
  ],
  [[[1, Infinity]], {}, 'x[0, 1] is Infinity, but it must be a number within ±1e15'],
  [[[1, 2], [3]], {}, 'x[1] must be an array of 2 entries'],
  [[1, 2], {}, 'x has the shape [2], but it must be [features, samples]'],
  [[[NaN]], {}, 'x has no entries to train on'],
  ['table.csv', {}, "x must be a tensor or an array of numbers, not 'table.csv'"],
  [{ values: [1, null], shape: [1, 2] }, {}, 'x[0, 1] must be a number, not null'],
  [{ values: [1], shape: [1, 2] }, {}, 'x has 1 values, but its shape is [1, 2]'],
  [{ ...sparse, columnIndices: [1, 0] }, {}, 'x.columnIndices[1] is 0'],
  [
    { ...sparse, rowPointers: [0, 3, 2] },
    {},
    'rowPointers must be 3 integers that rise from 0 to 2',
  ],
  [{ ...sparse, values: [1, -2] }, {}, 'x[0, 1] is -2'],
  [{ ...sparse, values: [1, null] }, {}, 'x.values[1] must be a number, not null'],
  [x, { epoch: 3 }, "Did you mean 'epochs'?"],
  [x, { validationFraction: 1e-9 }, 'holds out no entry'],
  [x, { callbacks: { onEpochsEnd() {} } }, "Did you mean 'onEpochEnd'?"],
  [x, { callbacks() {} }, 'not a function'],
  [x, { signal: new AbortController() }, 'signal must be an AbortSignal'],
])('a bad fit is refused, and leaks nothing: %#', async (table, options, message) => {
  const before = tf.memory().numTensors;
  await expect(new QMF({ rank: 2 }).fit(table, options)).rejects.toThrow(message);
  expect(tf.memory().numTensors).toBe(before);
});

test('NMF refuses negative entries under either loss', async () => {
  await expect(new NMF({ rank: 1, loss: 'frobenius' }).fit([[-1]])).rejects.toThrow(
    'x[0, 0] is -1',
  );
});

test('shapes must match the fit', async () => {
  const model = await fitted(QMF, x);
  await expect(model.transform([[1]])).rejects.toThrow('shape [24, samples], not [1, 1]');
  await expect(model.evaluate(smallTable({ samples: 5 }))).rejects.toThrow('[24, 19], not [24, 5]');
  expect(() => model.inverseTransform([[1]])).toThrow('v must have the shape [3, samples]');
  expect(() => model.reconstruct([24])).toThrow('features[0] must be an integer ≥ 0 and < 24');
});

test('a model says when it is not ready', async () => {
  const model = new NMF({ rank: 2 });
  expect(() => model.factors()).toThrow('NMF.factors: await fit(x) first');
  const running = model.fit(x, { epochs: 1 });
  expect(() => model.dispose()).toThrow('a fit is running');
  await expect(model.fit(x)).rejects.toThrow('a fit is running');
  await running;
  model.dispose();
  expect(() => model.reconstruct()).toThrow('the model is disposed');
});
