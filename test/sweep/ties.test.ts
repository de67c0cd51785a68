import * as tf from '@tensorflow/tfjs';
import * as ops from '../../src/index';
import { seededRandom } from '../../src/numeric/random';
import { fromGraph, fromMesh, fromPoints } from '../../src/spaces/index';
import * as sweep from '../../src/sweep/index';
import { mapCosts, randomSpace } from './naive';

const robust = { robust: true };
const range = (length) => Array.from({ length }, (_, k) => k);
const grid = (side) => range(side * side).map((k) => [k % side, Math.floor(k / side)]);
const move = (points, angle, shift) =>
  points.map(([x, y]) => [
    0.1 * (x * Math.cos(angle) - y * Math.sin(angle)) + shift,
    0.1 * (x * Math.sin(angle) + y * Math.cos(angle)) - shift,
  ]);
const toFloat32 = (rows) => rows.map((row) => row.map(Math.fround));
const distinctRanks = (space) => new Set(sweep.prepare(space, robust).cost).size;

function expectSame(actual, expected, tolerance = 1e-9) {
  const [got, wanted] = [actual, expected].map((values) => [values].flat(2));
  expect(got).toHaveLength(wanted.length);
  expect(Math.max(...got.map((value, k) => Math.abs(value - wanted[k])))).toBeLessThan(tolerance);
}

beforeAll(() => tf.setBackend('cpu'));

describe('costs that differ by rounding alone', () => {
  const exact = fromPoints(grid(6));
  const float32Costs = (points) => {
    const x = tf.tensor(points);
    return tf.norm(tf.sub(tf.expandDims(x, 0), tf.expandDims(x, 1)), 2, 2);
  };

  test.each([
    ['scaled', () => fromPoints(move(grid(6), 0, 0)).cost],
    ['rotated and shifted', () => fromPoints(move(grid(6), 0.7, 100)).cost],
    ['far from the origin', () => fromPoints(move(grid(6), 0.7, 5e6))],
    ['float32 coordinates', () => fromPoints(toFloat32(move(grid(6), 0.7, 30)))],
    ['a tensor', () => float32Costs(move(grid(6), 0.7, 2))],
    ["a tensor's arrays", () => float32Costs(move(grid(6), 0.7, 2)).arraySync()],
  ])('are tied in ranks and plans: %s', (_, make) => {
    expect(sweep.anchorEnergy(exact, make(), robust)).toBe(0);
    expectSame(sweep.anchorEnergyPlan(make(), exact), sweep.anchorEnergyPlan(exact, exact));
  });

  test('are tied in a large float32 grid', () => {
    const moved = fromPoints(toFloat32(move(grid(24), 0.7, 1)));
    expect(sweep.anchorEnergy(fromPoints(grid(24)), moved, robust)).toBe(0);
  });

  test.each([Number, Math.fround])('are tied in graphs and meshes, by %p', (round) => {
    const ring = (unit) =>
      fromGraph(range(30).map((k) => [k, (k + 1) % 30, round(unit * (1 + (k % 3)))]));
    expect(sweep.anchorEnergy(ring(1), ring(0.1), robust)).toBe(0);
    const triangles = range(30)
      .filter((k) => k % 6 < 5)
      .flatMap((k) => [k, k + 1, k + 6, k + 1, k + 7, k + 6]);
    const mesh = (points) =>
      fromMesh({ vertices: points.flatMap(([x, y]) => [x, y, 0]).map(round), triangles });
    expect(sweep.anchorEnergy(mesh(grid(6)), mesh(move(grid(6), 0.7, 3)), robust)).toBe(0);
  });

  test('do not change a sample', () => {
    const sample = (points) => fromPoints(points, { size: 12 }).indices;
    expect(sample(move(grid(6), 0.7, 3))).toEqual(sample(grid(6)));
  });

  test('share their gradient', () => {
    const other = randomSpace(1, 5);
    const distances = [
      (cost) => ops.anchorEnergy(cost, other, { p: 2 }),
      (cost) => ops.anchorWasserstein(cost, other, { p: 2, epsilon: 0.1 }).value,
    ];
    for (const distance of distances) {
      const gradient = (cost) => tf.grad(distance)(cost).arraySync();
      const expected = gradient(tf.mul(exact.cost, 0.1));
      expectSame(gradient(float32Costs(move(grid(6), 0.7, 2))), expected, 1e-6);
    }
  });
});

describe('costs that really differ stay apart', () => {
  test.each([
    [[0, 1, 1 + 1e-9, 2]],
    [[0, 1e6, 1e6 + 1, 2e6]],
    [[0, 1e-30, 2e-30, 1e9]],
    [[0, 1, 1.0001, 2].map(Math.fround)],
  ])('%j', (values) => {
    expect(distinctRanks({ values, shape: [2, 2] })).toBe(4);
  });

  test.each([30, 100, 600])('among %i random points', (size) => {
    const random = seededRandom(size);
    const points = range(size).map(() => [random(), random()]);
    const space = fromPoints(points);
    for (const input of [space, mapCosts(space, Math.fround), fromPoints(toFloat32(points))]) {
      expect(distinctRanks(input)).toBe(new Set(input.cost.flat()).size);
    }
  });
});

describe.each([0, 0.5, -1e9, 1e9])('padding with costs of %d', (filler) => {
  const first = randomSpace(3, 5, { ties: true });
  const second = randomSpace(4, 4, { weighted: true });
  /** Adds a point at each end. */
  const pad = ({ cost, weights = cost.map(() => 1) }) => {
    const row = Array(cost.length + 2).fill(filler);
    return {
      cost: [row, ...cost.map((costs) => [filler, ...costs, filler]), row],
      weights: [0, ...weights, 0],
    };
  };
  const crop = (plan) => plan.slice(1, -1).map((row) => row.slice(1, -1));

  test.each([{}, robust])('changes no distance or plan with %j', (options) => {
    const [x, y] = [pad(first), sweep.prepare(pad(second), options)];
    expectSame(
      sweep.pairwiseAnchorEnergy([x, y, first], options),
      sweep.pairwiseAnchorEnergy([first, second, first], options),
    );
    expectSame(crop(sweep.anchorEnergyPlan(x, y)), sweep.anchorEnergyPlan(first, second, options));
    for (const name of ['anchorWasserstein', 'gromovWasserstein']) {
      const [padded, plain] = [sweep[name](x, y, options), sweep[name](first, second, options)];
      expectSame([padded.epsilon, padded.value], [plain.epsilon, plain.value], 1e-6);
      expectSame(crop(padded.plan), plain.plan, 1e-6);
    }
    const { value } = ops.anchorWasserstein(first, second, options);
    expectSame(ops.anchorWasserstein(x, y, options).value.arraySync(), value.arraySync(), 1e-5);
  });

  test.each(['ae', 'aw'])('changes no barycenter by %s', async (distance) => {
    const points = async (spaces) =>
      (await ops.anchorBarycenter(spaces, { distance, p: 2, iterations: 3 })).points.array();
    expectSame(await points([pad(first), pad(second)]), await points([first, second]), 1e-4);
  });

  test('changes no sample', () => {
    const weights = grid(4).map(() => 1);
    const padded = fromPoints([...grid(4), [filler, 9]], { size: 5, weights: [...weights, 0] });
    expect(padded).toEqual(fromPoints(grid(4), { size: 5, weights }));
  });
});
