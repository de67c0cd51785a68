import { createGatherMath, scalarGatherMath } from '../../src/numeric/gather.js';
import { seededRandom } from '../../src/numeric/random.js';
import { TruncatedNormal } from '../../src/numeric/truncated-normal.js';
import '../support/backends.js';

describe.each([
  ['SIMD', (columns) => createGatherMath(columns, 8 + columns, 4)],
  ['scalar', (columns) => scalarGatherMath(columns, 4)],
])('sums of chosen rows: %s', (_, create) => {
  test.each([1, 8, 19])('agree with plain loops on %i columns', (columns) => {
    const math = create(columns);
    const random = seededRandom(columns);
    const rows = Array.from({ length: 6 }, () => Array.from({ length: columns }, random));
    const [matrix, sums, gram] = [6, 1, columns].map(math.allocate);
    rows.forEach((row, at) => matrix.set(row, at * math.stride));
    const weights = [2, -1, 0.5];
    const chosen = [5, 0, 3];
    math.indices.set(chosen);
    math.weights.set(weights);
    math.addRows(matrix, 3, sums);
    math.addRow(matrix, 1, 3, sums);
    math.addOuters(matrix, 3, gram);
    const weighted = (term) =>
      chosen.reduce((sum, row, e) => sum + weights[e] * term(rows[row]), 0);
    for (let k = 0; k < columns; k++) {
      expect(sums[k]).toBeCloseTo(weighted((row) => row[k]) + 3 * rows[1][k], 12);
      for (let l = 0; l < columns; l++) {
        expect(gram[k * math.stride + l]).toBeCloseTo(
          weighted((row) => row[k] * row[l]),
          12,
        );
      }
    }
  });
});

test.each([-300, -12.1, -11.9, -3, 0, 0.7, 5, 11.9, 13])(
  'a truncated normal of slope %d has the moments of numerical integration',
  (slope) => {
    const step = (slope < -20 ? 0.1 : 8) / 1e5;
    const moments = [0, 0, 0];
    for (let t = step / 2; t < 1e5 * step; t += step) {
      for (const power of [0, 1, 2]) moments[power] += t ** power * Math.exp(slope * t - 2 * t * t);
    }
    const mean = moments[1] / moments[0];
    const entry = new TruncatedNormal();
    entry.set(slope, 4);
    expect(entry.mean / mean).toBeCloseTo(1, 4);
    expect(entry.variance / (moments[2] / moments[0] - mean ** 2)).toBeCloseTo(1, 4);
  },
);
