// However a long slice is solved, the operator is the one that a full float64 solve gives.
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { DATA_KINDS, draw } from '../../support/line-data';
import { referenceTransport } from '../../support/line-reference';

const FLOAT32_ROUNDING = 2 ** -22;

const ones = (length) => Array(length).fill(1);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const range = (values) => Math.max(...values) - Math.min(...values);

beforeAll(() => tf.setBackend('cpu'));

/** Π q, with the gradients for `x`, `weights`, `targetWeights` and `carried`. */
const normalized = (problem) => referenceTransport(problem).toSources(problem.carried);

function ranked(problem, transport = referenceTransport(problem)) {
  const [n, m] = [problem.x.length, problem.targetWeights.length];
  return transport.toSources(ones(m).map((_, j) => (n * (j + 0.5)) / m + 0.5));
}

/** The sorted values at the targets `bins`, or at all. `x` is both the key and what is carried. */
function sorted(problem, bins, transport = referenceTransport(problem)) {
  const { output, gradients } = transport.toTargets(problem.x);
  bins ??= Array.from(output.keys());
  return {
    output: bins.map((j) => output[j]),
    gradients(cotangent) {
      const spread = new Float64Array(output.length);
      bins.forEach((j, k) => (spread[j] = cotangent[k]));
      const parts = gradients(spread);
      return { ...parts, x: parts.x.map((value, i) => value + parts.carried[i]) };
    },
  };
}

/**
 * Values are within 1e-4 of their range, and the gradient for each of `inputs` within 1e-3 of its
 * largest entry. Returns the operator's values.
 */
function expectSame(operator, inputs, reference, valueRange = range(reference.output)) {
  const cotangent = draw('Gaussian', reference.output.length, 7);
  const names = Object.keys(inputs);
  let output;
  tf.tidy(() => {
    const gradients = tf.grads((...tensors) => {
      const result = operator(Object.fromEntries(names.map((name, k) => [name, tensors[k]])));
      output = result.dataSync();
      return result;
    })(
      names.map((name) => tf.tensor(inputs[name])),
      tf.tensor(cotangent),
    );
    expect(output).toBeAllClose(reference.output, 1e-4 * valueRange, FLOAT32_ROUNDING);
    const expected = reference.gradients(cotangent);
    names.forEach((name, k) => {
      // A gradient that is zero, as on a constant slice, has no scale of its own.
      const limit = Math.max(1e-3 * largest(expected[name]), FLOAT32_ROUNDING);
      expect(gradients[k]).toBeAllClose(expected[name], limit);
    });
  });
  return output;
}

function expectOrderKept(x, output) {
  const order = Array.from(x.keys()).sort((i, k) => x[i] - x[k]);
  const rounding = FLOAT32_ROUNDING * largest(output);
  const faults = order.slice(1).filter((i, at) => {
    const rise = output[i] - output[order[at]];
    return x[i] === x[order[at]] ? rise !== 0 : rise < -rounding;
  });
  expect(faults).toEqual([]);
}

describe.each(DATA_KINDS)('long %s slices', (kind) => {
  // On a constant slice all outputs are one mean, so the range is that of what was averaged.
  const rangeIfConstant = (averaged) => (kind === 'constant' ? range(averaged) : undefined);

  describe.each([1, 0.1, 0.01, 0.001])('at epsilon %p', (epsilon) => {
    const [short, long] = [draw(kind, 300), draw(kind, 3000)];

    test('rank and sort, with as many targets as values', () => {
      const x = short;
      const problem = { x, targetWeights: ones(x.length), epsilon };
      const transport = referenceTransport(problem);
      const rank = ({ x }) => ot.softRank(x, { epsilon });
      expectOrderKept(x, expectSame(rank, { x }, ranked(problem, transport)));
      const sort = ({ x }) => ot.softSort(x, { epsilon });
      const values = expectSame(sort, { x }, sorted(problem, undefined, transport));
      expect(values).toEqual(values.toSorted());
    });

    test.each([
      [200, 250],
      [16, 3000],
    ])('normalisation onto %p uneven targets, of %p weighted values', (m, n) => {
      const inputs = {
        x: draw(kind, n),
        weights: draw('weights', n, 2),
        targetWeights: draw('weights', m, 3),
        carried: draw('Gaussian', m, 4).sort(),
      };
      const operator = ({ x, carried, ...weights }) =>
        ot.softQuantileNormalize(x, carried, { ...weights, epsilon });
      const reference = normalized({ ...inputs, epsilon });
      expectOrderKept(
        inputs.x,
        expectSame(operator, inputs, reference, rangeIfConstant(inputs.carried)),
      );
    });

    test('other values, sorted by weighted keys into 12 bins', () => {
      const inputs = {
        x: long,
        weights: draw('weights', long.length, 2),
        carried: draw('Gaussian', long.length, 3),
      };
      const transport = referenceTransport({ ...inputs, targetWeights: ones(12), epsilon });
      const operator = ({ x, weights, carried }) =>
        ot.softSortBy(carried, x, { weights, numTargets: 12, epsilon });
      expectSame(
        operator,
        inputs,
        transport.toTargets(inputs.carried),
        rangeIfConstant(inputs.carried),
      );
    });

    test('rank and sort under a mask', () => {
      const mask = Array.from(short, (_, i) => i % 3 !== 1);
      const kept = Array.from(short.keys()).filter((i) => mask[i]);
      const x = short.filter((_, i) => mask[i]);
      const places = mask.map((isKept, i) => (isKept ? kept.indexOf(i) : x.length));
      const padded = (values) => tf.gather(tf.concat([values, [NaN]]), places);
      const problem = { x, targetWeights: ones(x.length), epsilon };
      const transport = referenceTransport(problem);
      const rank = ({ x }) => tf.gather(ot.softRank(padded(x), { mask, epsilon }), kept);
      expectSame(rank, { x }, ranked(problem, transport));
      const sort = ({ x }) => ot.softSort(padded(x), { mask, epsilon }).slice(0, kept.length);
      expectSame(sort, { x }, sorted(problem, undefined, transport));
    });

    // A few outputs may lie close together, so these two are judged on the range of the slice.
    test('the top 5', () => {
      const x = long;
      const problem = { x, targetWeights: [x.length - 5, ...ones(5)], epsilon };
      const operator = ({ x }) => ot.softTopK(x, 5, { epsilon });
      expectSame(operator, { x }, sorted(problem, [5, 4, 3, 2, 1]), range(x));
    });

    test('quantiles', () => {
      const [x, n] = [long, long.length];
      const targetWeights = [0.1 * n - 0.5, 1, 0.4 * n - 1, 1, 0.25 * n - 1, 1, 0.25 * n - 0.5];
      const operator = ({ x }) => ot.softQuantile(x, [0.1, 0.5, 0.75], { epsilon });
      expectSame(operator, { x }, sorted({ x, targetWeights, epsilon }, [1, 3, 5]), range(x));
    });

    test('the mask of the top 100', () => {
      const x = long;
      const problem = { x, targetWeights: [x.length - 100, 100], carried: [0, 1], epsilon };
      const operator = ({ x }) => ot.softTopKMask(x, 100, { epsilon });
      expectOrderKept(x, expectSame(operator, { x }, normalized(problem), rangeIfConstant([0, 1])));
    });
  });
});
