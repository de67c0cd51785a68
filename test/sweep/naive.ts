// The definitions, written out with no regard for speed, and random spaces to try them on.
import fc from 'fast-check';
import { seededRandom } from '../../src/numeric/random';

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function weightsOf({ cost, weights = cost.map(() => 1) }) {
  return weights.map((weight) => weight / sum(weights));
}

/** Where POT starts Gromov–Wasserstein. */
export const productPlan = (x, y) => weightsOf(x).map((a) => weightsOf(y).map((b) => a * b));

/** For each value, the levels it holds with its ties, and its share of them. */
function intervals(values, weights) {
  return values.map((value, k) => {
    const start = sum(weights.filter((_, l) => values[l] < value));
    const width = sum(weights.filter((_, l) => values[l] === value));
    return { value, start, end: start + width, share: weights[k] && weights[k] / width };
  });
}

const rowsOf = (space) => space.cost.map((row) => intervals(row, weightsOf(space)));

const overlap = (x, y) =>
  x.share * y.share * Math.max(0, Math.min(x.end, y.end) - Math.max(x.start, y.start));

const distance = (xs, ys, p) =>
  sum(xs.map((x) => sum(ys.map((y) => overlap(x, y) * Math.abs(x.value - y.value) ** p))));

export function naiveCosts(first, second, p = 1) {
  const others = rowsOf(second);
  return rowsOf(first).map((xs) => others.map((ys) => distance(xs, ys, p)));
}

export function naiveEnergy(first, second, p = 1) {
  const mean = (x, y) => {
    const [a, b] = [weightsOf(x), weightsOf(y)];
    return sum(naiveCosts(x, y, p).map((row, i) => a[i] * sum(row.map((w, j) => b[j] * w))));
  };
  return 2 * mean(first, second) - mean(first, first) - mean(second, second);
}

export function naiveEnergyDistance(first, second, p = 1) {
  const rows = (samples) => samples.map((row) => intervals(row, weightsOf({ cost: row })));
  const mean = (x, y) =>
    sum(rows(x).flatMap((xs) => rows(y).map((ys) => distance(xs, ys, p)))) / x.length / y.length;
  return 2 * mean(first, second) - mean(first, first) - mean(second, second);
}

export function naivePlan(first, second) {
  const [a, b, xs, ys] = [weightsOf(first), weightsOf(second), rowsOf(first), rowsOf(second)];
  const entry = (k, l) =>
    sum(a.flatMap((ai, i) => b.map((bj, j) => ai * bj * overlap(xs[i][k], ys[j][l]))));
  return a.map((_, k) => b.map((_, l) => entry(k, l)));
}

/** Asymmetric and signed costs; with `ties`, from five values only. */
export function randomSpace(seed, size, { ties = false, weighted = false } = {}) {
  const random = seededRandom(seed);
  const list = (entry) => Array.from({ length: size }, entry);
  const cost = list(() => list(() => (ties ? Math.floor(5 * random()) - 2 : 4 * random() - 1)));
  const weight = (_, k) => (k > 0 && random() < 0.15 ? 0 : ties ? 1 + (k % 3) : random() ** 2);
  return weighted ? { cost, weights: list(weight) } : { cost };
}

export const anySpace = (largest, weighted = fc.boolean()) =>
  fc
    .tuple(
      fc.nat(),
      fc.integer({ min: 1, max: largest }),
      fc.record({ ties: fc.boolean(), weighted }),
    )
    .map((settings) => randomSpace(...settings));

export function check(arbitraries, predicate, numRuns = 60) {
  fc.assert(
    fc.property(...arbitraries, (...values) => void predicate(...values)),
    { seed: 1, numRuns },
  );
}

export function relabel({ cost, weights }, order) {
  return {
    cost: order.map((i) => order.map((j) => cost[i][j])),
    weights: weights && order.map((i) => weights[i]),
  };
}

export const mapCosts = (space, f) => ({ ...space, cost: space.cost.map((row) => row.map(f)) });

/** The space with its costs taken from a flat array. */
export const withCosts = (space, flat) => ({
  ...space,
  cost: space.cost.map((row, i) => row.map((_, j) => flat[i * row.length + j])),
});
