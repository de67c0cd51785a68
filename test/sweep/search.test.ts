import fc from 'fast-check';
import { fromPoints } from 'tfjs-ot/spaces';
import { anchorEmbedding, anchorEnergy, nearestSpaces, prepare } from 'tfjs-ot/sweep';
import { seededRandom } from '../../src/numeric/random';
import { anySpace, check, mapCosts, naiveEnergy, randomSpace, relabel, sum } from './naive';

const range = (length) => Array.from({ length }, (_, i) => i);
const gap = (x, y) => Math.sqrt(sum(Array.from(x, (value, d) => (value - y[d]) ** 2)));
const norm = (x) => Math.hypot(...x);
const reversed = (space) => relabel(space, range(space.cost.length).reverse());

function expectBound(x, y, energy) {
  expect(gap(x, y)).toBeLessThanOrEqual(Math.sqrt(energy) + 2 ** -23 * (norm(x) + norm(y)));
}

/** Points in boxes of random proportions. */
function clouds(count, size) {
  const random = seededRandom(count);
  return range(count).map(() => {
    const sides = [1 + random(), random()];
    return fromPoints(range(size).map(() => sides.map((side) => side * random())));
  });
}

describe('anchorEmbedding', () => {
  test('a vector holds the scaled integrals over its cells', () => {
    const grid = { format: 'tfjs-ot/grid', version: 1, robust: false, levels: 2, edges: [0, 1, 5] };
    const cost = [
      [0, 3],
      [3, 0],
    ];
    // The rows are 0 on the levels up to ¼ and ¾, and then 3. Their weights are ¼ and ¾.
    const [vector] = anchorEmbedding([{ cost, weights: [1, 3] }], { grid }).vectors;
    const [low, high] = [1 / 16, 1 / 8 + 3 / 16];
    expect(Array.from(vector)).toEqual([2 * low, 2 * low, 2 * high, 2 * high]);
  });

  test('distances never exceed the naive energy, for any weights', () =>
    check([anySpace(12), anySpace(12)], (x, y) =>
      expectBound(...anchorEmbedding([x, y]).vectors, naiveEnergy(x, y)),
    ));

  test('nor the robust energy', () =>
    check([anySpace(12), anySpace(12), anySpace(12)], (first, x, y) => {
      const { grid } = anchorEmbedding([first], { robust: true });
      expectBound(
        ...anchorEmbedding([x, y], { grid }).vectors,
        anchorEnergy(x, y, { robust: true }),
      );
    }));

  test('nor do those of later spaces, however far they reach beyond the grid', () => {
    const move = fc.tuple(fc.constantFrom(1e-3, 0.7, 3, 1e6), fc.constantFrom(-50, -1, 0, 2, 50));
    check(
      [anySpace(10), anySpace(10), anySpace(10), move],
      (first, second, third, [scale, shift]) => {
        const { grid, vectors } = anchorEmbedding([first]);
        const [x, y] = [second, third].map((space) => mapCosts(space, (c) => scale * c + shift));
        const later = anchorEmbedding([x, y], { grid }).vectors;
        expectBound(vectors[0], later[0], naiveEnergy(first, x));
        expectBound(later[0], later[1], naiveEnergy(x, y));
      },
      150,
    );
  });

  test.each([false, true])('the bound is close (robust: %s)', (robust) => {
    const spaces = clouds(21, 60);
    const { vectors } = anchorEmbedding(spaces, { robust });
    const ratios = range(20).map(
      (i) => gap(vectors[i], vectors[20]) ** 2 / anchorEnergy(spaces[i], spaces[20], { robust }),
    );
    expect(ratios.sort()[10]).toBeGreaterThan(0.7);
  });

  test.each([false, true])('a grid that was JSON embeds alike (robust: %s)', (robust) => {
    const spaces = [randomSpace(1, 9), randomSpace(2, 7, { weighted: true, ties: true })];
    const first = anchorEmbedding(spaces, { robust });
    const later = anchorEmbedding([spaces[1]], { grid: JSON.parse(JSON.stringify(first.grid)) });
    expect(later).toEqual({ grid: first.grid, vectors: [first.vectors[1]] });
  });

  test('padding without weight changes nothing', () => {
    const { cost } = randomSpace(3, 5);
    const padded = {
      cost: [...cost.map((row) => [...row, 1e9]), range(6).fill(1e9)],
      weights: [1, 1, 1, 1, 1, 0],
    };
    const [plain, withPadding] = [cost, padded].map((space) => anchorEmbedding([space]));
    expect(withPadding.grid).toEqual(plain.grid);
    expect(withPadding.vectors[0]).toBeAllClose(plain.vectors[0], 1e-6);
  });

  const { grid } = anchorEmbedding([[[0]]]);
  test.each([
    [[], {}, /spaces is empty/],
    [[[[0, 1]]], {}, /spaces\[0\] must be a square/],
    [[[[0]], [[1e80]]], {}, /costs span more than/],
    [[[[0]]], { grid, robust: true }, /grid is for plain/],
    [[prepare([[0]], { robust: true })], { grid }, /grid is for plain/],
    [[[[0]]], { grid, robust: 'yes' }, /robust must be/],
    [[[[0]]], { grid: JSON.stringify(grid) }, /grid of an earlier embedding/],
    [[[[0]]], { grid: { ...grid, version: 2 } }, /Upgrade/],
    [[[[0]]], { grid: { ...grid, edges: [0, 2, 2] } }, /grid.edges\[2\]/],
    [[[[0]]], { grid: { ...grid, levels: 1e9 } }, /the limit is/],
  ])('bad input %# is refused', (spaces, options, message) => {
    expect(() => anchorEmbedding(spaces, options)).toThrow(message);
  });
});

describe('nearestSpaces', () => {
  function expectAllPairs(queries, spaces, { k, robust = false }) {
    const prepared = spaces.map((space) => prepare(space, { robust }));
    const expected = queries.map((input) => {
      const query = prepare(input, { robust });
      // As on the diagonal of all pairs, a copy is at 0, where the sweep could leave 1e-17.
      const isCopy = (index) => JSON.stringify(spaces[index]) === JSON.stringify(input);
      return prepared
        .map((space, index) => ({
          index,
          distance: isCopy(index) ? 0 : anchorEnergy(query, space),
        }))
        .sort((a, b) => a.distance - b.distance)
        .slice(0, k);
    });
    expect(nearestSpaces(queries, spaces, { k, robust })).toEqual(expected);
  }

  test('it finds what all pairs do, for any weights, sizes and k', () =>
    check(
      [
        fc.array(anySpace(6), { maxLength: 3 }),
        fc.array(anySpace(6), { maxLength: 50, size: 'max' }),
        fc.record({ k: fc.integer({ min: 1, max: 8 }), robust: fc.boolean() }),
      ],
      expectAllPairs,
      30,
    ));

  test.each([false, true])('also in a deep tree (robust: %s)', (robust) => {
    const spaces = clouds(400, 8);
    expectAllPairs([...spaces.slice(0, 20), ...clouds(10, 11)], spaces, { k: 5, robust });
  });

  test('also on the finer grid of large spaces', () => {
    const spaces = clouds(20, 80);
    expectAllPairs(spaces.slice(0, 2), spaces.slice(2), { k: 3 });
  });

  test('of ties, copies and relabelled copies, the earlier comes first', () => {
    const tiny = range(150).map((seed) => randomSpace(seed, 2, { ties: true }));
    const weighted = range(20).map((seed) => randomSpace(seed, 4, { weighted: true }));
    for (const distinct of [tiny, weighted]) {
      const spaces = [...distinct, ...distinct.map(reversed), ...structuredClone(distinct)];
      for (const k of [1, 7]) expectAllPairs(distinct.slice(0, 20), spaces, { k });
    }
  });

  test('spaces that differ by about the rounding of float32 are still told apart', () => {
    const random = seededRandom(1);
    // With constant rows whose costs are the grid's edges, the bound is the energy but for rounding.
    const cost = [
      [0, 0],
      [1, 1],
    ];
    const spaces = range(100).map(() => ({ cost, weights: [1, 2 + 1e-5 * random()] }));
    expectAllPairs(spaces.slice(0, 30), spaces.slice(30), { k: 3 });
  });

  test.each([1e-70, 1e-12, 1e12, 1e70])('half the spaces may be %d times as large', (scale) => {
    const spaces = clouds(60, 5).map((space, i) => mapCosts(space, (c) => (i % 2 ? scale * c : c)));
    expectAllPairs(spaces.slice(0, 10), spaces, { k: 4 });
  });

  test('one space prepared as robust makes the search robust', () => {
    const spaces = clouds(10, 12);
    const query = prepare(
      mapCosts(spaces[7], (cost) => 9 * cost),
      { robust: true },
    );
    expect(nearestSpaces([query], spaces)).toEqual([[{ index: 7, distance: 0 }]]);
  });

  test('bad input is refused by its name', () => {
    expect(() => nearestSpaces([[[0]]], [[[0]]], { k: 0 })).toThrow(/nearestSpaces: k must be/);
    expect(() => nearestSpaces([[[0]], [[NaN]]], [[[0]]])).toThrow(/queries\[1\]/);
    expect(() => nearestSpaces({ cost: [[0]] }, [[[0]]])).toThrow(/queries must be an array/);
  });
});
