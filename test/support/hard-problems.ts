import { normalRandom, seededRandom } from '../../src/numeric/random.js';

const pairs = (n, m, entry) =>
  Float64Array.from({ length: n * m }, (_, k) => entry(Math.floor(k / m), k % m));

function squaredDistances(n, m, dimensions, draw, sameCloud = false) {
  const cloud = (size) =>
    Array.from({ length: size }, () => Array.from({ length: dimensions }, draw));
  const x = cloud(Math.max(n, m));
  const y = sameCloud ? x : cloud(m);
  return pairs(n, m, (i, j) => x[i].reduce((sum, xk, k) => sum + (xk - y[j][k]) ** 2, 0));
}

export const COSTS = {
  uniform: (n, m, random) => pairs(n, m, random),
  line: (n, m, random) => squaredDistances(n, m, 1, random),
  lineAbsolute: (n, m, random) => squaredDistances(n, m, 1, random).map(Math.sqrt),
  plane: (n, m, random) => squaredDistances(n, m, 2, normalRandom(random)),
  space: (n, m, random) => squaredDistances(n, m, 20, random),
  itself: (n, m, random) => squaredDistances(n, m, 2, random, true),
  clusters: (n, m, random) =>
    squaredDistances(n, m, 2, () => 100 * Math.round(random()) + random()),
  heavyTails: (n, m, random) => squaredDistances(n, m, 2, () => Math.tan(Math.PI * random())),
  lattice: (n, m, random) => squaredDistances(n, m, 2, () => Math.floor(4 * random())),
  ties: (n, m, random) => pairs(n, m, () => Math.floor(3 * random())),
  negative: (n, m, random) => pairs(n, m, () => random() - 100),
  band: (n, m) => pairs(n, m, (i, j) => (j / m >= i / n ? 0 : 1)),
};

export const WEIGHTS = {
  equal: () => 1,
  uneven: (random) => random() + 0.01,
  counts: (random) => Math.floor(4 * random()),
  spread: (random) => 10 ** (-8 * random()),
  vanishing: (random) => (random() < 0.5 ? 1 : 10 ** (-40 * random())),
};

/** A seeded problem of one of the kinds above, with ε down to 1e-7 of its mean absolute cost. */
export function hardProblem(seed, maxSize) {
  const random = seededRandom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const [costKind, weightKind] = [pick(Object.keys(COSTS)), pick(Object.keys(WEIGHTS))];
  const n = Math.ceil(random() * maxSize);
  const m = pick([n, Math.ceil(random() * maxSize)]);
  const draw = (length) =>
    Array.from({ length }, (_, i) => WEIGHTS[weightKind](random) + +(i === 0));
  const same = weightKind === 'equal';
  const [weights, targetWeights] = [n, m].map((size) => (same ? Array(size).fill(1) : draw(size)));
  const cost = COSTS[costKind](n, m, random);
  const scale = cost.reduce((sum, entry) => sum + Math.abs(entry), 0) / cost.length || 1;
  const relativeEpsilon = 10 ** -pick([0, 1, 2, 3, 4, 5, 6, 7, 7, 7]);
  const name = `seed ${seed}: ${costKind}, ${weightKind}, ${n}×${m}, ε = ${relativeEpsilon}`;
  return { name, problem: { cost, weights, targetWeights }, epsilon: relativeEpsilon * scale };
}
