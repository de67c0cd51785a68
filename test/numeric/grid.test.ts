import { Grid, GridTransport, nodeTransport } from '../../src/numeric/line/grid.js';
import { LineTransport } from '../../src/numeric/line/transport.js';
import { seededRandom } from '../../src/numeric/random.js';

const n = 4003;
const b = Float64Array.of(0.02, 0.1, 0.2, 0.25, 0.2, 0.15, 0.07, 0.01);
const q = Float64Array.of(0.1, 0.3, 0.5, 1, 2, 3, 6, 20);
const largest = (values) => Math.max(...Array.from(values, Math.abs));
const rootMeanSquare = (values) => Math.sqrt(values.reduce((sum, x) => sum + x * x, 0) / n);

function onGrid(epsilon) {
  const grid = Grid.create(n, b.length, epsilon);
  return new GridTransport(grid, nodeTransport(grid, b.length, { epsilon, tolerance: 1e-6 }));
}

function run(transport, x) {
  const y = new Float64Array(n);
  transport.solve(x, undefined, b, false, 1e-6);
  transport.toSources(q, y);
  transport.toSourcesGradient(
    q,
    y.map((_, i) => 1 + Math.sin(i)),
  );
  const { x: dX, targetWeights, carried } = transport.gradient;
  return { y, dX: Float64Array.from(dX), dB: targetWeights.slice(), dQ: carried.slice(0, 8) };
}

const SHAPES = {
  uniform: (u) => u,
  'heavy-tailed': (u) => 1 / (1.0001 - u),
  'two clusters': (u) => (u < 0.8 ? u : 9 + u),
  tiny: (u) => 1e-22 * (1 + u),
  huge: (u) => 1e25 * u,
};

describe.each([0.1, 0.025, 0.01])('at ε = %p', (epsilon) => {
  test.each(Object.keys(SHAPES))('the grid is near the general solver: %s', (shape) => {
    const random = seededRandom(1);
    const x = Float32Array.from({ length: n }, () => SHAPES[shape](random()));
    const settings = { epsilon, squash: true, tolerance: 1e-6 };
    const expected = run(new LineTransport(n, 8, settings, { targetWeightsGradient: true }), x);
    const found = run(onGrid(epsilon), x);
    expect(found.y).toBeAllClose(expected.y, 0, 5e-3);
    expect(found.dB).toBeAllClose(expected.dB, 5e-3 * largest(expected.dB));
    expect(found.dQ).toBeAllClose(expected.dQ, 5e-3 * largest(expected.dQ));
    // The slope is constant within a cell, so it is of a lower order of accuracy.
    const errors = found.dX.map((value, i) => value - expected.dX[i]);
    expect(rootMeanSquare(errors)).toBeLessThan(0.07 * rootMeanSquare(expected.dX));
  });
});

test('a constant slice gets the mean of the quantiles, and no gradient', () => {
  const { y, dX } = run(onGrid(0.025), new Float32Array(n).fill(0.3));
  const mean = b.reduce((sum, weight, j) => sum + weight * q[j], 0);
  expect(y).toBeAllClose(Array(n).fill(mean), 1e-4);
  expect(largest(dX)).toBe(0);
});

test.each([NaN, Infinity])('%p gives NaN, and spoils no later slice', (value) => {
  const transport = onGrid(0.025);
  const x = new Float32Array(n).map((_, i) => i);
  const before = run(transport, x);
  expect(run(transport, x.with(7, value)).y.every(Number.isNaN)).toBe(true);
  expect(run(transport, x)).toEqual(before);
});
