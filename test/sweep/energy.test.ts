import fc from 'fast-check';
import { anchorEnergy, prepare } from 'tfjs-ot/sweep';
import { anySpace, check, mapCosts, naiveEnergy, randomSpace } from './naive';

const triangle = [
  [0, 1, 3],
  [1, 0, 2],
  [3, 2, 0],
];
const pair = {
  cost: [
    [0, 2],
    [2, 0],
  ],
  weights: [0.25, 0.75],
};
const uniform = fc.constant(false);

test('the worked example', () => {
  expect(anchorEnergy(triangle, pair)).toBeCloseTo(0.884259259, 8);
  expect(anchorEnergy(triangle, pair, { p: 2 })).toBeCloseTo(1.509259259, 8);
});

describe.each([1, 2, 3, 4])('p = %d agrees with the naive sum', (p) => {
  const agrees = (x, y) =>
    expect(anchorEnergy(x, y, { p })).toBeAllClose(naiveEnergy(x, y, p), 1e-9);
  test('for any weights', () => check([anySpace(20), anySpace(20)], agrees, 40));
  test('for uniform weights', () =>
    check([anySpace(14, uniform), anySpace(14, uniform)], agrees, 30));
});

test.each([
  [130, 130],
  [257, 64],
  [3, 300],
  [1, 70],
])('the merge and the sweep agree at sizes %d and %d', (n, m) => {
  const [x, y] = [randomSpace(1, n), randomSpace(2, m)];
  // One weight a hair off sends the pair through the sweep.
  const weights = y.cost.map((_, k) => (k === 0 ? 1 + 1e-14 : 1));
  for (const p of [1, 2]) {
    expect(anchorEnergy(x, { ...y, weights }, { p })).toBeAllClose(
      anchorEnergy(x, y, { p }),
      1e-11,
    );
  }
});

test.each([16, 17, 64])('p = %d keeps its precision', (p) => {
  const [x, y] = [mapCosts(randomSpace(1, 10, { weighted: true }), Math.exp), randomSpace(2, 7)];
  expect(anchorEnergy(x, y, { p })).toBeAllClose(naiveEnergy(x, y, p), 0, 1e-9);
});

test('a space is at no distance from itself', () => {
  check([anySpace(20)], (x) => expect(anchorEnergy(x, x)).toBeAllClose(0, 1e-13));
  expect(anchorEnergy(randomSpace(1, 50), randomSpace(1, 50))).toBe(0);
});

test('an offset changes nothing, and a scale comes out to the power p', () => {
  check([anySpace(12), anySpace(12), fc.integer({ min: 1, max: 4 })], (x, y, p) => {
    const moved = (f) => anchorEnergy(mapCosts(x, f), mapCosts(y, f), { p });
    expect(moved((c) => c + 1e5)).toBeAllClose(
      moved((c) => c),
      1e-8,
    );
    expect(moved((c) => c * 1e-9) * 1e9 ** p).toBeAllClose(
      moved((c) => c),
      1e-9,
    );
  });
});

test('weights across hundreds of orders of magnitude are fine', () => {
  const x = randomSpace(3, 30);
  const skewed = { ...x, weights: x.cost.map((_, k) => 10 ** (-8 * k)) };
  const y = randomSpace(4, 9);
  expect(anchorEnergy(skewed, y)).toBeAllClose(naiveEnergy(skewed, y), 1e-9);
});

test('robust is the energy of the ranks', () => {
  const ranks = [
    [0, 3, 7],
    [3, 0, 5],
    [7, 5, 0],
  ].map((row) => row.map((count) => count / 9));
  const expected = naiveEnergy(
    { cost: ranks },
    {
      ...pair,
      cost: [
        [0, 0.5],
        [0.5, 0],
      ],
    },
  );
  expect(anchorEnergy(triangle, pair, { robust: true })).toBeCloseTo(expected, 12);
  expect(anchorEnergy(prepare(triangle, { robust: true }), pair)).toBeCloseTo(expected, 12);
  expect(anchorEnergy(prepare(triangle), pair, { robust: true })).toBeCloseTo(expected, 12);
});

test('a prepared space keeps its own copy of the costs', () => {
  const values = Float32Array.from(triangle.flat());
  const prepared = prepare({ values, shape: [3, 3] });
  values.fill(9);
  expect(anchorEnergy(prepared, pair)).toBeCloseTo(0.884259259, 8);
});

test.each([
  [
    [
      [0, 1, 2],
      [1, 0, 2],
    ],
    {},
    /first must be a square matrix.*\[2, 3\]/,
  ],
  [[], {}, /first must be a square matrix/],
  [[[0, 1], [1]], {}, /first\[1\] must be an array of 2/],
  [
    {
      cost: [
        [0, NaN],
        [1, 0],
      ],
    },
    {},
    /first\.cost\[0, 1\] is NaN/,
  ],
  [
    [
      [0, 1],
      [Infinity, 0],
    ],
    {},
    /first\[1, 0\] is Infinity/,
  ],
  [{ ...pair, weights: [1, -1] }, {}, /first\.weights\[1\] is -1/],
  [{ ...pair, weights: [1, 1, 1] }, {}, /first\.weights must have the shape \[2\], not \[3\]/],
  [{ cost: pair.cost, weight: [1, 2] }, {}, /Did you mean 'weights'/],
  [{ values: [1, 2, 3], shape: [2, 2] }, {}, /first has 3 values/],
  [new Array(20000).fill(new Float32Array(20000)), {}, /20000 points, but the limit is 16384/],
  [null, {}, /first must be a tensor or an array of numbers, not null/],
  [triangle, { p: 1.5 }, /p must be an integer ≥ 1, not 1.5/],
  [triangle, { robst: true }, /Did you mean 'robust'/],
  [prepare(triangle, { robust: true }), { robust: false }, /first was prepared as robust/],
  [
    [
      [0, 1e200],
      [1, 0],
    ],
    { p: 2 },
    /overflows/,
  ],
])('bad input %# is refused', (first, options, message) => {
  expect(() => anchorEnergy(first, pair, options)).toThrow(message);
});
