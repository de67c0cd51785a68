import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import { Split } from '../../src/models/data/split.js';
import { DataMatrix } from '../../src/models/data/data-matrix.js';
import { describeOnBackends } from '../support/backends.js';
import { fitted, mapTable, meanLoss, MODELS, smallTable, toRows, toSparse } from './support.js';

const x = smallTable();
const valuesOf = (model) => [...model.reconstruct().dataSync()];

describeOnBackends('the models', () => {
  test.each(MODELS)('%s gives its results and leaks nothing', async (_, Model) => {
    const before = tf.memory().numTensors;
    const model = await fitted(Model, x, {}, { epochs: 5, validationFraction: 0.1 });
    const { u, v } = model.factors();
    const [y, some] = [model.reconstruct(), model.reconstruct([5, 2])];
    const transformed = await model.transform(x);
    const restored = model.inverseTransform(v);
    expect([u, v, y, transformed].map(({ shape }) => shape)).toEqual([
      [24, 3],
      [3, 19],
      [24, 19],
      [3, 19],
    ]);
    expect(some).toBeAllClose([y.arraySync()[5], y.arraySync()[2]], 1e-3);
    expect(restored).toBeAllClose(y, 0.02);
    expect(await model.evaluate(x)).toBeAllClose(meanLoss(x, y), 0, 1e-3);
    await model.fit(smallTable({ samples: 7 }), { epochs: 1 });
    expect(model.shape).toEqual([24, 7]);
    tf.dispose([u, v, y, some, transformed, restored]);
    model.dispose();
    expect(tf.memory().numTensors).toBe(before);
  });
});

describe.each(MODELS)('%s', (_, Model) => {
  beforeAll(() => tf.setBackend('cpu'));

  test('a seed repeats a fit, whatever form the table has', async () => {
    const zeros = mapTable(x, (value, at) => (at % 3 ? 0 : at % 10 ? value : NaN));
    const fit = async (table, seed) =>
      valuesOf(
        await fitted(Model, table, { seed }, { epochs: 4, batchSize: 7, validationFraction: 0.1 }),
      );
    const expected = await fit(zeros, 1);
    for (const form of [toRows(zeros), tf.tensor(toRows(zeros)), toSparse(zeros)]) {
      expect(await fit(form, 1)).toEqual(expected);
    }
    expect(await fit(zeros, 2)).not.toEqual(expected);
  });

  test('a second fit carries on', async () => {
    const paused = await fitted(Model, x, {}, { epochs: 6 });
    await paused.fit(toSparse(x), { epochs: 6 });
    const whole = await fitted(Model, x, {}, { epochs: 12 });
    expect(valuesOf(paused)).toBeAllClose(valuesOf(whole), 0, 5e-3);
  });

  test('zero, constant and missing rows and columns are fine', async () => {
    const rows = toRows(x).map((row) => [...row, 0, NaN]);
    [0, 7, NaN].forEach((value, k) => rows[k].fill(value));
    const y = (await fitted(Model, rows, {}, { epochs: 60 })).reconstruct().arraySync();
    expect(y.flat().every((value) => value >= 0 && value < 1e3)).toBe(true);
    expect([y[0], y[2]]).toBeAllClose(Array(42).fill(0), 1e-4);
    if (Model !== NMF) expect(y[1]).toBeAllClose(Array(21).fill(7), 1e-4);
  });

  test.each(['kl', 'frobenius'])('the unit of the data does not matter to %s', async (loss) => {
    const expected = valuesOf(await fitted(Model, x, { loss }));
    for (const unit of [1e-7, 1e12]) {
      const scaled = await fitted(
        Model,
        mapTable(x, (value) => value * unit),
        { loss },
      );
      expect(valuesOf(scaled).map((value) => value / unit)).toBeAllClose(expected, 0, 0.02);
    }
  });

  test('any small table fits, and transforms, to finite numbers', async () => {
    const entry = fc.constantFrom(0, 0, 1, 1, 2.5, 1e-4, 1e6, NaN);
    const tables = fc
      .integer({ min: 1, max: 6 })
      .chain((n) =>
        fc.array(fc.array(entry, { minLength: n, maxLength: n }), { minLength: 1, maxLength: 5 }),
      )
      .filter((rows) => !rows.flat().every(Number.isNaN));
    const fits = async (rows, loss) => {
      const model = await fitted(Model, rows, { loss }, { epochs: 15 });
      const y = model.inverseTransform(await model.transform(rows));
      expect([...valuesOf(model), ...y.dataSync()].every(Number.isFinite)).toBe(true);
    };
    const losses = fc.constantFrom('kl', 'frobenius');
    await fc.assert(fc.asyncProperty(tables, losses, fits), { seed: 1, numRuns: 20 });
  });

  test('new samples are transformed each on its own, and as well as the fit did', async () => {
    const wide = smallTable({ features: 40, samples: 30 });
    const model = await fitted(Model, wide, {}, { epochs: 60 });
    const v = await model.transform(toSparse(wide));
    expect(meanLoss(wide, model.inverseTransform(v))).toBeLessThan(
      1.05 * (await model.evaluate(wide)),
    );
    const alone = await model.transform(toRows(wide).map((row) => [row[4]]));
    expect([...alone.dataSync()]).toEqual(v.arraySync().map((row) => row[4]));
    const column = model.inverseTransform(v).slice([0, 4], [-1, 1]);
    expect(model.inverseTransform(alone)).toBeAllClose(column, 1e-4);
  });

  test('a fit that diverges says what to change, and is undone', async () => {
    const model = await fitted(Model, x);
    const before = [tf.memory().numTensors, await model.evaluate(x)];
    for (const options of [{}, { epochs: 1 }, { validationFraction: 0.1 }]) {
      const fit = model.fit(x, { learningRate: 1e6, ...options });
      await expect(fit).rejects.toThrow(/diverged.*learningRate/);
      expect([tf.memory().numTensors, await model.evaluate(x)]).toEqual(before);
    }
  });
});

describe('control', () => {
  const noisy = smallTable({ noise: 30 });

  async function heldOutLoss(model, table, fraction) {
    const split = new Split(
      await DataMatrix.from('test', table, { allowNegatives: false }),
      fraction,
      0,
    );
    const rows = toRows(table).map((row) => Float64Array.from(row));
    rows.forEach((heldOut, row) => split.readRow(row, heldOut.slice(), heldOut));
    expect(split.heldOutCount / table.values.length).toBeCloseTo(fraction, 1);
    return model.evaluate(rows);
  }

  test.each(MODELS)('%s stops early and keeps its best weights', async (_, Model) => {
    const model = new Model({ rank: 5 });
    let start;
    const callbacks = { onTrainBegin: (logs) => void (start = logs.val_loss) };
    const { history } = await model.fit(noisy, { validationFraction: 0.2, patience: 8, callbacks });
    const best = Math.min(...history.val_loss);
    expect(history.val_loss.slice(history.val_loss.indexOf(best))).toHaveLength(9);
    expect(await heldOutLoss(model, noisy, 0.2)).toBeAllClose(Math.min(start, best), 0, 1e-3);
  });

  test('an abort resolves with the best weights so far', async () => {
    const [model, controller] = [new QMF({ rank: 5 }), new AbortController()];
    let steps = 0;
    let start;
    const { history } = await model.fit(noisy, {
      validationFraction: 0.2,
      batchSize: 8,
      signal: controller.signal,
      callbacks: {
        onTrainBegin: (logs) => void (start = logs.val_loss),
        onBatchEnd: () => void (++steps === 31 && controller.abort()),
      },
    });
    expect([steps, history.loss.length]).toEqual([31, 10]);
    expect(await heldOutLoss(model, noisy, 0.2)).toBeAllClose(
      Math.min(start, ...history.val_loss),
      0,
      1e-3,
    );
  });

  test('a fit that is aborted before it begins can still be used', async () => {
    const model = await fitted(QMFQ, x, {}, { signal: AbortSignal.abort() });
    expect(valuesOf(model).every(Number.isFinite)).toBe(true);
  });

  test('a fit gives way to timers', async () => {
    const history = await new NMF({ rank: 3 }).fit(x, {
      epochs: 1e9,
      signal: AbortSignal.timeout(100),
    });
    expect(history.epoch.length).toBeLessThan(1e9);
  });

  test("callbacks run as in tf.js's fit, and see the present weights", async () => {
    const model = new QMF({ rank: 3 });
    const [calls, losses] = [[], []];
    const hooks = ['TrainBegin', 'EpochBegin', 'BatchBegin', 'BatchEnd', 'EpochEnd', 'TrainEnd'];
    const recorder = Object.fromEntries(hooks.map((hook) => [`on${hook}`, () => calls.push(hook)]));
    const onEpochEnd = async (epoch) => {
      losses.push(await model.evaluate(x));
      model.stopTraining = epoch === 2;
    };
    const { history } = await model.fit(x, { callbacks: [recorder, { onEpochEnd }] });
    const epoch = hooks.slice(1, -1);
    expect(calls).toEqual(['TrainBegin', ...epoch, ...epoch, ...epoch, 'TrainEnd']);
    // With one batch, an epoch's loss is that of the weights which the one before left.
    expect(history.loss.slice(1)).toBeAllClose(losses.slice(0, -1), 0, 5e-3);
    const callbacks = tf.callbacks.earlyStopping({ monitor: 'loss', minDelta: 1e9, patience: 2 });
    expect((await model.fit(x, { callbacks })).epoch).toHaveLength(3);
  });
});

test("the quantiles increase over each feature's range, and their weights sum to 1", async () => {
  const model = await fitted(QMFQ, x, { numQuantiles: 5 });
  for (const { values, weights } of [model.quantiles(), model.deflatingQuantiles()]) {
    expect([values.shape, weights.shape]).toEqual([
      [24, 5],
      [24, 5],
    ]);
    expect(weights.sum(1)).toBeAllClose(Array(24).fill(1));
    for (const row of values.arraySync()) expect(row).toEqual(row.toSorted((a, b) => a - b));
  }
  const highest = model.quantiles().values.max(1);
  expect(highest).toBeAllClose(
    toRows(x).map((row) => Math.max(...row)),
    1e-3,
  );
});

test("under KL the lowest quantile is at least 1% of the feature's mean", async () => {
  const rows = [
    [0, 100, 200],
    [5, 100, 195],
  ];
  const lowest = async (loss) =>
    (await fitted(QMF, rows, { rank: 1, loss })).quantiles().values.min(1);
  expect(await lowest('kl')).toBeAllClose([1, 5]);
  expect(await lowest('frobenius')).toBeAllClose([0, 5]);
});

test('a fit on other numbers of the same shape starts afresh', async () => {
  const other = mapTable(x, (value, at) => (at === 30 ? value + 1 : value));
  const model = await fitted(NMF, x);
  await model.fit(other, { epochs: 10 });
  expect(valuesOf(model)).toEqual(valuesOf(await fitted(NMF, other)));
});

test('two seeds hold out entries that overlap only by chance', async () => {
  const ones = Array(50).fill(Array(40).fill(1));
  const matrix = await DataMatrix.from('test', ones, { allowNegatives: false });
  const heldOut = (seed) => {
    const split = new Split(matrix, 0.2, seed);
    const training = new Float32Array(40);
    return ones.flatMap((_, row) => {
      split.readRow(row, training);
      return Array.from(training, Number.isNaN);
    });
  };
  const other = heldOut(1);
  const shared = heldOut(0).filter((isHeldOut, at) => isHeldOut && other[at]);
  expect(shared.length / 2000).toBeAllClose(0.2 * 0.2, 0.015);
});

test('without WebAssembly a fit reaches the same loss', async () => {
  const expected = await (await fitted(QMFQ, x)).evaluate(x);
  const compile = jest.spyOn(WebAssembly, 'Module').mockImplementation(() => {
    throw new Error('forbidden');
  });
  jest.doMock('@tensorflow/tfjs', () => tf);
  await jest.isolateModulesAsync(async () => {
    const model = await fitted((await import('tfjs-ot')).QMFQ, x);
    expect(await model.evaluate(x)).toBeAllClose(expected, 0, 0.01);
  });
  expect(compile).toHaveBeenCalled();
  compile.mockRestore();
});
