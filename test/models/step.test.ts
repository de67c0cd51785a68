import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { QMFQ } from 'tfjs-ot';
import { DEFINITIONS } from '../../src/models/definitions/index.js';
import { layerOf } from '../../src/models/network/layer.js';
import { Split } from '../../src/models/data/split.js';
import { DataMatrix } from '../../src/models/data/data-matrix.js';
import { createRowMath, float64RowMath } from '../../src/numeric/rows.js';
import { finiteDifferences } from '../support/finite-differences.js';
import { fitted, mapTable, MODELS, smallTable, toRows } from './support.js';

beforeAll(() => tf.setBackend('cpu'));

const withGaps = (table) => mapTable(table, (value, at) => (at % 7 === 3 ? NaN : value));
const largest = (values) => Math.max(...Array.from(values, Math.abs));

async function fusedStep(model, x, rows) {
  const layer = layerOf(model.network);
  const split = new Split(await DataMatrix.from('test', x, { allowNegatives: false }));
  const { architecture, specs } = layer;
  const setup = {
    architecture,
    specs,
    weights: await layer.download(),
    split,
    batchSize: rows.length,
  };
  const step = DEFINITIONS[architecture.kind].createStep(setup);
  step.tolerance = 1e-6;
  step.differentiate(Int32Array.from(rows));
  return step;
}

describe.each(MODELS)('%s', (_, Model) => {
  test.each(['kl', 'frobenius'])('the fused step is autodiff of the network: %s', async (loss) => {
    const x = withGaps(smallTable());
    const rows = [2, 3, 11, 17, 20];
    const model = await fitted(Model, x, { loss }, { epochs: 3 });
    const step = await fusedStep(model, x, rows);

    const batch = tf.gather(tf.tensor(toRows(x)), rows);
    const present = tf.isNaN(batch).logicalNot();
    const observed = tf.where(present, batch, 1);
    const indices = tf.tensor(rows, [rows.length, 1], 'int32');
    const weights = model.network.trainableWeights;
    const { value, grads } = tf.variableGrads(
      () => {
        const y = model.network.apply(Model === QMFQ ? [indices, batch] : indices);
        const excess = y.sub(observed);
        const kl = observed.div(y).log().mul(observed).add(excess);
        return (loss === 'kl' ? kl : excess.square()).mul(present.toFloat()).sum();
      },
      weights.map((weight) => weight.read()),
    );
    expect(step.rowLosses.reduce((sum, term) => sum + term)).toBeAllClose(value, 0, 1e-3);
    expect(weights.length).toBeGreaterThan(1);
    for (const weight of weights) {
      const name = weight.originalName.split('/').at(-1);
      const whole = grads[weight.read().name];
      const expected = (name === 'logV' ? whole : tf.gather(whole, rows)).dataSync();
      expect(step.gradients[name]).toBeAllClose(expected, 3e-3 * largest(expected));
    }
  });

  test('stock compile and fit train the network, and new samples follow it', async () => {
    const x = smallTable();
    const model = await fitted(Model, x, { loss: 'frobenius' }, { epochs: 0 });
    const before = await model.evaluate(x);
    model.inverseTransform(model.factors().v);
    const [indices, data] = [tf.range(0, 24, 1, 'int32').expandDims(1), tf.tensor(toRows(x))];
    model.network.compile({ optimizer: tf.train.adam(0.01), loss: 'meanSquaredError' });
    const inputs = Model === QMFQ ? [indices, data] : indices;
    await model.network.fit(inputs, data, {
      epochs: 12,
      batchSize: 12,
      shuffle: false,
      verbose: 0,
    });
    expect(await model.evaluate(x)).toBeLessThan(0.97 * before);
    expect(model.inverseTransform(model.factors().v)).toBeAllClose(model.reconstruct(), 0.02);
  });
});

// QMFQ once more, in plain arrays and Sinkhorn iterations.
const total = (values) => values.reduce((sum, value) => sum + value);
const normalized = (values) => values.map((value) => value / total(values));
const softmax = (logits) => normalized(logits.map(Math.exp));
const cumsum = (values) => values.map((_, j) => total(values.slice(0, j + 1)));
const transpose = (rows) => rows[0].map((_, j) => rows.map((row) => row[j]));
const dot = (left, right) => total(left.map((value, k) => value * right[k]));
const matMul = (left, right) =>
  left.map((row) => transpose(right).map((column) => dot(row, column)));

function naiveNormalize(x, b, q, epsilon) {
  const a = normalized(x.map((value) => +!Number.isNaN(value)));
  const centred = x.map(
    (value) =>
      (value || 0) -
      dot(
        a,
        x.map((other) => other || 0),
      ),
  );
  const deviation = Math.sqrt(
    dot(
      a,
      centred.map((value) => value ** 2),
    ),
  );
  let plan = centred.map((value) => {
    const z = 1 / (1 + Math.exp(-value / deviation));
    return softmax(b.map((_, j) => -((z - j / (b.length - 1)) ** 2) / epsilon));
  });
  for (let iteration = 0; iteration < 80; iteration++) {
    const [c] = matMul([a], plan);
    plan = plan.map((row) => normalized(row.map((entry, j) => (entry * b[j]) / c[j])));
  }
  return plan.map((row, i) => (a[i] ? dot(row, q) : NaN));
}

function naiveLoss(x, { logU, logV, inflating, range, deflating }, rows, settings) {
  const { numQuantiles: m, epsilon, innerIterations } = settings;
  const deflated = rows.map((row) => {
    const [b, q] = [
      softmax(deflating[row].slice(0, m)),
      cumsum(deflating[row].slice(m).map(Math.exp)),
    ];
    return naiveNormalize(x[row], b, q, epsilon);
  });
  let u = rows.map((row) => logU[row].map(Math.exp));
  let v = logV.map((row) => row.map(Math.exp));
  const others = logU.filter((_, row) => !rows.includes(row));
  const rest = v.map((row, k) =>
    row.map((value) => value * total([0, ...others.map((other) => Math.exp(other[k]))])),
  );
  for (let t = 0; t < innerIterations; t++) {
    const ratio = matMul(u, v).map((row, i) => row.map((z, j) => deflated[i][j] / z || 1));
    const [forU, forV] = [matMul(ratio, transpose(v)), matMul(transpose(u), ratio)];
    u = u.map((row, i) => row.map((value, k) => value * forU[i][k]));
    v = v.map((row, k) => normalized(row.map((value, j) => rest[k][j] + value * forV[k][j])));
  }
  const losses = matMul(u, v).flatMap((z, slot) => {
    const [parameters, [low, high], observed] = [inflating, range, x].map(
      (table) => table[rows[slot]],
    );
    const q = [0, ...cumsum(softmax(parameters.slice(m)))].map(
      (level) => low + (high - low) * level,
    );
    const y = naiveNormalize(z, softmax(parameters.slice(0, m)), q, epsilon);
    return observed.map((value, j) => value * Math.log(value / y[j]) - value + y[j] || 0);
  });
  return total(losses);
}

test.each([
  ['a full batch', [0, 1, 2, 3]],
  ['a minibatch', [1, 3]],
])("QMFQ's gradient on %s agrees with finite differences", async (_, rows) => {
  const x = withGaps(smallTable({ features: 4, samples: 7 }));
  const options = { rank: 2, numQuantiles: 3, epsilon: 0.2, innerIterations: 4 };
  const model = await fitted(QMFQ, x, options, { epochs: 3 });
  const step = await fusedStep(model, x, rows);
  const weights = Object.fromEntries(
    Object.entries(layerOf(model.network).read()).map(([name, value]) => [name, value.arraySync()]),
  );
  for (const name of ['deflating', 'inflating']) {
    const expected = rows.flatMap((row) => {
      const lossAt = (parameters) =>
        naiveLoss(
          toRows(x),
          { ...weights, [name]: weights[name].with(row, parameters) },
          rows,
          options,
        );
      return finiteDifferences(lossAt, weights[name][row]);
    });
    expect(step.gradients[name]).toBeAllClose(expected, 2e-3 * largest(expected));
  }
});

test('the SIMD row passes agree with the float64 ones', () => {
  const entry = fc.oneof(fc.constantFrom(0, NaN), fc.double({ min: 0.01, max: 100, noNaN: true }));
  const passes = (math, entries) => {
    const n = entries.length;
    const [x, z, slope, dx, matrix] = [1, 1, 1, 1, 2].map((rows) =>
      math.allocate(rows * math.stride),
    );
    const [u, projected] = [math.allocate(2), math.allocate(2)];
    x.fill(NaN).set(entries);
    u.set([0.5, 2]);
    for (const k of [0, 1])
      matrix.set(
        entries.map((_, i) => 1 + ((i + k) % 3)),
        k * math.stride,
      );
    math.combine(u, matrix, z);
    const losses = [false, true].map((kl) => math.loss(x, z, slope, kl));
    math.project(slope, matrix, projected);
    math.addOuter(u, slope, matrix);
    math.ratioGradient(x, z, slope, dx);
    math.stabilizeVariance(x, 0, 2);
    math.ratio(x, z, z);
    const rows = [z, slope, dx, matrix.subarray(math.stride)];
    return [losses, projected, ...rows.map((row) => row.subarray(0, n))];
  };
  const agree = (entries) => {
    const simd = createRowMath(entries.length, 8);
    expect(simd.allocate(0)).toBeInstanceOf(Float32Array);
    const expected = passes(float64RowMath(entries.length), entries);
    expect(passes(simd, entries)).toBeAllClose(expected, 1e-3, 1e-5);
  };
  fc.assert(fc.property(fc.array(entry, { minLength: 1, maxLength: 40 }), agree), {
    seed: 1,
    numRuns: 30,
  });
});
