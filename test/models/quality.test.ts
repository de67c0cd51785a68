import * as tf from '@tensorflow/tfjs';
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { syntheticData } from '../../examples/synthetic.js';
import { seededRandom } from '../../src/numeric/random.js';
import { fitted, mapTable, meanLoss, smallTable } from './support.js';

/** scikit-learn's KL NMF on both tables of tcga-acc, as log2(1 + x), at rank 10. */
const SKLEARN_LOSS = 8543;

const logged = (table) => mapTable(table, (value) => Math.log2(1 + value));
const lossOf = async (Model, x, options, fitOptions = {}) =>
  (await fitted(Model, x, options, fitOptions)).evaluate(x);

let expression, both;
beforeAll(async () => {
  await tf.setBackend('cpu');
  expression = await readTable('data/tcga-acc/expression.tsv');
  const mirna = await readTable('data/tcga-acc/mirna.tsv');
  both = logged({ values: [...expression.values, ...mirna.values], shape: [198 + 471, 79] });
});

test('NMF is as good as scikit-learn, and QMF is a fifth better', async () => {
  const nmf = await lossOf(NMF, both, { rank: 10 });
  const qmf = await lossOf(QMF, both, { rank: 10, epsilon: 0.01, penalty: 0 }, { epochs: 100 });
  expect(nmf * both.values.length).toBeLessThan(1.02 * SKLEARN_LOSS);
  expect(qmf * both.values.length).toBeLessThan(0.8 * SKLEARN_LOSS);
});

test.each([
  ['synthetic data', () => syntheticData(), 8, undefined, 0.1],
  ['tcga-acc expression, in minibatches', () => logged(expression), 5, 50, 0.93],
  ['tcga-acc expression', () => logged(expression), 5, undefined, 0.9],
])('QMFQ beats NMF on %s', async (_, table, rank, batchSize, ratio) => {
  const x = table();
  const qmfq = await lossOf(
    QMFQ,
    x,
    { rank, epsilon: 0.01, penalty: 0 },
    { epochs: 80, batchSize },
  );
  expect(qmfq).toBeLessThan(ratio * (await lossOf(NMF, x, { rank })));
});

test.each([
  ['synthetic data', 0.15, () => syntheticData(), 8],
  ['raw tcga-acc expression', 0.95, () => expression, 5],
  ['log-scale tcga-acc', 1, () => both, 10],
])("on unseen entries of %s, QMF's loss is under %d times NMF's", async (_, ratio, table, rank) => {
  const x = table();
  const random = seededRandom(1);
  const training = mapTable(x, (value) => (random() < 0.1 ? NaN : value));
  const unseen = mapTable(x, (value, at) => (Number.isNaN(training.values[at]) ? value : NaN));
  const testLoss = async (Model) => {
    const model = await fitted(Model, training, { rank }, { validationFraction: 0.1 });
    return meanLoss(unseen, model.reconstruct());
  };
  expect(await testLoss(QMF)).toBeLessThan(ratio * (await testLoss(NMF)));
});

test.each(['kl', 'frobenius'])('NMF completes an exact product under %s', async (loss) => {
  const exact = (at) => (1 + (Math.floor(at / 19) % 5)) * (2 + ((at % 19) % 4)) + (at % 19);
  const x = mapTable(smallTable(), (_, at) => (at % 11 === 0 ? NaN : exact(at)));
  const model = await fitted(NMF, x, { rank: 2, loss }, {});
  expect(model.reconstruct()).toBeAllClose(
    x.values.map((_, at) => exact(at)),
    0,
    0.02,
  );
});

test.each([QMF, QMFQ])('squared error fits negative data: %p', async (Model) => {
  const x = smallTable({ features: 40, samples: 30, noise: 0 });
  const options = { loss: 'frobenius' };
  const shifted = await lossOf(
    Model,
    mapTable(x, (value) => value - 30),
    options,
    { epochs: 80 },
  );
  expect(shifted).toBeLessThan(0.3 * (await lossOf(NMF, x, options)));
});
