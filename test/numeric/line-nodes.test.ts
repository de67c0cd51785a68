import fc from 'fast-check';
import { JAVASCRIPT } from '../../src/numeric/line/runtime';
import { GaussRule } from '../../src/numeric/line/solver/gauss-rule';
import { LineTransport } from '../../src/numeric/line/transport';
import { normalRandom, seededRandom } from '../../src/numeric/random';
import { DATA_KINDS, draw } from '../support/line-data';

const ones = (length) => new Float64Array(length).fill(1);
const settings = (epsilon) => ({ epsilon, squash: true, tolerance: 1e-5 });

describe('a Gauss rule', () => {
  const ruleOf = (moments) => {
    const rule = new GaussRule();
    rule.find(moments, 0);
    return [rule.points, rule.weights].map((values) => [...values.subarray(0, rule.count)]);
  };
  const momentsOf = (points, weights) =>
    new Float64Array(8).map((_, k) => points.reduce((sum, t, i) => sum + weights[i] * t ** k, 0));

  test("of the uniform measure is Legendre's", () => {
    const [points, weights] = ruleOf(new Float64Array(8).map((_, k) => (k % 2 ? 0 : 2 / (k + 1))));
    expect(points).toBeAllClose([-0.8611363116, -0.3399810436, 0.3399810436, 0.8611363116], 1e-9);
    expect(weights).toBeAllClose([0.3478548451, 0.6521451549, 0.6521451549, 0.3478548451], 1e-9);
  });

  test('keeps the moments of crowded points and of weights far apart', () => {
    const random = seededRandom(1);
    const normal = normalRandom(random);
    for (let trial = 0; trial < 2000; trial++) {
      const raw = Array.from({ length: 1 + (trial % 30) }, () => Math.exp((trial % 9) * normal()));
      const points = raw.map((value) => (2 * value) / Math.max(...raw) - 1);
      const moments = momentsOf(
        points,
        points.map(() => Math.exp((trial % 7) * normal())),
      );
      expect(momentsOf(...ruleOf(moments))).toBeAllClose(moments, 1e-9 * moments[0]);
    }
  });
});

test('the nodes do not grow with the slice', () => {
  const [short, long] = [2e3, 2e5].map((n) => {
    const transport = new LineTransport(n, n, settings(0.01));
    transport.solve(draw('Gaussian', n), undefined, ones(n));
    return transport.save().length;
  });
  expect(long).toBeLessThan(Math.min(1.5 * short, 1000));
});

test.each(DATA_KINDS)('100,000 %s values at ε = 1e-6 are close to their exact order', (kind) => {
  const n = 1e5;
  const x = draw(kind, n);
  const levels = ones(n).map((_, j) => j / n);
  const [soft, exact] = [1e-6, 0].map((epsilon) => {
    const transport = new LineTransport(n, n, settings(epsilon));
    const ranks = new Float64Array(n);
    expect(transport.solve(x, undefined, ones(n))).toBeLessThan(1e-5);
    transport.toSources(levels, ranks);
    return ranks;
  });
  // Each value is blurred over about √ε of the targets.
  expect(soft).toBeAllClose(exact, 2e-3);
});

test('interpolation keeps order across plateaus, and stays within what is carried', () => {
  const problem = fc.record({
    kind: fc.constantFrom(...DATA_KINDS),
    epsilon: fc.constantFrom(0.03, 0.003, 1e-3, 1e-4),
    m: fc.constantFrom(2, 3, 5),
    seed: fc.integer({ min: 1, max: 1000 }),
  });
  const property = fc.property(problem, ({ kind, epsilon, m, seed }) => {
    const x = draw(kind, 20_000, seed).sort();
    const out = new Float64Array(x.length);
    const transport = new LineTransport(x.length, m, settings(epsilon));
    transport.solve(x, undefined, ones(m));
    transport.toSources(
      ones(m).map((_, j) => j),
      out,
    );
    expect(
      out.filter(
        (value, i) => value < out[i - 1] - 1e-7 || value < -1e-12 || value > m - 1 + 1e-12,
      ),
    ).toHaveLength(0);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('when WebAssembly runs out of memory, JavaScript takes over', () => {
  const x = draw('Gaussian', 500);
  const solve = jest.fn(() => {
    throw new WebAssembly.RuntimeError('unreachable');
  });
  const [fallen, plain] = [
    { ...JAVASCRIPT, exports: { ...JAVASCRIPT.exports, solve } },
    JAVASCRIPT,
  ].map((runtime) => {
    const transport = new LineTransport(500, 500, settings(0.01), {}, runtime);
    const out = new Float64Array(500);
    transport.solve(x, undefined, ones(500));
    transport.toTargets(x, out);
    return out;
  });
  expect(solve).toHaveBeenCalledTimes(1);
  expect(fallen).toEqual(plain);
});

test('a slice that is not finite gives NaN, and spoils no later one', () => {
  const x = draw('Gaussian', 500);
  const transport = new LineTransport(500, 8, settings(0.01));
  const out = new Float64Array(500);
  for (const bad of [NaN, Infinity]) {
    expect(transport.solve(x.with(3, bad), undefined, ones(8))).toBeNaN();
    transport.toSources(ones(8), out);
    expect(out.every(Number.isNaN)).toBe(true);
  }
  expect(transport.solve(x, undefined, ones(8))).toBeLessThan(1e-5);
  transport.toSources(ones(8), out);
  expect(out).toBeAllClose(ones(500), 1e-12);
});
