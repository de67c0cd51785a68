// The energy distance between two collections of distributions on the line, and its test.
import { describeShape } from '../../checks/describe.js';
import { checkNumber, checkOptions } from '../../checks/options.js';
import { seededRandom, shuffle } from '../../numeric/random.js';
import { stepDistance } from './anchor-costs.js';
import { checkPower, checkResult } from '../space/input.js';
import type { PowerOptions } from '../space/input.js';
import { nameEntries, readNumbers, readWeights } from '../space/read-arrays.js';
import { has } from '../../checks/read-array.js';
import { uniformWeights } from '../space/space.js';
import { buildQuantileFunctions } from '../space/quantile-functions.js';
import type { Distribution, QuantileFunctions } from '../space/quantile-functions.js';
import { sweepEnergy } from './sweep-line.js';

/** A sample of numbers, or values with their weights, such as a histogram. */
export type DistributionInput = ArrayLike<number> | Distribution;

export interface EnergyTestOptions extends PowerOptions {
  /** 999 by default. The smallest p-value is 1 / (permutations + 1). */
  permutations?: number;
  seed?: number;
}

export interface EnergyTestResult {
  /** The energy distance. */
  statistic: number;
  pValue: number;
}

/** The test keeps the distance of every pair of distributions: 1 GiB at this many. */
const MAX_TESTED = 16384;

/**
 * 2 E W(A, B) − E W(A, A′) − E W(B, B′), where A and B are drawn from the two collections and
 * W = ∫ |Q_A(u) − Q_B(u)|^p du. It takes O(N log N) for N numbers in all.
 *
 * @param first Distributions on the line: each a sample of any length, or `{ values, weights }`.
 * @param second The other collection.
 * @param options The power `p`.
 * @returns The energy, which is 0 for equal collections.
 * @throws If a collection or a distribution is empty, a value is not finite, or an option is not
 *   valid.
 * @example
 * ```js
 * import { energyDistance } from 'tfjs-ot/sweep';
 *
 * console.log(energyDistance([[0, 1], [0, 1, 2]], [[5, 6], [4, 7]]));
 * ```
 */
export function energyDistance(
  first: readonly DistributionInput[],
  second: readonly DistributionInput[],
  options: PowerOptions = {},
): number {
  const caller = 'energyDistance';
  checkOptions(caller, options, ['p']);
  const p = checkPower(caller, options.p);
  const x = readCollection(caller, 'first', first);
  const y = readCollection(caller, 'second', second);
  return checkResult(caller, sweepEnergy(x, y, p));
}

/**
 * A permutation test of whether two collections of distributions come from the same source, with
 * `energyDistance` as its statistic. A small p-value says that they do not.
 *
 * @param first Distributions on the line: each a sample of any length, or `{ values, weights }`.
 * @param second The other collection.
 * @param options The power `p`, the number of `permutations`, and their `seed`.
 * @returns The statistic and its p-value.
 * @throws If a collection or a distribution is empty, a value is not finite, or an option is not
 *   valid, or there are more than 16,384 distributions.
 * @example
 * ```js
 * import { energyTest } from 'tfjs-ot/sweep';
 *
 * const around = (centre) => [1, 2, 3, 4, 5, 6].map((k) => [centre - k, centre + k]);
 * console.log(energyTest(around(0), around(10)).pValue); // under 0.01
 * ```
 */
export function energyTest(
  first: readonly DistributionInput[],
  second: readonly DistributionInput[],
  options: EnergyTestOptions = {},
): EnergyTestResult {
  const caller = 'energyTest';
  checkOptions(caller, options, ['p', 'permutations', 'seed']);
  const p = checkPower(caller, options.p);
  const { permutations = 999, seed = 0 } = options;
  checkNumber(caller, 'permutations', permutations, { integer: true, min: 1 });
  const random = seededRandom(checkNumber(caller, 'seed', seed, { integer: true }));
  const x = readCollection(caller, 'first', first);
  const y = readCollection(caller, 'second', second);
  const count = first.length + second.length;
  if (count > MAX_TESTED) {
    throw new RangeError(
      `${caller}: there are ${count} distributions, but the limit is ${MAX_TESTED}`,
    );
  }
  const statistic = checkResult(caller, sweepEnergy(x, y, p));

  const [small, large] = first.length <= second.length ? [x, y] : [y, x];
  const { splitEnergy, meanDistance } = poolDistances(small, large, p);
  const members = Int32Array.from({ length: count }, (_, i) => i);
  const group = members.subarray(0, small.weights.length);
  // Splits that tie with the observed one count against it, whatever their rounding.
  const threshold = splitEnergy(group) - 1e-11 * meanDistance;
  let asExtreme = 1;
  for (let round = 0; round < permutations; round++) {
    shuffle(members, random);
    if (splitEnergy(group.sort()) >= threshold) asExtreme++;
  }
  return { statistic, pValue: asExtreme / (permutations + 1) };
}

/** Measures every pair once. `splitEnergy` takes one side of a split, as n increasing indices. */
function poolDistances(
  first: QuantileFunctions,
  second: QuantileFunctions,
  p: number,
): { splitEnergy: (group: Int32Array) => number; meanDistance: number } {
  const n = first.weights.length;
  const m = second.weights.length;
  const distance = (i: number, j: number): number =>
    stepDistance(
      i < n ? first : second,
      i < n ? i : i - n,
      j < n ? first : second,
      j < n ? j : j - n,
      p,
    );
  const rowSums = new Float64Array(n + m);
  const triangle = Array.from(rowSums, (_, i) => new Float64Array(i));
  triangle.forEach((row, i) => {
    for (let j = 0; j < i; j++) {
      row[j] = distance(i, j);
      rowSums[i] += row[j];
      rowSums[j] += row[j];
    }
  });
  const total = rowSums.reduce((sum, value) => sum + value);
  const splitEnergy = (group: Int32Array): number => {
    let within = 0;
    let fromGroup = 0;
    for (let a = 0; a < n; a++) {
      const row = triangle[group[a]];
      fromGroup += rowSums[group[a]];
      for (let b = 0; b < a; b++) within += 2 * row[group[b]];
    }
    const across = fromGroup - within;
    const withinRest = total - within - 2 * across;
    return (2 * across) / (n * m) - within / n ** 2 - withinRest / m ** 2;
  };
  return { splitEnergy, meanDistance: total / (n + m) ** 2 };
}

function checkSample(caller: string, name: string, shape: readonly number[]): void {
  if (shape.length !== 1 || shape[0] === 0) {
    throw new RangeError(
      `${caller}: ${name} must be a list of at least one number, but its shape is ${describeShape(shape)}`,
    );
  }
}

function readCollection(caller: string, name: string, list: unknown): QuantileFunctions {
  const distributions = Object.entries(nameEntries(caller, name, list)).map(([place, entry]) => {
    if (!has(entry, 'values')) return readNumbers(caller, place, entry, checkSample);
    const { values } = readNumbers(caller, `${place}.values`, entry.values, checkSample);
    const { weights } = entry as Distribution;
    return { values, weights: readWeights(caller, `${place}.weights`, weights, values.length) };
  });
  if (distributions.length === 0) throw new RangeError(`${caller}: ${name} is empty`);
  return buildQuantileFunctions(distributions, uniformWeights(distributions.length));
}
