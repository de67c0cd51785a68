import { fromGraph, fromPoints } from 'tfjs-ot/spaces';
import { gromovWasserstein } from 'tfjs-ot/sweep';
import { seededRandom, shuffle } from '../../src/numeric/random';
import {
  anySpace,
  check,
  mapCosts,
  productPlan,
  randomSpace,
  relabel,
  sum,
  weightsOf,
} from './naive';

const range = (length) => Array.from({ length }, (_, i) => i);
const partnersOf = ({ plan }) => plan.map((row) => row.indexOf(Math.max(...row)));
const shuffled = (space, seed) =>
  relabel(space, shuffle(range(space.cost.length), seededRandom(seed)));
const graph = (n, edges) => ({ cost: fromGraph({ nodes: range(n), edges }).cost });
const tree = (n, parentOf) =>
  graph(
    n,
    range(n - 1).map((i) => [i + 1, parentOf(i)]),
  );

const GRAPHS = {
  path: (n) => tree(n, (i) => i),
  cycle: (n) =>
    graph(
      n,
      range(n).map((i) => [i, (i + 1) % n]),
    ),
  grid: (n) =>
    graph(
      n,
      range(n).flatMap((i) => [...(i % 4 ? [[i, i - 1]] : []), ...(i >= 4 ? [[i, i - 4]] : [])]),
    ),
  'binary tree': (n) => tree(n, (i) => i >> 1),
  'random tree': (n, random = seededRandom(n)) => tree(n, (i) => Math.floor((i + 1) * random())),
  star: (n) => tree(n, () => 0),
};

describe.each(Object.keys(GRAPHS))('a %s', (kind) => {
  test.each([undefined, 0])('is nearest to its own relabelled copy at ε = %p', (epsilon) => {
    for (const n of [12, 20]) {
      const distanceTo = (other) =>
        gromovWasserstein(GRAPHS[kind](n), shuffled(GRAPHS[other](n), n), { epsilon })
          .transportCost;
      const others = Object.keys(GRAPHS).filter((other) => other !== kind);
      expect(distanceTo(kind)).toBeLessThan(Math.min(...others.map(distanceTo)));
    }
  });

  test('is at 0 from its copy, at a size that is searched coarsely too', () => {
    for (const n of [16, 128]) {
      const [x, y] = [1, 2].map((seed) => shuffled(GRAPHS[kind](n), seed));
      expect(gromovWasserstein(x, y, { epsilon: 0 }).transportCost).toBeAllClose(0, 1e-9);
    }
  });
});

test('a path of 12 is as near to itself as POT finds it', () => {
  const path = GRAPHS.path(12);
  expect(gromovWasserstein(path, path).transportCost).toBeAllClose(0.28, 0.005);
});

test('pinned starts find a ring with noise, where the anchors and the product do not', () => {
  const ring = (seed, random = seededRandom(seed)) =>
    fromPoints(
      range(90).map((k) =>
        [Math.cos, Math.sin].map((f) => f((k * Math.PI) / 45) + 0.02 * random()),
      ),
    );
  const { transportCost } = gromovWasserstein(ring(1), shuffled(ring(2), 3), { epsilon: 0 });
  expect(transportCost).toBeLessThan(3e-4);
});

test('the exact plan ignores the scale of one space', () => {
  const [x, y] = [50, 45].map((n) =>
    fromPoints(randomSpace(n, n).cost.map((row) => row.slice(0, 2))),
  );
  const { plan } = gromovWasserstein(x, y, { epsilon: 0 });
  expect(
    gromovWasserstein(
      x,
      mapCosts(y, (c) => 100 * c),
      { epsilon: 0 },
    ).plan,
  ).toBeAllClose(plan, 1e-9);
});

describe.each([undefined, 0])('at ε = %p', (epsilon) => {
  test('landmarks choose among the matchings of a cycle', () => {
    for (const n of [10, 60]) {
      const cycle = GRAPHS.cycle(n);
      const landmarks = [
        [0, 7],
        [2, 5],
      ];
      expect(partnersOf(gromovWasserstein(cycle, cycle, { epsilon, landmarks }))).toEqual(
        range(n).map((i) => (n + 7 - i) % n),
      );
    }
  });

  test('a landmark is kept, however poor, and so are the sums', () => {
    check(
      [anySpace(8), anySpace(8)],
      (x, y) => {
        const [a, b] = [weightsOf(x), weightsOf(y)];
        const { plan, marginalError } = gromovWasserstein(x, y, { epsilon, landmarks: [[0, 0]] });
        expect(plan[0][0]).toBeAllClose(Math.min(a[0], b[0]), 1e-12);
        expect(plan.map(sum)).toBeAllClose(a, 1e-5);
        expect(marginalError).toBeLessThanOrEqual(1e-5);
      },
      30,
    );
  });

  test('initialPlan is followed, whatever its sums', () => {
    const path = GRAPHS.path(8);
    for (const end of [0, 7]) {
      const initialPlan = range(8).map((i) => range(8).map((j) => 5 * (i === 0 && j === end)));
      const result = gromovWasserstein(path, path, { epsilon, initialPlan });
      expect(partnersOf(result)).toEqual(range(8).map((i) => Math.abs(end - i)));
      expect(result.marginalError).toBeLessThanOrEqual(1e-5);
    }
  });
});

const three = GRAPHS.path(3);

test.each([
  [{ landmarks: 3 }, /landmarks must be an array of pairs/],
  [{ landmarks: [0, 1] }, /landmarks\[0\] must be a pair/],
  [{ landmarks: [[0, 3]] }, /landmarks\[0\]\[1\] must be .*3/],
  [
    {
      landmarks: [
        [0, 1],
        [2, 1],
      ],
    },
    /landmarks\[1\] names point 1 of second, which has no weight/,
  ],
  [{ initialPlan: [[1, 0, 0]] }, /initialPlan must have the shape \[3, 3\]/],
  [
    { initialPlan: productPlan(three, three).map((row) => row.with(1, -1)) },
    /initialPlan\[0, 1\] is -1/,
  ],
  [{ initialPlan: range(3).map(() => [0, 0, 0]) }, /initialPlan is all zeros/],
])('%j is refused', (options, message) => {
  expect(() => gromovWasserstein(three, three, options)).toThrow(message);
});
