// NMF's own solver, beside plain sums over every entry and the conditions for a minimum.
import * as tf from '@tensorflow/tfjs';
import { NMF } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { DataMatrix } from '../../src/models/data/data-matrix.js';
import { Split } from '../../src/models/data/split.js';
import { seededRandom } from '../../src/numeric/random.js';
import { fitted, mapTable, meanLoss, toRows, toSparse } from './support.js';

beforeAll(() => tf.setBackend('cpu'));

/** U V for random factors, of which the share `zeros` is zero. */
function product(rows, columns, rank, seed, zeros = 0) {
  const random = seededRandom(seed);
  const factor = (count) =>
    Array.from({ length: count }, () =>
      Array.from({ length: rank }, () => (random() < zeros ? 0 : 0.1 + random())),
    );
  const [u, v] = [factor(rows), factor(columns)];
  const values = u.flatMap((left) =>
    v.map((right) => left.reduce((sum, x, k) => sum + x * right[k], 0)),
  );
  return { values, shape: [rows, columns] };
}

/** Mostly zeros, with the share `missing` of NaN. */
function counts(rows, columns, missing) {
  const random = seededRandom(7);
  return mapTable(product(rows, columns, 4, 1, 0.3), (mean) =>
    random() < missing ? NaN : Math.floor(-Math.log(1 - random()) * mean),
  );
}

/** The table's training and held-out entries, each with NaN for the others. */
async function partsOf(x, fraction) {
  const split = new Split(await DataMatrix.from('test', x, { allowNegatives: false }), fraction);
  const [rows, columns] = x.shape;
  const [training, heldOut] = [x, x].map(() => new Float64Array(rows * columns));
  for (let row = 0, at = 0; row < rows; row++, at += columns) {
    split.readRow(row, training.subarray(at, at + columns), heldOut.subarray(at, at + columns));
  }
  return { split, training: { values: training }, heldOut: { values: heldOut } };
}

/** How far v is from the conditions for a minimum over v ≥ 0, as a share of the gradient's two terms. */
function violation(x, u, v, loss, reserve = 0) {
  let worst = 0;
  for (let j = 0; j < v[0].length; j++) {
    const y = u.map((row) => row.reduce((sum, value, k) => sum + value * v[k][j], 0));
    for (let k = 0; k < v.length; k++) {
      let [up, down, part, whole] = [0, 0, 0, 0];
      x.forEach((row, i) => {
        if (Number.isNaN(row[j])) return;
        up += u[i][k] * (loss === 'kl' ? 1 : y[i]);
        down += u[i][k] * (loss === 'kl' ? row[j] && row[j] / y[i] : row[j]);
        part += u[i][k] * v[k][j];
        whole += y[i];
      });
      const slope = (up - down) / (up + down);
      // A line of zeros has all its factors at the floor.
      if (whole > 1e-6)
        worst = Math.max(worst, -slope, Math.min(slope, part / whole - reserve / v.length));
    }
  }
  return worst;
}

const transposed = (rows) => rows[0].map((_, j) => rows.map((row) => row[j]));

describe.each(['kl', 'frobenius'])('under %s', (loss) => {
  test('it recovers diag(1, 2, 10) at rank 3', async () => {
    const x = tf.diag(tf.tensor([1, 2, 10]));
    for (let seed = 0; seed < 20; seed++) {
      expect((await fitted(NMF, x, { loss, seed }, {})).reconstruct()).toBeAllClose(x, 1e-4);
    }
  });

  test.each([
    [6, 5, 2, 0],
    [8, 10, 3, 0],
    [8, 10, 3, 0.3],
    [20, 15, 4, 0.5],
  ])(
    'it recovers an exact %i × %i product of rank %i from 20 seeds',
    async (rows, columns, rank, zeros) => {
      for (let seed = 0; seed < 20; seed++) {
        const x = product(rows, columns, rank, seed, zeros);
        const model = await fitted(NMF, x, { rank, loss, seed }, {});
        expect(model.reconstruct()).toBeAllClose(x.values, 2e-3);
      }
    },
  );

  // These ranks take each path through the SIMD loops.
  test.each([1, 2, 5, 8, 9, 13])('its losses are the plain sums: rank %i', async (rank) => {
    const x = counts(40, 31, 0.05);
    const { training, heldOut } = await partsOf(x, 0.2);
    const model = new NMF({ rank, loss });
    const expected = { loss: [], val_loss: [] };
    const onEpochEnd = () => {
      expected.loss.push(meanLoss(training, model.reconstruct(), loss));
      expected.val_loss.push(meanLoss(heldOut, model.reconstruct(), loss));
    };
    const { history } = await model.fit(toSparse(x), {
      epochs: 8,
      validationFraction: 0.2,
      callbacks: { onEpochEnd },
    });
    expect(history.loss).toBeAllClose(expected.loss, 0, 1e-5);
    expect(history.val_loss).toBeAllClose(expected.val_loss, 0, 1e-4);
    expect(await model.evaluate(x)).toBeAllClose(meanLoss(x, model.reconstruct(), loss), 0, 1e-4);
  });

  test.each([1, 2, 5, 8, 9, 13])(
    'on a whole table the loss is the plain sum, and never rises: rank %i',
    async (rank) => {
      const x = counts(43, 31, 0);
      const model = new NMF({ rank, loss });
      const losses = (await model.fit(x, { epochs: 12 })).history.loss;
      losses.slice(1).forEach((value, t) => expect(value).toBeLessThan(losses[t] + 1e-12));
      expect(losses.at(-1)).toBeAllClose(meanLoss(x, model.reconstruct(), loss), 0, 1e-5);
    },
  );

  test('a fit ends at a minimum over the entries that are present', async () => {
    // The solver takes missing entries in a table that is mostly zeros. In a much smaller one a
    // factor would live on one sample, and be held back where that is missing.
    const x = mapTable(counts(120, 100, 0.2), (value, at) => (at % 3 === 0 ? value : 0));
    const { u, v } = (await fitted(NMF, x, { loss }, { epochs: 300 })).factors();
    // Under KL a factor may rest on its reserve, in place of zero.
    const reserve = loss === 'kl' ? 0.02 : 0;
    const matrices = [toRows(x), u.arraySync(), v.arraySync()];
    const [rows, left, right] = matrices.map(transposed);
    expect(violation(...matrices, loss, reserve)).toBeLessThan(1e-4);
    expect(violation(rows, right, left, loss, reserve)).toBeLessThan(1e-4);
  });

  test('transform puts each sample at its minimum', async () => {
    const model = await fitted(NMF, counts(40, 31, 0), { rank: 5, loss });
    const x = counts(40, 50, 0.2);
    const v = await model.transform(toSparse(x));
    expect(violation(toRows(x), model.factors().u.arraySync(), v.arraySync(), loss)).toBeLessThan(
      1e-3,
    );
    const [empty, unknown] = transposed(
      (await model.transform(Array(40).fill([0, NaN]))).arraySync(),
    );
    expect(empty).toEqual([0, 0, 0, 0, 0]);
    expect(unknown).toBeAllClose(model.factors().v.mean(1), 0, 1e-5);
  });

  test('dense and sparse forms give the same fit, and held-out values do not reach it', async () => {
    const x = counts(40, 31, 0.05);
    const { heldOut } = await partsOf(x, 0.2);
    const fit = async (table) =>
      (await new NMF({ rank: 3, loss }).fit(table, { epochs: 5, validationFraction: 0.2 })).history;
    const history = await fit(x);
    expect(await fit(toSparse(x))).toEqual(history);
    const changed = await fit(
      mapTable(x, (value, at) => (heldOut.values[at] >= 0 ? 2 - Math.sign(value) : value)),
    );
    expect(changed.loss).toBeAllClose(history.loss, 0, 1e-5);
    expect(changed.val_loss[4]).not.toBeCloseTo(history.val_loss[4]);
  });

  test('without WebAssembly a fit is the same', async () => {
    const x = counts(40, 31, 0.05);
    const options = { epochs: 5, validationFraction: 0.2 };
    const expected = (await new NMF({ rank: 5, loss }).fit(x, options)).history;
    const compile = jest.spyOn(WebAssembly, 'Module').mockImplementation(() => {
      throw new Error('forbidden');
    });
    jest.doMock('@tensorflow/tfjs', () => tf);
    await jest.isolateModulesAsync(async () => {
      const model = new (await import('tfjs-ot')).NMF({ rank: 5, loss });
      const { history } = await model.fit(x, options);
      expect(Object.values(history)).toBeAllClose(Object.values(expected), 0, 1e-5);
    });
    expect(compile).toHaveBeenCalled();
    compile.mockRestore();
  });
});

describe('a table that is large enough to hold out blocks', () => {
  const fraction = 0.7;
  let x, parts;
  beforeAll(async () => {
    x = counts(1300, 1200, 0.01);
    parts = await partsOf(x, fraction);
  });

  test('loses the same share of every row and column', () => {
    const { split, heldOut, training } = parts;
    expect(split.holdOut.isDrawn).toBe(false);
    const [ofRows, ofColumns] = x.shape.map((side) => new Float64Array(side));
    let count = 0;
    heldOut.values.forEach((value, at) => {
      if (Number.isNaN(value)) return;
      count++;
      ofRows[Math.floor(at / 1200)] += 1 / 1200;
      ofColumns[at % 1200] += 1 / 1300;
    });
    expect([...ofRows, ...ofColumns]).toBeAllClose(Array(2500).fill(fraction), 0.05);
    const kept = training.values.filter((value) => !Number.isNaN(value));
    expect([split.heldOutCount, split.trainingCount]).toEqual([count, kept.length]);
    expect(split.unit).toBeCloseTo(kept.reduce((sum, value) => sum + value) / kept.length, 9);
  });

  test.each(['kl', 'frobenius'])('has the losses of the plain sums: %s', async (loss) => {
    const model = new NMF({ rank: 3, loss });
    let y;
    const callbacks = { onEpochEnd: () => void (y = model.reconstruct()) };
    const { history } = await model.fit(x, { epochs: 1, validationFraction: fraction, callbacks });
    const expected = [parts.training, parts.heldOut].map((part) => meanLoss(part, y, loss));
    expect([history.loss[0], history.val_loss[0]]).toBeAllClose(expected, 0, 1e-5);
  });
});

test('on very sparse counts, KL predicts held-out entries about as well as under Adam', async () => {
  const random = seededRandom(3);
  const x = mapTable(product(150, 200, 3, 2, 0.3), (mean) => Number(random() < 0.1 * mean));
  const heldOutLoss = async (options) => {
    const all = { validationFraction: 0.1, epochs: 100, patience: 100, ...options };
    return (await new NMF({ rank: 3 }).fit(x, all)).history.val_loss.at(-1);
  };
  expect(await heldOutLoss({})).toBeLessThan(1.1 * (await heldOutLoss({ learningRate: 0.05 })));
});

test("an epoch is one batch, unless one of Adam's options is given", async () => {
  const x = counts(200, 12, 0);
  const batchSizes = async (options) => {
    const sizes = [];
    const callbacks = { onBatchEnd: (_, { size }) => void sizes.push(size) };
    await fitted(NMF, x, {}, { epochs: 1, callbacks, ...options });
    return sizes;
  };
  expect(await batchSizes({})).toEqual([200]);
  expect(await batchSizes({ batchSize: 100 })).toEqual([100, 100]);
  expect(await batchSizes({ learningRate: 0.05 })).toEqual([50, 50, 50, 50]);
});

test('at a high rank, no missing entry is predicted far past the data', async () => {
  const table = await readTable('data/tcga-acc/expression.tsv');
  const random = seededRandom(1);
  const values = table.values.map((value) => (random() < 0.1 ? NaN : Math.log2(1 + value)));
  const model = new NMF({ rank: 20 });
  await model.fit({ values, shape: table.shape });
  // No logarithm in the table is over 20.
  expect(tf.tidy(() => model.reconstruct().max().arraySync())).toBeLessThan(40);
  model.dispose();
});

test.each(['kl', 'frobenius'])(
  'under %s, a factor that lives on missing entries of a sparse table stays bounded',
  async (loss) => {
    const random = seededRandom(3);
    const [rows, columns] = [120, 150];
    const values = new Float64Array(rows * columns).map(() => {
      if (random() < 0.3) return NaN;
      return random() < 0.04 ? Math.ceil(5 * random() ** 3) : 0;
    });
    const model = new NMF({ rank: 20, loss });
    await model.fit({ values, shape: [rows, columns] });
    // No count is over 5.
    expect(tf.tidy(() => model.reconstruct().max().arraySync())).toBeLessThan(50);
    model.dispose();
  },
);
