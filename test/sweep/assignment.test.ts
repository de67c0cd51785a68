import * as tf from '@tensorflow/tfjs-core';
import '@tensorflow/tfjs-backend-cpu';
import { assignment } from 'tfjs-ot/sweep';
import { solveExact } from '../../src/numeric/exact/solve';
import { solveExact } from '../../src/numeric/exact/solve';
import { seededRandom } from '../../src/numeric/random';
import cases from '../fixtures/exact.json';
import { sum } from './naive';

const random = seededRandom(1);
const below = (limit) => Math.floor(limit * random());
const matrix = (n, m, entry) => Array.from({ length: n }, () => Array.from({ length: m }, entry));

/** For each number of pairs, the least cost over all matchings. */
function bruteForce(rows) {
  const least = [];
  const extend = (i, used, pairs, total) => {
    if (i === rows.length) return (least[pairs] = Math.min(least[pairs] ?? Infinity, total));
    extend(i + 1, used, pairs, total);
    rows[i].forEach((cost, j) => {
      if (cost < Infinity && !(used & (1 << j)))
        extend(i + 1, used | (1 << j), pairs + 1, total + cost);
    });
  };
  extend(0, 0, 0, 0);
  return least;
}

function checkedPairs(rows, options) {
  const { columns, cost } = assignment(rows, options);
  const paid = [...columns].flatMap((j, i) => (j < 0 ? [] : [rows[i][j]]));
  expect([new Set(columns.filter((j) => j >= 0)).size, cost]).toEqual([paid.length, sum(paid)]);
  return paid;
}

test.each(cases.assignment)('agrees with SciPy (%#)', ({ cost, columns }) => {
  const rows = cost.map((row) => row.map((entry) => entry ?? Infinity));
  expect([...assignment(rows).columns]).toEqual(columns);
});

test.each([
  ['signed', () => random() - 0.3],
  ['tied', () => below(3) / 2],
  ['mostly forbidden', () => (random() < 0.65 ? Infinity : random())],
  ['tied and forbidden', () => (random() < 0.5 ? Infinity : below(3) / 2)],
  ['huge and small', () => (random() < 0.4 ? 1e30 : random())],
])('agrees with brute force on %s costs', (_, entry) => {
  for (let trial = 0; trial < 150; trial++) {
    const n = 1 + below(6);
    const rows = matrix(n, trial % 2 ? n : 1 + below(6), entry);
    const least = bruteForce(rows);
    for (const maxCost of [undefined, 1e300]) {
      const paid = checkedPairs(rows, { maxCost });
      expect([paid.length, sum(paid)]).toBeAllClose([least.length - 1, least.at(-1)], 1e-12, 1e-12);
    }
    const maxCost = below(5) / 4;
    const gains = checkedPairs(rows, { maxCost }).map((cost) => cost - maxCost);
    const best = Math.min(...least.map((total, pairs) => total - pairs * maxCost));
    expect(sum(gains)).toBeAllClose(best, 1e-12);
  }
});

test('agrees with the network simplex on a large problem', () => {
  const rows = matrix(300, 300, random);
  const weights = rows.map(() => 1);
  const { value } = solveExact({ cost: rows.flat(), weights, targetWeights: weights });
  expect(assignment(rows).cost).toBeAllClose(300 * value, 1e-10);
});

test('maxCost admits a pair that costs just that, and prefers one good pair to two poor ones', () => {
  expect([...assignment([[2]], { maxCost: 2 }).columns]).toEqual([0]);
  const rows = [
    [0, 4],
    [4, 9],
  ];
  expect([...assignment(rows, { maxCost: 5 }).columns]).toEqual([0, -1]);
  expect([...assignment(rows).columns]).toEqual([1, 0]);
});

test('the largest numbers do not overflow', () => {
  const top = Number.MAX_VALUE;
  const rows = [
    [top, -top],
    [top, top],
  ];
  expect(assignment(rows)).toEqual({ columns: Int32Array.of(1, 0), cost: 0 });
});

test('an empty frame matches nothing', () => {
  for (const cost of [[], tf.zeros([0, 3])]) {
    expect(assignment(cost)).toEqual({ columns: new Int32Array(0), cost: 0 });
  }
  for (const cost of [[[], []], tf.zeros([2, 0]), [[Infinity], [Infinity]]]) {
    expect(assignment(cost, { maxCost: 1 })).toEqual({ columns: Int32Array.of(-1, -1), cost: 0 });
  }
});

test('reads tensors, typed rows and flat values alike', () => {
  const rows = matrix(4, 5, () => below(99));
  const typed = rows.map((row) => Float32Array.from(row));
  for (const cost of [tf.tensor(rows), typed, { values: rows.flat(), shape: [4, 5] }]) {
    expect(assignment(cost)).toEqual(assignment(rows));
  }
});

test.each([
  [[[1, NaN, 2]], {}, 'cost[0, 1] is NaN'],
  [[[1], [-Infinity]], {}, 'cost[1, 0] is -Infinity'],
  [[[1, 2], [3]], {}, 'cost[1] must be an array of 2 entries'],
  [[[1, null]], {}, 'cost[0, 1] must be a number, not null'],
  [[1, 2], {}, 'cost must have shape [n, m], not [2]'],
  [{ values: [], shape: [2 ** 14, 2 ** 14] }, {}, 'a cost of 16384 × 16384 is past the limit'],
  [[[1]], { maxCost: NaN }, 'maxCost must be a finite number, not NaN'],
  [[[1]], { maxcost: 1 }, "unknown option 'maxcost'"],
])('refuses bad input (%#)', (cost, options, message) => {
  expect(() => assignment(cost, options)).toThrow(`assignment: ${message}`);
});

test.each([2, 10, 1e9])(
  'a large square problem with %d cost levels agrees with the simplex',
  (levels) => {
    const random = seededRandom(levels);
    for (const n of [48, 130]) {
      const values = new Float64Array(n * n).map(() => Math.floor(levels * random()));
      const weights = new Float64Array(n).fill(1);
      const { value } = solveExact({ cost: values, weights, targetWeights: weights });
      const { columns, cost } = assignment({ values, shape: [n, n] });
      expect(cost).toBeAllClose(n * value, 1e-9, 1e-12);
      expect(new Set(columns).size).toBe(n);
    }
  },
);
