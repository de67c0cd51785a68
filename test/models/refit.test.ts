import * as tf from '@tensorflow/tfjs';
import { loadModel, NMF, setKernels } from 'tfjs-ot';
import { fileHandler } from 'tfjs-ot/node';
import { syntheticData } from '../../examples/synthetic.js';
import { DataMatrix } from '../../src/models/data/data-matrix.js';
import { fitted, mapTable, MODELS, saveToMemory, smallTable, toRows } from './support.js';

const x = smallTable({ features: 10, samples: 12 });
const valuesOf = (model) => [...model.reconstruct().dataSync()];
const withGaps = (gap) => mapTable(x, (value, at) => (at % 5 === 1 ? gap : value));
const times = (table, factor) => mapTable(table, (value) => value * factor);
const fingerprintOf = async (table) =>
  (await DataMatrix.from('test', table, { allowNegatives: false })).fingerprint;

async function reopened(model, { asFirstRelease = false } = {}) {
  const artifacts = await saveToMemory(model);
  if (asFirstRelease) {
    delete artifacts.userDefinedMetadata.tfjsOt.digest;
    delete artifacts.userDefinedMetadata.tfjsOt.unseenFeatures;
  }
  return loadModel(tf.io.fromMemory(artifacts));
}

beforeAll(() => tf.setBackend('cpu'));
afterEach(() => setKernels('auto'));

test('all tables of six entries from 0, 5 and NaN have different digests', async () => {
  const digests = new Set();
  for (let code = 0; code < 3 ** 6; code++) {
    const values = [...code.toString(3).padStart(6, '0')].map((digit) => [0, 5, NaN][digit]);
    for (const rows of [2, 3]) {
      digests.add((await fingerprintOf({ values, shape: [rows, 6 / rows] })).digest);
    }
  }
  expect(digests.size).toBe(2 * 3 ** 6);
});

describe.each(MODELS)('%s', (name, Model) => {
  test.each(['live', 'saved', 'saved by 0.1.0'])('%s, it knows its own table', async (state) => {
    const pairs = [
      [withGaps(0), withGaps(NaN)],
      [withGaps(NaN), withGaps(0)],
      [
        [0, 5, 0, 0],
        [0, 0, 5, 0],
      ].map((values) => ({ values, shape: [2, 2] })),
    ];
    // Only the unregularised fit still starts as those of 0.1.0 did.
    const settings = state === 'saved by 0.1.0' && Model !== NMF ? { penalty: 0 } : {};
    for (const [own, other] of pairs) {
      const refit = async (table, options) => {
        let model = await fitted(Model, own, settings, { epochs: 30 });
        if (state !== 'live') model = await reopened(model, { asFirstRelease: state !== 'saved' });
        const before = valuesOf(model);
        await model.fit(table, options);
        return [before, valuesOf(model)];
      };
      const [before, after] = await refit(own, { epochs: 0 });
      expect(after).toEqual(before);
      expect((await refit(other, { epochs: 10 }))[1]).toEqual(
        valuesOf(await fitted(Model, other, settings)),
      );
    }
  });

  test('a model of format 1 carries on', async () => {
    const model = await loadModel(
      fileHandler(`test/fixtures/models/format-1/${name.toLowerCase()}`),
    );
    const before = valuesOf(model);
    await model.fit(syntheticData({ features: 8, samples: 6, rank: 2 }), { epochs: 0 });
    expect(valuesOf(model)).toEqual(before);
  });

  test('warmStart: false starts afresh, and so does true on a new model', async () => {
    const model = await fitted(Model, x, {}, { epochs: 10, warmStart: true });
    const first = valuesOf(model);
    await model.fit(x, { epochs: 10, warmStart: false });
    expect(valuesOf(model)).toEqual(first);
    await expect(model.fit(x, { warmStart: 1 })).rejects.toThrow('true or false, not 1');
    await expect(model.fit([[1]], { warmStart: true })).rejects.toThrow('needs the 10 features');
    expect(valuesOf(model)).toEqual(first);
  });

  test('warmStart: true takes what was learned to another table', async () => {
    const tables = [
      mapTable(x, (value, at) => value * (1 + 0.001 * Math.sin(at))),
      times(x, 1e6),
      toRows(x).map((row) => row.slice(1)),
    ];
    for (const other of tables) {
      const model = await fitted(Model, x, {}, { epochs: 100 });
      await model.fit(other, { epochs: 2, warmStart: true });
      const cold = await fitted(Model, other, {}, { epochs: 2 });
      expect(await model.evaluate(other)).toBeLessThan(await cold.evaluate(other));
    }
  });

  test('a start that was aborted is redone, after a save too', async () => {
    const expected = valuesOf(await fitted(Model, x));
    const aborted = await fitted(Model, x, {}, { signal: AbortSignal.abort() });
    for (const model of [await reopened(aborted), aborted]) {
      await model.fit(x, { epochs: 10 });
      expect(valuesOf(model)).toEqual(expected);
    }
  });

  test.each(['auto', 'portable'])('validation keeps a start that is best: %s', async (kernels) => {
    setKernels(kernels);
    // Having seen the held-out entries, it can only lose on them by training without them.
    const model = await fitted(Model, x, {}, { epochs: 3 });
    const before = valuesOf(model);
    let start;
    const { history } = await model.fit(x, {
      epochs: 1,
      learningRate: 0.3,
      validationFraction: 0.5,
      callbacks: { onTrainBegin: (logs) => void (start = logs.val_loss) },
    });
    expect(history.val_loss[0]).toBeGreaterThan(start);
    expect(valuesOf(model)).toEqual(before);
  });

  describe.each(['kl', 'frobenius'])('%s', (loss) => {
    test.each([0, NaN])('a feature that was all %d does not drive a new sample', async (gap) => {
      const rows = toRows(x);
      const live = await fitted(Model, [...rows, Array(12).fill(gap)], { loss }, { epochs: 50 });
      const sample = (last) => [...rows.map((row) => [row[3]]), [last]];
      const expected = await (await live.transform(sample(NaN))).array();
      for (const model of [
        live,
        await reopened(live),
        await reopened(live, { asFirstRelease: true }),
      ]) {
        expect(await (await model.transform(sample(1e6))).array()).toEqual(expected);
      }
    });

    test.each(['auto', 'portable'])("results follow the table's scale: %s", async (kernels) => {
      setKernels(kernels);
      const results = async (unit) => {
        const table = times(withGaps(NaN), unit);
        const model = new Model({ rank: 2, loss });
        const { history } = await model.fit(table, { epochs: 2 });
        const restored = model.inverseTransform(await model.transform(table)).dataSync();
        const losses = [...history.loss, await model.evaluate(table)];
        return [
          ...[...valuesOf(model), ...restored].map((value) => value / unit),
          ...losses.map((value) => value / unit ** (loss === 'kl' ? 1 : 2)),
        ];
      };
      const expected = await results(1);
      for (const unit of [1e-20, 1e-29])
        expect(await results(unit)).toBeAllClose(expected, 0, 0.01);
    });
  });
});

test('NMF places a sample by the features that it saw, at any scale', async () => {
  const table = { values: [1, 2, 3, 2, 4, 6, 0, 0, 0], shape: [3, 3] };
  const model = await fitted(NMF, table, { rank: 1 }, {});
  for (const unit of [1, 1e-25]) {
    const v = await model.transform([[unit], [2 * unit], [30 * unit]]);
    expect(model.inverseTransform(v).div(unit)).toBeAllClose([[1], [2], [0]], 0.01);
  }
});

test('what float32 cannot hold is refused', async () => {
  await expect(fitted(NMF, [[1e-50]])).rejects.toThrow('about 1e-50, which is too small');
  const model = await fitted(NMF, [[1e-29]], { rank: 1 });
  await expect(model.transform([[1e15]])).rejects.toThrow('sample 0 are too large');
});
