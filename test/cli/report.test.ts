import { allPairs, nearest } from '../../src/cli/labels/proximity.js';
import { neighbourLayout } from '../../src/cli/report/neighbour-layout.js';
import { testVerdict } from '../../src/cli/shapes/verdict.js';
import { findMarkers } from '../../src/cli/tables/markers.js';
import { Triplets } from '../../src/formats/tables/triplets.js';
import { seededRandom } from '../../src/numeric/random.js';

describe('top features', () => {
  // Two kinds of cell, at three depths.
  const cells = Array.from({ length: 120 }, (_, j) => ({ isB: j < 60, depth: 1 + (j % 3) }));
  const rates = {
    ribosomal: ({ isB }) => (isB ? 300 : 200),
    rare: (_, j) => (j < 3 ? 9 : 0),
    ofB: ({ isB }, j) => (isB && j % 5 ? 2 : 0),
    ofT: ({ isB }, j) => (!isB && j % 5 ? 2 : 0),
    silent: () => 0,
    other: ({ isB }) => (isB ? 200 : 300),
  };
  const rowNames = Object.keys(rates);
  const rows = Object.values(rates).map((rate) =>
    cells.map((cell, j) => rate(cell, j) * cell.depth),
  );
  const factors = {
    u: [
      [300, 200],
      [0.4, 0],
      [1.6, 0],
      [0, 1.6],
      [0, 0],
      [200, 300],
    ],
    v: [true, false].map((kind) => cells.map(({ isB, depth }) => (isB === kind ? depth : 0))),
    shares: [0.5, 0.5],
  };
  const frame = { shape: [rows.length, cells.length], rowNames, columnNames: [] };
  const dense = (change) => ({ ...frame, values: Float64Array.from(rows.flat(), change) });
  const numbers = (markers) => markers.flat().map(({ feature, score }) => [feature, score]);
  const find = (table, of = factors) =>
    findMarkers(table, { tables: [{ features: rowNames }] }, of);

  test.each([
    ['counts', (x) => x],
    ['logarithms', (x) => Math.log2(1 + x)],
    ['a table with negatives', (x) => Math.log2(1 + x) - 3],
    ['a table with gaps', (x, at) => (at % 7 ? x : NaN)],
  ])('of %s are the specific ones, not the abundant or the rare', (_, change) => {
    const firsts = find(dense(change)).map(([{ feature }]) => rowNames[feature]);
    expect(firsts).toEqual(['ofB', 'ofT']);
  });

  test('are the same under --log', () => {
    const recipe = { tables: [{ features: rowNames }], log: true };
    const logged = findMarkers(
      dense((x) => Math.log2(1 + x)),
      recipe,
      factors,
    );
    expect(numbers(logged)).toBeAllClose(numbers(find(dense((x) => x))), 1e-9);
  });

  test('depend neither on sparse storage nor on the free scales of U and V', () => {
    const triplets = new Triplets(1000);
    rows.forEach((row, i) => row.forEach((x, j) => x && triplets.add(i, j, x)));
    const rescaled = {
      ...factors,
      u: factors.u.map(([b, t], i) => [b * 10 ** i, (t * 10 ** i) / 50]),
      v: [factors.v[0], factors.v[1].map((value) => 50 * value)],
    };
    expect(
      numbers(find({ ...frame, ...triplets.compress(...frame.shape) }, rescaled)),
    ).toBeAllClose(numbers(find(dense((x) => x))), 1e-9);
  });
});

test('the map keeps clusters apart', () => {
  const random = seededRandom(1);
  const points = Array.from({ length: 200 }, (_, i) =>
    Array.from({ length: 5 }, (_, axis) => random() + (axis === i % 5 ? 3 : 0)),
  );
  const among = (all) =>
    allPairs(all.length, (i) =>
      all.map((other) => Math.hypot(...other.map((x, k) => x - all[i][k]))),
    );
  const plane = among(neighbourLayout(points.map((_, i) => nearest(among(points), i, 10))));
  const strays = points.filter((_, i) => nearest(plane, i, 1)[0].item % 5 !== i % 5);
  expect(strays).toEqual([]);
});

test.each([
  [
    [0.001, 0.04],
    999,
    'A and B differ in degree (mean 2 against 4, p = 0.001), but not detectably in clustering (p = 0.04).',
  ],
  [
    [0.3, 1],
    999,
    'No difference was found between A and B, in degree (p = 0.3) or in clustering (p = 1).',
  ],
  [
    [0.1, 0.1],
    9,
    'No verdict on A and B: 9 permutations cannot show a difference. Raise --permutations.',
  ],
])('the verdict on p-values %j of %i permutations', (pValues, permutations, verdict) => {
  const measured = ['degree', 'clustering'].map((measure, k) => ({
    samples: [[[1, 3]], [[3], [5, 5]]],
    test: { measure, pValue: pValues[k] },
  }));
  expect(testVerdict(['A', 'B'], measured, permutations)).toBe(verdict);
});
