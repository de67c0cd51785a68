// The maps of short rows, which go four at a time in float32, against the general solver.
import {
  createTransport,
  DeflatingMap,
  InflatingMap,
} from '../../src/models/training/host/maps.js';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';

const [features, n, m] = [11, 79, 8];
const architecture = { features, samples: n, numQuantiles: m, epsilon: 0.025 };
const normal = normalRandom(seededRandom(1));
const draw = (length) => Float32Array.from({ length }, normal);
const largest = (values) => Math.max(...Array.from(values, Math.abs));
const all = Array.from({ length: features }, (_, row) => row);
const table = all.map((row) => draw(n).map((z) => (row === 5 ? 2 : row % 2 ? Math.exp(z) : z)));
const upstream = draw(n);
const weights = {
  inflating: draw(features * (2 * m - 1)),
  range: Float32Array.from({ length: 2 * features }, (_, at) => 1 + 3 * (at % 2)),
  deflating: draw(features * 2 * m),
};
// Too light a quantile for float32.
const LEFT = 2;
weights.inflating[LEFT * (2 * m - 1) + 3] = weights.deflating[LEFT * 2 * m + 3] = -12;

function run(map, rows, input, tolerance) {
  const output = new Float64Array(n);
  const gradient = new Float64Array(rows.length * 2 * m);
  const results = rows.map(() => ({}));
  map.run(Int32Array.from(rows), {
    tolerance,
    input: (slot) => input(rows[slot]),
    output,
    visit: (slot) => (results[slot].output = output.slice()),
    backward: {
      dOutput: upstream,
      gradient,
      finish: (slot, dx) => (results[slot].dx = dx?.slice()),
    },
  });
  const width = map instanceof InflatingMap ? 2 * m - 1 : 2 * m;
  return results.map((result, slot) => ({
    ...result,
    gradient: gradient.slice(slot * width, (slot + 1) * width),
  }));
}

const moved = (step) => (row) =>
  table[row].map((z, i) => z * (1 + (row === 5 ? 0 : 0.1 * step * Math.sin(i))));

test('cold and warm, a row is mapped as by the general solver', () => {
  const map = new InflatingMap(architecture, weights);
  const transport = createTransport(architecture);
  for (const step of [0, 1, 5]) {
    run(map, all, moved(step), 1e-6).forEach(({ output, dx }, row) => {
      expect(dx).toBeInstanceOf(row === LEFT ? Float64Array : Float32Array);
      const powers = Array.from(weights.inflating.slice(row * (2 * m - 1)), Math.exp);
      const sumOfGaps = (count) => powers.slice(m, m + count).reduce((sum, gap) => sum + gap, 0);
      const q = Float64Array.from(
        { length: m },
        (_, j) => 1 + (3 * sumOfGaps(j)) / sumOfGaps(m - 1),
      );
      const expected = new Float64Array(n);
      transport.solve(
        moved(step)(row),
        undefined,
        Float64Array.from(powers.slice(0, m)),
        false,
        1e-8,
      );
      transport.toSources(q, expected);
      expect(output).toBeAllClose(expected, 3e-4);
      transport.toSourcesGradient(q, upstream);
      expect(dx).toBeAllClose(transport.gradient.x, 1e-3 * largest(transport.gradient.x));
    });
  }
});

test('a row does not depend on those beside it, whether they start warm or cold', () => {
  const [together, alone] = [0, 1].map(() => new InflatingMap(architecture, weights));
  for (const [step, rows] of [[1, 4, 9], all, all.toReversed()].entries()) {
    const expected = rows.flatMap((row) => run(alone, [row], moved(step), 1e-3));
    expect(run(together, rows, moved(step), 1e-3)).toEqual(expected);
  }
});

test('rows with gaps freeze the same maps in a batch as one by one', () => {
  const withGaps = (row) => table[row].map((z, i) => (i % 6 === row || row === 7 ? NaN : z));
  const [batched, single] = [0, 1].map(() => ({
    ...weights,
    deflatingMap: new Float32Array(features * (2 * m + 2)),
  }));
  run(new DeflatingMap(architecture, batched), all, withGaps, 1e-6);
  const map = new DeflatingMap(architecture, single);
  for (const row of all) map.apply(row, withGaps(row), new Float64Array(n), 1e-8);
  expect(batched.deflatingMap).toBeAllClose(single.deflatingMap, 2e-3);
});
