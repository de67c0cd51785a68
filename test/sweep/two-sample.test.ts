import fc from 'fast-check';
import { energyDistance, energyTest } from 'tfjs-ot/sweep';
import { seededRandom } from '../../src/numeric/random';
import { check, naiveEnergyDistance } from './naive';

const sample = fc.array(
  fc.integer({ min: -20, max: 20 }).map((k) => k / 4),
  { minLength: 1, maxLength: 30, size: 'max' },
);
const collection = fc.array(sample, { minLength: 1, maxLength: 6 });

const draw = (random, count, shift = 0) =>
  Array.from({ length: count }, () =>
    Array.from({ length: 3 + Math.floor(10 * random()) }, () => Math.floor(6 * random()) + shift),
  );

test('the distance agrees with the naive sum on samples of any sizes', () => {
  check([collection, collection, fc.integer({ min: 1, max: 3 })], (x, y, p) => {
    expect(energyDistance(x, y, { p })).toBeAllClose(naiveEnergyDistance(x, y, p), 1e-9);
  });
});

test('a histogram counts as the sample it sums up', () => {
  const other = [[0, 4], [1]];
  const histogram = { values: [2, 1, 7], weights: [1, 3, 0] };
  expect(energyDistance([histogram], other)).toBeCloseTo(energyDistance([[1, 2, 1, 1]], other), 12);
});

test('under one model the test rejects at about the nominal rate', () => {
  const random = seededRandom(5);
  const pValues = Array.from(
    { length: 600 },
    (_, seed) => energyTest(draw(random, 14), draw(random, 8), { permutations: 99, seed }).pValue,
  );
  const rate = (level) => pValues.filter((p) => p <= level).length / pValues.length;
  // Three standard errors each.
  expect(rate(0.05)).toBeAllClose(0.05, 0.027);
  expect(rate(0.5)).toBeAllClose(0.5, 0.062);
});

test('the p-value approaches the share of all splits that are as extreme', () => {
  const pooled = draw(seededRandom(1), 6);
  const split = (i, j) =>
    naiveEnergyDistance(
      pooled.filter((_, k) => k !== i && k !== j),
      [pooled[i], pooled[j]],
    );
  const all = pooled.flatMap((_, j) => pooled.slice(0, j).map((_, i) => split(i, j)));
  const exact = all.filter((value) => value >= split(4, 5) - 1e-12).length / all.length;
  const result = energyTest(pooled.slice(0, 4), pooled.slice(4), { permutations: 20000 });
  expect(result.statistic).toBeCloseTo(split(4, 5), 12);
  expect(result.pValue).toBeAllClose(exact, 0.015);
});

test('it tells different models apart, and never identical samples', () => {
  const random = seededRandom(2);
  expect(energyTest(draw(random, 20), draw(random, 20, 1.5)).pValue).toBe(0.001);
  expect(
    energyTest(
      [
        [1, 2],
        [1, 2],
      ],
      [[1, 2]],
    ),
  ).toEqual({ statistic: 0, pValue: 1 });
});

test.each([
  [[], /first is empty/],
  [[[1], []], /first\[1\] must be a list of at least one number/],
  [[1, 2], /first\[0\] must be a list of at least one number/],
  [[[1, NaN]], /first\[0\]\[1\] is NaN/],
  [new Array(16384).fill([1]), /16385 distributions, but the limit is 16384/],
])('bad input %# is refused', (first, message) => {
  expect(() => energyTest(first, [[1]])).toThrow(message);
});
