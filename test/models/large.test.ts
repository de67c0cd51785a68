// Tables large enough for held-out blocks, the grid and threads.
import { execFileSync } from 'node:child_process';
import * as tf from '@tensorflow/tfjs';
import { QMF } from 'tfjs-ot';
import { syntheticData } from '../../examples/synthetic.js';
import { fitBayesian } from '../../src/models/bayes/fit.js';
import { DataMatrix } from '../../src/models/data/data-matrix.js';
import { Split } from '../../src/models/data/split.js';
import { qmf } from '../../src/models/definitions/qmf.js';
import { layerOf } from '../../src/models/network/layer.js';
import { SharedTrainer } from '../../src/models/training/host/shared-trainer.js';
import { HostTrainer } from '../../src/models/training/host/trainer.js';
import { createOptimizerState } from '../../src/models/training/optimizer-state.js';
import { SUPERVISOR } from '../../src/models/training/supervisor.js';
import { createJob } from '../../src/models/training/trainer.js';
import { seededRandom } from '../../src/numeric/random.js';
import { counts } from './sparse-counts.js';
import { fitted, mapTable, meanLoss } from './support.js';

beforeAll(() => tf.setBackend('cpu'));

const read = (x) => DataMatrix.from('test', x, { allowNegatives: false });
const bitsOf = (model) =>
  Buffer.concat(model.network.getWeights().map((weight) => Buffer.from(weight.dataSync().buffer)));

function expectSameOnThreads(name, features, samples, fits) {
  const args = ['test/models/fit-on-threads.js', JSON.stringify([name, features, samples, fits])];
  const { alone, shared, workers } = JSON.parse(execFileSync(process.execPath, args));
  expect(workers).toBeGreaterThan(fits.length);
  expect(shared).toEqual(alone);
}

describe.each([
  ['long rows', 1100, 1203],
  ['short rows', 6001, 190],
])('QMF on %s', (_, features, samples) => {
  let table, model, history;
  beforeAll(async () => {
    table = counts(features, samples);
    model = new QMF({ rank: 3 });
    ({ history } = await model.fit(table.sparse, { epochs: 3 }));
  });

  test('gives the same bits on three threads, and carries on alike', () => {
    expectSameOnThreads('QMF', features, samples, [
      { epochs: 4, validationFraction: 0.1 },
      { epochs: 2 },
    ]);
  });

  test('gives the same bits on the dense table', async () => {
    const other = await fitted(QMF, table.dense, {}, { epochs: 3 });
    expect(bitsOf(other).equals(bitsOf(model))).toBe(true);
    expect(await model.transform(table.dense)).toBeAllClose(await model.transform(table.sparse), 0);
  });

  test('a step in parts is the step in one piece', async () => {
    const layer = layerOf(model.network);
    const { architecture, specs } = layer;
    const weights = await layer.download();
    const split = new Split(await read(table.sparse), 0.1);
    const stepBy = async (createTrainer) => {
      const { weightStates } = createOptimizerState(specs, weights);
      // Otherwise Adam's first step is the gradient's sign, whatever its size.
      for (const { second } of Object.values(weightStates)) second.fill(1);
      const job = createJob({ definition: qmf, architecture, weights, weightStates, split });
      const trainer = createTrainer(job);
      const losses = [];
      for (const batch of [0, 1]) losses.push(await trainer.step(batch, { rows: 0.1, logV: 0.1 }));
      losses.push(await trainer.evaluate(0));
      return { losses: losses.flat(), weights: job.weights };
    };
    const expected = await stepBy((job) => new HostTrainer(job));
    const found = await stepBy((job) => SharedTrainer.create(job, 1));
    expect(found.losses).toBeAllClose(expected.losses, 0, 1e-5);
    for (const name of ['logU', 'logV', 'inflating']) {
      expect(expected.weights[name]).not.toEqual(weights[name]);
      expect(found.weights[name]).toBeAllClose(expected.weights[name], 2e-5);
    }
  });

  test('trains, and measures the loss of its reconstruction', async () => {
    expect(history.loss[2]).toBeLessThan(history.loss[0]);
    const expected = meanLoss(table.dense, model.reconstruct());
    expect(await model.evaluate(table.sparse)).toBeAllClose(expected, 0, 2e-4);
  });
});

test('a rehearsal on a large table goes on where training pays, and ends soon where not', async () => {
  const epochsOn = async (x, rank) => {
    const controller = new AbortController();
    let epochs = 0;
    const onRehearsalEpoch = () => ++epochs === 12 && controller.abort();
    const options = { signal: controller.signal, [SUPERVISOR]: { onRehearsalEpoch } };
    await new QMF({ rank }).fit(x, options);
    return epochs;
  };
  const distorted = syntheticData({ features: 1100, samples: 1100, rank: 3, noise: 1 });
  expect(await epochsOn(distorted, 3)).toBe(12);
  // At rank 2 the spectrum has no gap, which would get a rehearsal of its own.
  const random = seededRandom(1);
  const noise = mapTable(distorted, () => 1 + random());
  expect(await epochsOn(noise, 2)).toBe(8);
});

test("QMFQ's start is the same on three threads", () => {
  expectSameOnThreads('QMFQ', 6000, 100, [{ epochs: 0 }]);
});

test('the posterior with blocks held out is that with their entries missing', async () => {
  const { dense, sparse } = counts(70, 16000);
  const split = new Split(await read(sparse), 0.95, 3);
  expect(split.holdOut.isDrawn).toBe(false);
  for (let row = 0; row < 70; row++) split.readRow(row, dense.values.subarray(row * 16000));
  const options = { rank: 2, seed: 0, dropsFaded: false, threads: 1 };
  const twoSweeps = () => {
    const controller = new AbortController();
    const onProgress = (share) => share > 0.02 && controller.abort();
    return { ...options, signal: controller.signal, onProgress };
  };
  const found = await fitBayesian(split, twoSweeps());
  const expected = await fitBayesian(new Split(await read(dense)), twoSweeps());
  expect(found.posterior.features.means).toBeAllClose(
    expected.posterior.features.means,
    1e-7,
    1e-5,
  );
});
