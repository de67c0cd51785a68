import fc from 'fast-check';
import { JAVASCRIPT } from '../../src/numeric/line/runtime';
import { LineTransport } from '../../src/numeric/line/transport';
import { normalRandom, seededRandom } from '../../src/numeric/random';
import { dot } from '../../src/numeric/vectors';
import { finiteDifferences } from '../support/finite-differences';

const ALL_GRADIENTS = { weightsGradient: true, targetWeightsGradient: true };

const valueKinds = {
  gaussian: (_, normal) => normal(),
  ties: (uniform) => Math.floor(4 * uniform()),
  mostlyZero: (uniform) => (uniform() < 0.9 ? 0 : Math.ceil(5 * uniform())),
  constant: () => 3,
  cauchy: (_, normal) => normal() / normal(),
  logNormal: (_, normal) => Math.exp(4 * normal()),
  clusters: (uniform, normal) => Math.sign(uniform() - 0.5) + 1e-3 * normal(),
  tiny: (_, normal) => 1e-7 * normal(),
  offset: (_, normal) => 1e4 + normal(),
};
const weightKinds = {
  equal: () => 1,
  uneven: (uniform) => 0.1 + uniform(),
  someZero: (uniform) => (uniform() < 0.4 ? 0 : uniform()),
  wide: (_, normal) => Math.exp(5 * normal()),
};

function draw(kind, length, seed) {
  const uniform = seededRandom(seed);
  const normal = normalRandom(uniform);
  return Float64Array.from({ length }, () => Math.fround(kind(uniform, normal)));
}

function makeSlice({ n, m, values, weights, targetWeights, seed }) {
  const a = draw(weightKinds[weights], n, seed + 1);
  const b = draw(weightKinds[targetWeights], m, seed + 2);
  a[0] ||= 1;
  b[0] ||= 1;
  return { x: draw(valueKinds[values], n, seed), a, b, q: b.map((_, j) => j / m) };
}

const problems = fc.record({
  n: fc.constantFrom(1, 2, 3, 7, 16, 50, 129, 700),
  m: fc.constantFrom(1, 2, 3, 8, 16, 17, 33, 70, 400),
  epsilon: fc.constantFrom(1, 0.1, 0.01, 1e-3, 1e-4, 1e-5),
  values: fc.constantFrom(...Object.keys(valueKinds)),
  weights: fc.constantFrom(...Object.keys(weightKinds)),
  targetWeights: fc.constantFrom(...Object.keys(weightKinds)),
  seed: fc.nat(),
});

function forAllSlices(numRuns, settings, runtime, check) {
  const property = fc.property(problems, (problem) => {
    const { n, m, epsilon } = problem;
    const all = { epsilon, squash: true, tolerance: 1e-5, ...settings };
    check(new LineTransport(n, m, all, ALL_GRADIENTS, runtime), makeSlice(problem));
  });
  fc.assert(property, { seed: 7, numRuns });
}

describe.each([
  ['WebAssembly', undefined],
  ['JavaScript', JAVASCRIPT],
])('%s', (_, runtime) => {
  test('the solver converges on hard slices, and the gradient is finite', () => {
    forAllSlices(1500, {}, runtime, (transport, { x, a, b, q }) => {
      expect(transport.solve(x, a, b)).toBeLessThanOrEqual(1e-5);
      // The plan must really have those marginals: then it keeps the mean of the quantiles.
      const y = new Float64Array(x.length);
      transport.toSources(q, y);
      const mean = (values, weights) => dot(values, weights) / weights.reduce((s, w) => s + w);
      expect(mean(y, a)).toBeAllClose(mean(q, b), 1e-5);
      expect(transport.toSourcesGradient(q, y)).toBe(true);
      expect(Object.values(transport.gradient).every((g) => g.every(Number.isFinite))).toBe(true);
    });
  });

  test.each([1, 2, 100])('Proposition 2.1: order is kept after %p iterations', (maxIterations) => {
    forAllSlices(400, { maxIterations }, runtime, (transport, { x, a, b, q }) => {
      transport.solve(x, a, b);
      const [y, sorted] = [new Float64Array(x.length), new Float64Array(b.length)];
      transport.toSources(q, y);
      transport.toTargets(x, sorted, true);
      const order = Array.from(x.keys()).sort((i, k) => x[i] - x[k]);
      const disordered = order.slice(1).filter((i, k) => {
        const rise = y[i] - y[order[k]];
        return x[i] === x[order[k]] ? rise !== 0 : !(rise >= -1e-6);
      });
      expect(disordered).toEqual([]);
      const rounding = 1e-6 * (x[order.at(-1)] - x[order[0]]);
      expect(sorted.filter((v, j) => j > 0 && !(v >= sorted[j - 1] - rounding))).toHaveLength(0);
    });
  });
});

/** The loss ⟨cotangent, readout⟩ of one slice, and its gradient by the implicit formula. */
function differentiate(transport, readout, { x, weights, targetWeights, carried }) {
  const { n, m } = transport;
  const out = new Float64Array({ toSources: n, toTargets: m, writePlan: n * m }[readout]);
  const cotangent = out.map((_, i) => Math.sin(3 * i + 1));
  const args = readout === 'writePlan' ? [] : [carried];
  transport.solve(x, weights, targetWeights);
  transport[readout](...args, out);
  transport[`${readout}Gradient`](...args, cotangent);
  const gradient = Object.fromEntries(
    Object.entries(transport.gradient).map(([name, values]) => [name, values.slice()]),
  );
  return { out, loss: dot(out, cotangent), gradient };
}

function smoothInputs(n, m, readout) {
  return {
    x: draw(valueKinds.gaussian, n, 1),
    weights: draw(weightKinds.uneven, n, 2),
    targetWeights: draw(weightKinds.uneven, m, 3),
    carried: draw(valueKinds.gaussian, { toSources: m, toTargets: n, writePlan: 0 }[readout], 4),
  };
}

describe.each(['toSources', 'toTargets', 'writePlan'])('%s', (readout) => {
  test.each([
    [9, 4, 0.1, true],
    [9, 4, 0.5, false],
    [13, 8, 0.002, true],
    [12, 40, 0.01, true],
    [12, 40, 1e-4, true],
    [9, 4, 0, true],
  ])('matches finite differences: n = %p, m = %p, ε = %p', (n, m, epsilon, squash) => {
    const transport = new LineTransport(
      n,
      m,
      { epsilon, squash, tolerance: 1e-13 },
      { ...ALL_GRADIENTS, entries: readout === 'writePlan' },
    );
    const inputs = smoothInputs(n, m, readout);
    for (const [name, point] of Object.entries(inputs)) {
      const moved = (values) =>
        differentiate(transport, readout, { ...inputs, [name]: Float64Array.from(values) }).loss;
      const expected = finiteDifferences(moved, point, 1e-6);
      const { gradient } = differentiate(transport, readout, inputs);
      expect(gradient[name].subarray(0, point.length)).toBeAllClose(expected, 1e-6, 1e-5);
    }
  });
});

test.each([
  ['toSources', 510, 16, 0.01],
  ['toSources', 511, 16, 0.001],
  ['toSources', 77, 2, 0.01],
  ['toSources', 20_000, 8, 0.01],
  ['toTargets', 301, 7, 0.1],
  ['toTargets', 300, 300, 0.01],
  ['toTargets', 300, 300, 0.001],
  ['toSources', 5000, 5000, 1e-5],
])('WebAssembly agrees with JavaScript: %s, n = %p, m = %p, ε = %p', (readout, n, m, epsilon) => {
  const inputs = smoothInputs(n, m, readout);
  const settings = { epsilon, squash: true, tolerance: 1e-5 };
  const [simd, plain] = [undefined, JAVASCRIPT].map((runtime) =>
    differentiate(new LineTransport(n, m, settings, ALL_GRADIENTS, runtime), readout, inputs),
  );
  expect(simd.out).not.toEqual(plain.out);
  expect(simd.out).toBeAllClose(plain.out, 1e-6);
  for (const [name, length] of Object.entries(inputs).map(([key, input]) => [key, input.length])) {
    const expected = plain.gradient[name].subarray(0, length);
    const largest = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    expect(simd.gradient[name].subarray(0, length)).toBeAllClose(expected, 1e-4 * largest);
  }
});

test('a warm start reaches the same plan, however bad it is', () => {
  const { x, weights, targetWeights, carried } = smoothInputs(40, 8, 'toSources');
  const transport = new LineTransport(
    40,
    8,
    { epsilon: 0.01, squash: true, tolerance: 1e-6 },
    { potential: true },
  );
  const [cold, warm] = [new Float64Array(40), new Float64Array(40)];
  transport.solve(x, weights, targetWeights);
  transport.toSources(carried, cold);
  for (const size of [0, 1, 1e3, 1e9, NaN]) {
    transport.potential.set(carried.map((value) => size * value));
    expect(transport.solve(x, weights, targetWeights, true)).toBeLessThanOrEqual(1e-6);
    transport.toSources(carried, warm);
    expect(warm).toBeAllClose(cold, 1e-4);
  }
});

test.each([0.01, 1e-3, 1e-4])('the start leaves Newton a few iterations at ε = %p', (epsilon) => {
  const settings = { epsilon, squash: true, tolerance: 1e-5, maxIterations: 6 };
  const x = draw(valueKinds.gaussian, 256, 1);
  const error = new LineTransport(256, 16, settings).solve(
    x,
    undefined,
    new Float64Array(16).fill(1),
  );
  expect(error).toBeLessThanOrEqual(1e-5);
});

test('the reported potential h and moments rebuild the plan', () => {
  const { x, weights, targetWeights, carried } = smoothInputs(9, 4, 'toSources');
  const transport = new LineTransport(
    9,
    4,
    { epsilon: 0.05, squash: true, tolerance: 1e-9 },
    { potential: true },
  );
  const [h, out] = [new Float64Array(4), new Float64Array(9)];
  transport.solve(x, weights, targetWeights);
  transport.writeH(h);
  transport.toSources(carried, out);
  const { mean, deviation } = transport.moments;
  const expected = x.map((value) => {
    const z = 1 / (1 + Math.exp((mean - value) / deviation));
    const row = h.map((entry, j) => Math.exp(entry - (z - j / 3) ** 2 / 0.05));
    return dot(row, carried) / row.reduce((total, entry) => total + entry);
  });
  expect(out).toBeAllClose(expected, 1e-12);
});
