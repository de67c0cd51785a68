// Sparse tables whose zeros are sampled, against the same work on every entry.
import * as tf from '@tensorflow/tfjs';
import { QMF } from 'tfjs-ot';
import { DataMatrix } from '../../src/models/data/data-matrix.js';
import { sampleColumns, sampleLines } from '../../src/models/data/line-sample.js';
import { Split } from '../../src/models/data/split.js';
import { ThinRow } from '../../src/models/data/thin-row.js';
import { qmf } from '../../src/models/definitions/qmf.js';
import { FrozenMaps } from '../../src/models/network/frozen-maps.js';
import { layerOf } from '../../src/models/network/layer.js';
import { freezeOnGrid } from '../../src/models/transform/grid-maps.js';
import { SampleSolver, wholeSample } from '../../src/models/transform/solver.js';
import { seededRandom } from '../../src/numeric/random.js';
import { dot, sum } from '../../src/numeric/vectors.js';
import { counts } from './sparse-counts.js';
import { meanLoss } from './support.js';

beforeAll(() => tf.setBackend('cpu'));

const read = (x) => DataMatrix.from('test', x, { allowNegatives: false });

test('a sample of lines has its size, takes an outlier for sure, and estimates a sum without bias', () => {
  const random = seededRandom(0);
  const values = new Float64Array(500).map(() => random());
  const importance = values.map((value) => 1 + value).fill(1e3, 7, 8);
  const estimates = Array.from({ length: 200 }, (_, seed) => {
    const { lines, weights } = sampleLines(importance, values, 40, seed);
    expect(lines).toHaveLength(40);
    expect(weights[lines.indexOf(7)]).toBe(1);
    return sum(weights.map((weight, e) => weight * values[lines[e]]));
  });
  expect(sum(estimates) / 200).toBeAllClose(sum(values), 0, 2e-3);
});

test.each([
  ['drawn', 0.02, 20, 2100],
  ['in blocks', 0.5, 70, 31000],
])('a thin row has the true entries and counts, held out %s', async (name, fraction, rows, n) => {
  const { dense, sparse } = counts(rows, n);
  const random = seededRandom(1);
  const sample = sampleColumns({ samples: n, rank: 1, seed: 0 }, new Float32Array(n).map(random));
  for (const table of [sparse, dense]) {
    const split = new Split(await read(table), fraction, 2);
    expect(split.holdOut.isDrawn).toBe(name === 'drawn');
    const thin = new ThinRow(split.share(1), sample);
    const parts = [new Float32Array(n), new Float32Array(n)];
    for (let row = 0; row < 8; row++) {
      expect(thin.read(row)).toBe(true);
      split.readRow(row, ...parts);
      const heldOut = new Set(thin.heldOut.subarray(0, thin.heldOutCount));
      // For each part, the number of entries and their sum.
      const found = [0, 0, 0, 0];
      for (let e = 0; e < thin.count; e++) {
        if (Number.isNaN(thin.values[e])) continue;
        found[heldOut.has(e) ? 2 : 0] += thin.weights[e];
        found[heldOut.has(e) ? 3 : 1] += thin.weights[e] * thin.values[e];
      }
      const known = parts.map((part) => part.filter((value) => !Number.isNaN(value)));
      const expected = known.flatMap((part) => [part.length, sum(part)]);
      expect(found).toBeAllClose(expected, 0, 1e-6);
    }
  }
});

test.each(['kl', 'frobenius'])('validation under %s is near the exact losses', async (loss) => {
  const { dense, sparse } = counts(120, 4000);
  const model = new QMF({ rank: 3, loss });
  let logs;
  const callbacks = { onTrainBegin: (given) => void (logs = given) };
  await model.fit(sparse, { epochs: 0, validationFraction: 0.03, callbacks });
  const split = new Split(await read(sparse), 0.03);
  const [training, heldOut] = [0, 1].map(() => ({ ...dense, values: dense.values.slice() }));
  for (let row = 0; row < 120; row++) {
    const [own, hidden] = [training, heldOut].map(({ values }) =>
      values.subarray(row * 4000, (row + 1) * 4000),
    );
    split.readRow(row, own, hidden);
  }
  const y = model.reconstruct();
  const expected = [training, heldOut].map((x) => meanLoss(x, y, loss));
  expect([logs.loss, logs.val_loss]).toBeAllClose(expected, 0, 2e-3);
  expect(await model.evaluate(training)).toBeAllClose(expected[0], 0, 2e-4);
});

test('a trained model places a long sparse sample nearly as well as on all its features', async () => {
  const [features, samples, rank] = [4200, 30, 3];
  const { dense, sparse } = counts(features, samples);
  const model = new QMF({ rank, penalty: 0 });
  await model.fit(sparse, { epochs: 2 });
  const v = await model.transform(sparse);
  const layer = layerOf(model.network);
  const packed = await qmf.graph.freeze(layer.architecture, layer.read()).data();
  const { logU } = await layer.download();
  const maps = new FrozenMaps(packed, layer.architecture);
  const solver = new SampleSolver(logU, rank, 'kl', [], maps);
  const u = Float64Array.from(logU, Math.exp);
  const isSeen = (row) => dense.values.subarray(row * samples, (row + 1) * samples).some(Boolean);
  const x = wholeSample(features);
  const lossAt = (factors) =>
    x.values.reduce((total, value, row) => {
      const y = maps.apply(row, dot(factors, u.subarray(row * rank)));
      return Number.isNaN(value)
        ? total
        : total + y - value + (value && value * Math.log(value / y));
    }, 0);
  for (const [column, factors] of (await v.transpose().array()).slice(0, 4).entries()) {
    x.values.set(
      x.values.map((_, row) => (isSeen(row) ? dense.values[row * samples + column] : NaN)),
    );
    const best = solver.solve(x, Float64Array.from(factors));
    expect(lossAt(factors)).toBeLessThan(1.005 * lossAt(best));
  }
  const alone = dense.values.filter((_, at) => at % samples === 1);
  expect(await model.transform({ values: alone, shape: [features, 1] })).toBeAllClose(
    v.slice([0, 1], [rank, 1]),
    0,
    1e-6,
  );
});

test('maps that are frozen on the grid are near the exact ones', async () => {
  const model = new QMF({ rank: 3 });
  await model.fit(counts(20, 1500).sparse, { epochs: 3 });
  const layer = layerOf(model.network);
  const maps = new FrozenMaps(
    await freezeOnGrid(layer.architecture, await layer.download()),
    layer.architecture,
  );
  const { u, v } = model.factors();
  const found = (await u.matMul(v).array()).map((z, row) => z.map((at) => maps.apply(row, at)));
  expect(found).toBeAllClose(await model.reconstruct().array(), 1e-6, 5e-3);
});
