// The fit with no options: what it chooses, and how it does on entries that it has not seen.
import * as tf from '@tensorflow/tfjs';
import { loadModel, NMF, QMF, QMFQ, setKernels } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { syntheticData } from '../../examples/synthetic.js';
import { createPosterior } from '../../src/models/bayes/posterior.js';
import { LineUpdater } from '../../src/models/bayes/updater.js';
import { singleBlock } from '../../src/numeric/nmf/lines.js';
import { seededRandom } from '../../src/numeric/random.js';
import { fitted, mapTable, MODELS, saveToMemory, smallTable, toRows } from './support.js';

let expression, training, unseen;
beforeAll(async () => {
  await tf.setBackend('cpu');
  expression = await readTable('data/tcga-acc/expression.tsv');
  const random = seededRandom(2);
  training = mapTable(expression, (value) => (random() < 0.1 ? NaN : value));
  unseen = mapTable(expression, (value, at) => (Number.isNaN(training.values[at]) ? value : NaN));
});
afterEach(() => setKernels('auto'));

const byDefault = (Model, x, options = {}) => fitted(Model, x, { rank: undefined, ...options }, {});
const lossAt = async (Model, rank) => (await byDefault(Model, training, { rank })).evaluate(unseen);

test('QMF and QMFQ beat NMF on unseen entries, and a high rank does no harm', async () => {
  const nmf = await lossAt(NMF, 5);
  const [chosen, low, high] = [await lossAt(QMF), await lossAt(QMF, 10), await lossAt(QMF, 30)];
  expect(chosen).toBeLessThan(0.9 * nmf);
  expect(await lossAt(QMFQ)).toBeLessThan(0.9 * nmf);
  expect(high).toBeLessThan(1.03 * low);
});

test.each([QMF, QMFQ])('%p places its own samples where the fit did', async (Model) => {
  const model = await byDefault(Model, training);
  const copy = await loadModel(tf.io.fromMemory(await saveToMemory(model)));
  expect(copy.settings).toEqual(model.settings);
  expect(await copy.transform(training)).toBeAllClose(model.factors().v, 1e-5, 1e-3);
});

test.each(['auto', 'portable'])('where training overfits, none is done: %s', async (kernels) => {
  setKernels(kernels);
  // Stock ops on the cpu backend are slow, so they get the first genes only.
  const x = kernels === 'auto' ? expression : toRows(expression).slice(0, 40);
  const start = await fitted(QMF, x, { rank: 5 }, { epochs: 0 });
  const expected = await start.evaluate(x);
  const model = new QMF({ rank: 5 });
  for (let call = 0; call < 2; call++) {
    const { history } = await model.fit(x);
    expect(history.loss).toBeAllClose([expected], 0, 1e-3);
    expect(await model.evaluate(x)).toBe(expected);
  }
});

test('on a synthetic table of rank 8, it finds about that rank, and trains', async () => {
  const x = syntheticData({ seed: 5 });
  const model = await byDefault(QMF, x);
  expect(model.settings.rank).toBeGreaterThanOrEqual(7);
  expect(model.settings.rank).toBeLessThanOrEqual(10);
  const start = await fitted(QMF, x, { rank: model.settings.rank }, { epochs: 0 });
  expect(await model.evaluate(x)).toBeLessThan(0.5 * (await start.evaluate(x)));
});

describe.each(MODELS)('%s', (_, Model) => {
  test('puts its factors in order of their shares', async () => {
    const shares = await (await fitted(Model, smallTable(), { rank: 5 })).shares();
    expect(shares).toEqual(shares.toSorted((a, b) => b - a));
    expect(shares.reduce((sum, share) => sum + share)).toBeCloseTo(1);
  });

  test('chooses a rank for each new table, after a save too', async () => {
    expect(new Model().settings.rank).toBe(0);
    const first = await byDefault(Model, smallTable());
    expect(first.settings.rank).toBeGreaterThan(1);
    expect(first.factors().u.shape).toEqual([24, first.settings.rank]);
    const model = await loadModel(tf.io.fromMemory(await saveToMemory(first)));
    await model.fit([[1, 2, 3]]);
    expect(model.settings.rank).toBe(1);
  });

  test('takes tiny, constant and gappy tables with no options', async () => {
    const gappy = toRows(smallTable({ features: 12 })).map((row) => [...row, 0, NaN]);
    [0, 7, NaN].forEach((value, k) => gappy[k].fill(value));
    for (const x of [[[3]], [[0, 0]], [[1], [2]], Array(15).fill(Array(15).fill(2)), gappy]) {
      const model = await byDefault(Model, x);
      const y = model.inverseTransform(await model.transform(x)).dataSync();
      expect([...y, ...(await model.shares())].every(Number.isFinite)).toBe(true);
    }
  });
});

test("NMF's shares are each factor's part of the total", async () => {
  const model = await fitted(NMF, smallTable());
  const { u, v } = model.factors();
  const totals = u.sum(0).mul(v.sum(1));
  expect(await model.shares()).toBeAllClose(totals.div(totals.sum()), 1e-5);
});

test('under squared error, negative entries are predicted well too', async () => {
  const centred = (table) => mapTable(table, (value) => Math.log2(1 + value) - 10);
  const model = await byDefault(QMF, centred(training), { loss: 'frobenius' });
  const nmf = await byDefault(
    NMF,
    mapTable(training, (value) => Math.log2(1 + value)),
    { rank: 5, loss: 'frobenius' },
  );
  expect(await model.evaluate(centred(unseen))).toBeLessThan(
    await nmf.evaluate(mapTable(unseen, (value) => Math.log2(1 + value))),
  );
});

test("a feature's expected squared error is that of a sum over its entries", () => {
  const y = [0.5, 0, NaN, -1, 2, 0];
  const posterior = createPosterior(1, y.length, 2);
  const { features, samples, stride } = posterior;
  const random = seededRandom(1);
  y.forEach((_, i) => {
    samples.means.set([random(), random()], i * stride);
    samples.variances.set([random() / 9, random() / 9], i * stride);
  });
  const row = {
    pointers: [0, 3, 4],
    indices: Int32Array.of(0, 3, 4, 2),
    values: Float32Array.of(0.5, -1, 2, 7),
  };
  const updater = new LineUpdater(posterior);
  updater.fix(posterior, { ...row, blocks: singleBlock(1, y.length, true) }, samples);
  const found = updater.updateFeature(0, 3);
  const seen = [0, 1, 3, 4, 5];
  let expected = 0;
  for (const i of seen) {
    let error = y[i] - features.means[2];
    for (const k of [0, 1]) {
      const [v, vVariance] = [samples.means, samples.variances].map((all) => all[i * stride + k]);
      const centre = seen.reduce((sum, j) => sum + samples.means[j * stride + k], 0) / seen.length;
      error -= features.means[k] * v;
      expected += features.variances[k] * ((v - centre) ** 2 + vVariance);
      expected += features.means[k] ** 2 * vVariance;
    }
    expected += error ** 2;
  }
  expect(found).toBeCloseTo(expected, 10);
});

test('spends no factor on a sample that alone has some rare features', async () => {
  const random = seededRandom(3);
  const samples = [...Array(300).keys()];
  const marker = (group) => samples.map((i) => Math.floor(random() * (i % 3 === group ? 4 : 2)));
  const markers = Array.from({ length: 60 }, (_, row) => marker(row % 3));
  const rare = Array.from({ length: 40 }, () =>
    samples.map((i) => Number(i === 0 || random() < 0.003)),
  );
  const model = new QMF({ rank: 3 });
  await model.fit([...markers, ...rare], { epochs: 0 });
  // Each row of V sums to 1, over the hundred samples of its group.
  expect(tf.tidy(() => model.factors().v.max().arraySync())).toBeLessThan(0.05);
  model.dispose();
});
