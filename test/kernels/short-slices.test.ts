// The solver of short slices against a naive one in float64, differentiated by finite differences.
import { rowOf, zeros } from '../../src/kernels/host/arrays.js';
import {
  differentiateShortSlices,
  isSolved,
  solveShortSlices,
} from '../../src/kernels/host/short-slices.js';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';

const random = seededRandom(1);
const normal = normalRandom(random);
const DATA = {
  gaussian: normal,
  heavyTailed: () => Math.exp(2 * normal()),
  clustered: () => (random() < 0.5 ? -1 : 1) + 0.02 * normal(),
  tied: () => Math.floor(3 * random()),
  constant: () => 0.7,
  offset: () => 1e6 + normal(),
  huge: () => 1e15 * normal(),
  tiny: () => 1e-15 * normal(),
};

const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (left, right) => left.reduce((total, value, k) => total + value * right[k], 0);
const largest = (values) => Math.max(...Array.from(values, Math.abs));
const spread = (values) => Math.max(...values) - Math.min(...values);
const normalized = (values, total = sum(values)) => values.map((value) => value / total);
const matrix = (rows, length, entry) => ({
  values: Float32Array.from({ length: rows * length }, (_, k) => entry(k % length)),
  shape: [rows, length],
});

function gauss(rows) {
  rows.forEach((pivot, k) => {
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[k] / pivot[k];
      for (let j = k; j < row.length; j++) row[j] -= factor * pivot[j];
    }
  });
  return rows.map((row, k) => row.at(-1) / row[k]);
}

/** Newton's method with short steps on the full problem, from the potential `start`. */
function naive({ x, weights, targetWeights, carried }, { epsilon, squash, readout }, start) {
  const a = normalized(weights ?? x.map(() => 1));
  const b = normalized(targetWeights);
  const shifted = x.map((value) => value - x[a.findIndex((weight) => weight > 0)]);
  const mean = dot(a, shifted);
  const deviation =
    Math.sqrt(
      dot(
        a,
        shifted.map((value) => (value - mean) ** 2),
      ),
    ) || Infinity;
  const z = squash ? shifted.map((value) => 1 / (1 + Math.exp((mean - value) / deviation))) : x;
  let h = Array.from(start);
  for (let iteration = 0; iteration < 200; iteration++) {
    const plan = z.map((value) => {
      const logits = h.map((level, j) => level - (value - j / (b.length - 1)) ** 2 / epsilon);
      const top = Math.max(...logits);
      return normalized(logits.map((logit) => Math.exp(logit - top)));
    });
    const masses = b.map((_, j) => plan.map((row, i) => a[i] * row[j]));
    const c = masses.map(sum);
    if (largest(c.map((mass, j) => mass - b[j])) < 1e-13) {
      const output =
        readout === 'toSources'
          ? plan.map((row) => dot(row, carried))
          : masses.map((column, j) => dot(column, carried) / c[j]);
      return { output, h };
    }
    const columns = b.map((_, j) => plan.map((row) => row[j]));
    const entry = (j, k) => (j === k ? c[j] + 1e-14 : 0) - dot(masses[j], columns[k]) + b[j] * b[k];
    const step = gauss(b.map((_, j) => [...b.map((_, k) => entry(j, k)), b[j] - c[j]]));
    const length = Math.min(1, 1 / largest(step));
    h = h.map((level, j) => level + length * step[j]);
  }
  throw new Error('the naive solver did not converge');
}

function run(inputs, options, names = [], upstream = normal) {
  const settings = {
    epsilon: 0.01,
    squash: true,
    tolerance: 1e-5,
    readout: 'toSources',
    ...options,
  };
  settings.constants = Object.keys(inputs).filter((name) => !names.includes(name));
  const [count, n] = inputs.x.shape;
  const m = inputs.targetWeights.shape[1];
  const output = zeros([count, settings.readout === 'toSources' ? n : m]);
  const results = { output, marginalError: zeros([count]), potential: zeros([count, m]) };
  const solution = solveShortSlices(inputs, settings, results);
  if (!solution) return undefined;
  const dOutput = matrix(count, output.shape[1], upstream);
  const gradients = Object.fromEntries(names.map((name) => [name, zeros(inputs[name].shape)]));
  differentiateShortSlices(inputs, solution, dOutput, settings, gradients);
  const solved = Array.from({ length: count }, (_, s) => s).filter((s) => isSolved(solution, s, m));
  return { ...results, settings, solved, dOutput, gradients };
}

const sliceOf = (inputs, s) =>
  Object.fromEntries(Object.entries(inputs).map(([name, array]) => [name, [...rowOf(array, s)]]));

/** Returns the share of the slices that were solved. */
function expectAsNaive(inputs, options, names) {
  const { settings, solved, dOutput, gradients, ...results } = run(inputs, options, names);
  for (const s of solved.slice(-2)) {
    const slice = sliceOf(inputs, s);
    const { output, h } = naive(slice, settings, rowOf(results.potential, s));
    const error = largest(output.map((value, k) => value - rowOf(results.output, s)[k]));
    expect(error).toBeLessThanOrEqual(1e-4 * spread(output) + 3e-7 * largest(slice.carried));
    expect(results.marginalError.values[s]).toBeLessThanOrEqual(settings.tolerance);
    const upstream = rowOf(dOutput, s);
    // Without its offset, what is carried leaves the differences their digits.
    slice.carried = slice.carried.map((value) => value - slice.carried[0]);
    for (const name of names) {
      const gradient = rowOf(gradients[name], s);
      const isValue = name === 'x' || name === 'carried';
      const scale = isValue ? spread(slice[name]) : largest(slice[name]);
      if (scale === 0 || spread(slice.carried) === 0) {
        expect(gradient.every(Number.isFinite)).toBe(true);
        continue;
      }
      const k = Math.floor(random() * gradient.length);
      const loss = (change) => {
        const moved = slice[name].with(k, slice[name][k] + change);
        return dot(upstream, naive({ ...slice, [name]: moved }, settings, h).output);
      };
      const change = scale * 2 ** -20;
      // One-sided, since a weight of zero cannot fall.
      const slope = (4 * loss(change) - loss(2 * change) - 3 * loss(0)) / (2 * change);
      // A saturated plan has next to no gradient.
      const floor = name === 'carried' ? 0 : (0.05 * spread(slice.carried)) / scale;
      expect(Math.abs(slope - gradient[k])).toBeLessThan(1e-3 * Math.max(largest(gradient), floor));
    }
  }
  return solved.length / inputs.x.shape[0];
}

function problem(count, n, m, readout, value, weighted = false) {
  const x = matrix(count, n, value);
  const weight = (i) => (i % 5 === 1 ? 0 : 0.1 + random());
  return {
    x,
    ...(weighted && { weights: matrix(count, n, weight) }),
    targetWeights: matrix(count, m, () => (weighted ? 0.2 + random() : 1)),
    carried: readout === 'toTargets' ? x : matrix(count, m, (j) => j + 1),
  };
}

describe.each(['toSources', 'toTargets'])('%s', (readout) => {
  test.each([
    [16, 16, 0.01, 0.99],
    [5, 5, 0.01, 0.99],
    [30, 2, 0.01, 0.95],
    [100, 4, 0.01, 0.95],
    [7, 20, 0.01, 0.99],
    [11, 9, 1, 0.99],
    [12, 12, 0.1, 0.99],
    [12, 12, 0.001, 0.9],
  ])('%i values onto %i at ε = %f agree with float64', (n, m, epsilon, leastShare) => {
    const shares = Object.values(DATA).flatMap((value) => {
      const plain = problem(21, n, m, readout, value);
      const weighted = problem(21, n, m, readout, value, true);
      const share = expectAsNaive(weighted, { readout, epsilon }, ['weights', 'targetWeights']);
      expect(share).toBeGreaterThan(0.25);
      return [plain, weighted].map((inputs) =>
        expectAsNaive(inputs, { readout, epsilon }, ['x', 'carried']),
      );
    });
    expect(sum(shares) / shares.length).toBeGreaterThanOrEqual(leastShare);
  });

  test.each(Object.keys(DATA))('the most sources: %s', (kind) => {
    const inputs = problem(4, 1024, 4, readout, DATA[kind]);
    expect(expectAsNaive(inputs, { readout }, ['x'])).toBeGreaterThan(0);
  });

  test('the most targets, light targets, and values that are not squashed', () => {
    expect(expectAsNaive(problem(2, 64, 64, readout, normal), { readout }, ['x'])).toBe(1);
    const targetWeights = matrix(1, 5, (j) => (j % 2 ? 0.002 : 1));
    const light = { ...problem(9, 40, 5, readout, normal), targetWeights };
    expect(expectAsNaive(light, { readout }, ['x'])).toBe(1);
    for (const sign of [1, -1]) {
      const inputs = problem(9, 10, 10, readout, () => sign * (0.2 + 0.6 * random()), true);
      expect(expectAsNaive(inputs, { readout, squash: false }, Object.keys(inputs))).toBe(1);
    }
  });

  test('a slice does not depend on those beside it, and shared rows get the sum', () => {
    const kinds = [DATA.heavyTailed, DATA.tied, DATA.gaussian, () => 1e30 * normal()];
    let drawn = 0;
    const inputs = problem(135, 9, 6, readout, () => kinds[Math.floor(drawn++ / 9) % 4]());
    inputs.targetWeights = matrix(1, 6, (j) => 1 + j);
    const solve = (batch) => run(batch, { readout }, ['x', 'targetWeights'], Math.sin);
    const together = solve(inputs);
    const total = new Float64Array(6);
    for (let s = 0; s < 135; s++) {
      const rows = Object.entries(sliceOf(inputs, s));
      const alone = solve(
        Object.fromEntries(rows.map(([name, row]) => [name, matrix(1, row.length, (k) => row[k])])),
      );
      expect(rowOf(together.output, s)).toEqual(alone.output.values);
      expect(rowOf(together.gradients.x, s)).toEqual(alone.gradients.x.values);
      alone.gradients.targetWeights.values.forEach((value, j) => (total[j] += value));
    }
    expect(together.solved.length).toBeGreaterThan(90);
    const misses = total.map((value, j) => value - together.gradients.targetWeights.values[j]);
    expect(largest(misses)).toBeLessThan(1e-5 * largest(total));
  });
});

test('the potential is that of the plan', () => {
  for (const squash of [true, false]) {
    const inputs = problem(1, 12, 8, 'toSources', () => -random(), true);
    const { potential, settings } = run(inputs, { squash });
    const slice = sliceOf(inputs, 0);
    const { h } = naive(slice, settings, potential.values);
    expect(largest(h.map((level, j) => level - potential.values[j]))).toBeLessThan(1e-3);
    expect(Math.abs(dot(normalized(slice.targetWeights), h))).toBeLessThan(1e-3);
  }
});

test('order and ties are kept', () => {
  for (const value of Object.values(DATA)) {
    const inputs = problem(20, 16, 16, 'toSources', value);
    const ranks = run(inputs, {}).output;
    const sorted = run(
      { ...inputs, carried: inputs.x },
      { readout: 'toTargets', increasing: true },
    );
    for (let s = 0; s < 20; s++) {
      const pairs = Array.from(rowOf(inputs.x, s), (x, i) => [x, rowOf(ranks, s)[i]]);
      pairs.sort((left, right) => left[0] - right[0]);
      const isKept = ([x, rank], i) =>
        x === pairs[i][0] ? rank === pairs[i][1] : rank > pairs[i][1] - 1e-5;
      expect(pairs.slice(1).every(isKept)).toBe(true);
      expect(rowOf(sorted.output, s)).toEqual(rowOf(sorted.output, s).toSorted());
    }
  }
});

test('a weight whose gradient float32 would lose is left', () => {
  const inputs = problem(1, 3, 3, 'toSources', random);
  inputs.x.values.set([1, -1, 1.001]);
  inputs.weights = matrix(1, 3, (i) => [0.3, 0, 0.7][i]);
  expect(run(inputs, {}, ['x']).solved).toEqual([0]);
  expect(run(inputs, {}, ['weights']).solved).toEqual([]);
});

test('what is beyond it is left untouched', () => {
  const inputs = problem(4, 8, 8, 'toSources', random);
  for (const options of [
    { epsilon: 0 },
    { epsilon: 1e-5 },
    { tolerance: 1e-7 },
    { maxIterations: 2 },
    { readout: 'plan' },
  ]) {
    expect(run(inputs, options)).toBeUndefined();
  }
  expect(run({ ...inputs, mask: matrix(1, 8, () => 1) }, {})).toBeUndefined();
  rowOf(inputs.x, 0)[3] = 50;
  rowOf(inputs.targetWeights, 1)[3] = 0;
  rowOf(inputs.carried, 2)[3] = 1e30;
  const { solved, output, gradients } = run(inputs, { squash: false }, ['x']);
  expect(solved).toEqual([3]);
  expect(largest(output.values.subarray(0, 24))).toBe(0);
  expect(largest(gradients.x.values.subarray(0, 24))).toBe(0);
});
