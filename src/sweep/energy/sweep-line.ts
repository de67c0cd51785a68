// The energy distance for any weights and any integer p, with its gradient, in O(p N log N) for N
// steps. With masses s = (a, −b) on the quantile functions Q,
//
//   E = −∫ Σ_ij s_i s_j |Q_i(u) − Q_j(u)|^p du.
//
// The sweep runs over the level u. For a step of value x it finds the potential's slope
//
//   G = ∫ Σ_j s_j |x − Q_j(u)|^(p−1) sign(x − Q_j(u)) du   over the step's levels,
//
// from the moments Σ s_j Q_j^k below and above x, kept in Fenwick trees. Then ∂E/∂x = −2 p s G,
// and since E is homogeneous of degree p, E = Σ x ∂E/∂x / p.
import { Sorter } from '../../numeric/sort.js';
import { addStepGradient, stepDistance } from './anchor-costs.js';
import { addSignedIntegrals } from './moment-tree.js';
import type { QuantileFunctions } from '../space/quantile-functions.js';
import { windows } from './windows.js';
import type { Window } from './windows.js';

/** The moments cancel to about 2^p roundings, which is 1e-11 here. */
const MAX_SWEPT_POWER = 16;

/** Adds the gradient for the steps of `first`, then of `second`, to `gradient` if it is given. */
export function sweepEnergy(
  first: QuantileFunctions,
  second: QuantileFunctions,
  p: number,
  gradient?: Float64Array,
): number {
  if (p > MAX_SWEPT_POWER) return sumOverPairs(first, second, p, gradient);
  let energy = 0;
  let slopes: Slopes | undefined;
  for (const window of windows(first, second)) {
    const { size, steps, values, masses } = window;
    if (slopes?.totals.length !== values.length) slopes = new Slopes(values.length);
    const totals = slopes.compute(window, p);
    for (let s = 0; s < size; s++) {
      // ∂E/∂x / p
      const derivative = -2 * masses[s] * totals[s];
      energy += derivative * values[s];
      if (gradient) gradient[steps[s]] += p * derivative;
    }
  }
  // Rounding can leave a squared distance just below zero.
  return p <= 2 ? Math.max(energy, 0) : energy;
}

/** The definition, pair by pair. */
function sumOverPairs(
  first: QuantileFunctions,
  second: QuantileFunctions,
  p: number,
  gradient?: Float64Array,
): number {
  const gradientOf = (side: QuantileFunctions): Float64Array =>
    gradient!.subarray(side === first ? 0 : first.values.length);
  let energy = 0;
  const terms = [
    { x: first, y: second, factor: 2 },
    { x: first, y: first, factor: -1 },
    { x: second, y: second, factor: -1 },
  ];
  for (const { x, y, factor } of terms) {
    x.weights.forEach((a, i) =>
      y.weights.forEach((b, j) => {
        energy += factor * a * b * stepDistance(x, i, y, j, p);
        if (gradient) addStepGradient(x, i, y, j, p, factor * a * b, gradientOf(x), gradientOf(y));
      }),
    );
  }
  return energy;
}

/** Working memory for the slopes G within a window. */
class Slopes {
  readonly totals: Float64Array;
  private readonly sorter: Sorter;
  private readonly ranks: Int32Array;
  /** s x^k for each step. */
  private readonly moments: Float64Array;

  constructor(capacity: number) {
    this.totals = new Float64Array(capacity);
    this.sorter = new Sorter(capacity);
    this.ranks = new Int32Array(capacity);
    this.moments = new Float64Array(capacity);
  }

  /** Centres the window's values, and returns G for each step. */
  compute(window: Window, p: number): Float64Array {
    const { size, values, masses } = window;
    const { totals, moments } = this;
    // For even p the sign drops out: all values count as below x, and no tree is needed.
    const rankCount = p % 2 === 0 ? 0 : this.rank(window);
    centre(window);
    totals.fill(0, 0, size);
    moments.set(masses.subarray(0, size));
    // Horner's rule in x, on (x − Q)^(p−1) = Σ_k binomial(p − 1, k) (−Q)^k x^(p−1−k).
    for (let k = 0; k < p; k++) {
      if (k > 0) {
        for (let s = 0; s < size; s++) {
          totals[s] *= values[s];
          moments[s] *= (-values[s] * (p - k)) / k;
        }
      }
      if (rankCount === 0) this.addUnsigned(window);
      else addSignedIntegrals(totals, window, moments, this.ranks, rankCount);
    }
    return totals;
  }

  /** Numbers the distinct values from 1, and returns how many there are. */
  private rank({ size, values }: Window): number {
    const { keys, order } = this.sorter;
    keys.set(values.subarray(0, size));
    this.sorter.sort(size);
    let rank = 0;
    for (let k = 0; k < size; k++) {
      if (k === 0 || keys[k] !== keys[k - 1]) rank++;
      this.ranks[order[k]] = rank;
    }
    return rank;
  }

  /** Adds to each step the integral, over its levels, of all the moments. */
  private addUnsigned({ firstSteps, changes, leaving, changeCount, width }: Window): void {
    const { totals, moments } = this;
    // As in MomentTree, the integral up to a level is level · sum − levelWeighted.
    let sum = 0;
    let levelWeighted = 0;
    for (let i = 0; i + 1 < firstSteps.length; i++) sum += moments[firstSteps[i]];
    for (let c = 0; c < changeCount; c++) {
      const level = changes.keys[c];
      const s = leaving[changes.order[c]];
      totals[s] += level * sum - levelWeighted;
      totals[s + 1] -= level * sum - levelWeighted;
      sum += moments[s + 1] - moments[s];
      levelWeighted += level * (moments[s + 1] - moments[s]);
    }
    for (let i = 1; i < firstSteps.length; i++)
      totals[firstSteps[i] - 1] += width * sum - levelWeighted;
  }
}

/** Subtracts the mean value. The energy ignores a shift, and the moments then cancel less. */
function centre({ size, values, masses, durations }: Window): void {
  let sum = 0;
  let total = Number.MIN_VALUE;
  for (let s = 0; s < size; s++) {
    const weight = Math.abs(masses[s]) * durations[s];
    sum += weight * values[s];
    total += weight;
  }
  const mean = sum / total;
  for (let s = 0; s < size; s++) values[s] -= mean;
}
