import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import * as ops from 'tfjs-ot';
import { fromGraph, fromPoints } from 'tfjs-ot/spaces';
import { anchorEnergy, prepare } from 'tfjs-ot/sweep';
import { energyWithGradients } from '../../src/sweep/energy/energy';
import { walkUniformEnergy } from '../../src/sweep/energy/walk/uniform';
import { walkWeightedEnergy } from '../../src/sweep/energy/walk/weighted';
import { readSpaces } from '../../src/sweep/space/input';
import { anySpace, check, mapCosts, naiveEnergy, randomSpace, weightsOf, withCosts } from './naive';

const read = (first, second) => readSpaces('test', { first, second }, undefined);
const range = (length) => Array.from({ length }, (_, k) => k);

const symmetrised = (space) => ({
  ...space,
  cost: space.cost.map((row, i) => row.map((cost, j) => (i <= j ? cost : space.cost[j][i]))),
});

const inFloat32 = ({ cost, weights }) => ({
  cost: { values: Float32Array.from(cost.flat()), shape: [cost.length, cost.length] },
  weights,
});

/** Half of them symmetric, since only a triangle of those is sorted. */
const walkedSpace = (largest, weighted = fc.boolean()) =>
  fc
    .tuple(anySpace(largest, weighted), fc.boolean())
    .map(([space, symmetric]) => (symmetric ? symmetrised(space) : space));
const uniformSpace = (largest) => walkedSpace(largest, fc.constant(false));

function naiveRanks(space) {
  const weights = weightsOf(space);
  const counted = space.cost.flatMap((row, i) => row.filter((_, j) => weights[i] && weights[j]));
  return mapCosts(space, (cost) => counted.filter((other) => other < cost).length / counted.length);
}

beforeAll(() => tf.setBackend('cpu'));

describe.each([
  ['any', walkWeightedEnergy, walkedSpace(16)],
  ['uniform', walkUniformEnergy, uniformSpace(16)],
])('the walk for %s weights agrees with the naive sum', (_, walk, space) => {
  test('of the costs', () =>
    check([space, space], (x, y) => {
      expect(walk(...read(x, y), 'plain')).toBeAllClose(naiveEnergy(x, y), 1e-12);
    }));

  test('of float32 costs', () =>
    check(
      [space, space],
      (x, y) => {
        const expected = naiveEnergy(mapCosts(x, Math.fround), y);
        expect(walk(...read(inFloat32(x), y), 'plain')).toBeAllClose(expected, 1e-12);
      },
      20,
    ));

  test('of the ranks', () =>
    check(
      [space, space],
      (x, y) => {
        const expected = naiveEnergy(naiveRanks(x), naiveRanks(y));
        expect(walk(...read(x, y), 'ranked')).toBeAllClose(expected, 1e-12);
      },
      30,
    ));
});

test.each([5, 40])('a robust space of %d points holds the ranks of its costs', (size) => {
  for (const ties of [false, true]) {
    const space = randomSpace(size, size, { ties, weighted: true });
    for (const input of [space, symmetrised(space)]) {
      expect(Array.from(prepare(input, { robust: true }).cost)).toEqual(
        naiveRanks(input).cost.flat(),
      );
    }
  }
});

describe('a space compared once gives what it gives prepared', () => {
  const ring = (size) =>
    fromGraph(
      range(size)
        .map((k) => [k, (k * k + 1) % size])
        .concat(range(size).map((k) => [k, (k + 1) % size])),
    );
  const weigh = (space, weight) => ({
    cost: space.cost,
    weights: space.cost.map((_, k) => weight(k)),
  });
  const lattice = (side, unit) =>
    fromPoints(range(side * side).map((k) => [unit * (k % side), unit * Math.floor(k / side)]));
  const [x, y] = [randomSpace(1, 90, { weighted: true }), symmetrised(randomSpace(2, 61))];

  test.each([
    ['unequal sizes', x, y],
    ['a single point', x, { cost: [[1]] }],
    ['graphs', ring(70), ring(45)],
    ['weighted graphs', weigh(ring(70), (k) => k % 3), weigh(ring(45), (k) => 1 + k)],
    ['costs that differ by rounding', lattice(8, 0.1), lattice(7, 0.3)],
    ['a large offset', mapCosts(x, (c) => c + 1e7), mapCosts(y, (c) => c + 1e7)],
    ['costs below float32', mapCosts(x, (c) => c * 1e-60), mapCosts(y, (c) => c * 1e-60)],
    ['costs beyond float32', mapCosts(x, (c) => c * 1e60), mapCosts(y, (c) => c * 1e60)],
    ['weights of every size', weigh(x, (k) => 10 ** (-3 * k)), y],
    ['costs of every size', mapCosts(x, (c) => 1e4 ** c), y],
  ])('%s', (_, first, second) => {
    for (const options of [{}, { robust: true }]) {
      const expected = anchorEnergy(prepare(first), prepare(second), options);
      expect(anchorEnergy(first, second, options)).toBeAllClose(expected, 0, 1e-9);
    }
  });

  test('and is at no distance from itself', () => {
    expect(anchorEnergy(x, x)).toBeAllClose(0, 1e-14);
    expect(anchorEnergy(y, mapCosts(y, Math.exp), { robust: true })).toBe(0);
  });
});

test.each([1, 2])('asking for the gradient leaves the value as it is, for p = %d', (p) => {
  const other = randomSpace(2, 9);
  const whole = mapCosts(randomSpace(1, 12, { ties: true }), (cost) => cost + 3);
  // These are tied for the gradient, but not for the value.
  const nearlyTied = withCosts(
    whole,
    whole.cost.flat().map((cost, at) => Math.fround(cost * (1 + 1e-6 * (at % 7)))),
  );
  for (const space of [whole, nearlyTied]) {
    const { value } = tf.valueAndGrad((cost) => ops.anchorEnergy(cost, other, { p }))(
      tf.tensor(space.cost),
    );
    expect(value).toBeAllClose(naiveEnergy(space, other, p), 0, 2e-7);
  }
});

test('each of several energies in one loss keeps its own gradient', () => {
  const cost = tf.tensor(randomSpace(1, 8).cost);
  const terms = [2, 3].map((seed) => (x) => ops.anchorEnergy(x, randomSpace(seed, 7)));
  const [first, second] = terms.map((term) => tf.grad(term)(cost));
  expect(tf.grad((x) => tf.sub(terms[0](x), terms[1](x)))(cost)).toBeAllClose(
    tf.sub(first, second),
    1e-8,
  );
});

describe.each([1, 2])('the gradient for uniform weights and p = %d', (p) => {
  test('matches finite differences of the naive sum, and ties share it', () => {
    const step = 1e-7;
    check(
      [uniformSpace(5), uniformSpace(5)],
      (x, y) => {
        const { gradients } = energyWithGradients(...read(x, y), p);
        [
          [x, y],
          [y, x],
        ].forEach(([moved, fixed], side) => {
          const flat = moved.cost.flat();
          const rowOf = (at) => Math.floor(at / moved.cost.length);
          // The equal costs of a row move together, and split the slope.
          const expected = flat.map((cost, at) => {
            const isTied = flat.map((other, k) => other === cost && rowOf(k) === rowOf(at));
            const energyAt = (shift) =>
              naiveEnergy(
                withCosts(
                  moved,
                  flat.map((c, k) => (isTied[k] ? c + shift : c)),
                ),
                fixed,
                p,
              );
            return (energyAt(step) - energyAt(-step)) / (2 * step) / isTied.filter(Boolean).length;
          });
          expect(gradients[side]).toBeAllClose(expected, 1e-6);
        });
      },
      20,
    );
  });

  test('matches the sweep, through tensors and an upstream factor', () =>
    check(
      [uniformSpace(50), uniformSpace(50)],
      (...spaces) => {
        const costs = spaces.map(({ cost }) => tf.tensor(cost));
        // One weight a hair off sends the pair through the sweep.
        const weights = spaces[0].cost.map((_, k) => (k === 0 ? 1 + 1e-14 : 1));
        const gradients = (first) =>
          tf
            .grads((cost, other) => tf.mul(ops.anchorEnergy({ ...first, cost }, other, { p }), -3))(
              costs,
            )
            .map((gradient) => gradient.dataSync());
        const expected = gradients({ weights });
        gradients({}).forEach((got, side) => expect(got).toBeAllClose(expected[side], 1e-12, 1e-6));
      },
      25,
    ));
});
