// The matrix W(i, j) = ∫ |Q_i(u) − Q′_j(u)|^p du between two collections of quantile functions.
import { sumRowPairs } from '../../numeric/row-pairs.js';
import type { FloatArray } from '../space/matrices.js';
import { costGradient, sortedRows, quantileFunctions } from '../space/space.js';
import type { Space } from '../space/space.js';
import type { QuantileFunctions } from '../space/quantile-functions.js';
import { commonBands, spreadOverBands } from './uniform.js';
import type { Band } from './uniform.js';

/** W between the rows of two spaces. */
export function anchorCosts(first: Space, second: Space, p: number): Float64Array {
  const [n, m] = [first.size, second.size];
  if (first.uniform && second.uniform && p <= 2) {
    if (n === m) return gridCosts(sortedRows(first), sortedRows(second), n, p);
    const bands = commonBands(n, m);
    const scale = ({ width }: Band): number => (width * bands.length) ** (1 / p);
    const left = spreadOverBands(sortedRows(first), n, bands, 'k', scale);
    const right = spreadOverBands(sortedRows(second), m, bands, 'l', scale);
    return gridCosts(left, right, bands.length, p);
  }
  const [x, y] = [quantileFunctions(first), quantileFunctions(second)];
  return new Float64Array(n * m).map((_, at) => stepDistance(x, Math.floor(at / m), y, at % m, p));
}

/** The mean of |x − y|^p for every pair of rows, for p = 1 or 2. */
function gridCosts(x: FloatArray, y: FloatArray, length: number, p: number): Float64Array {
  // |x − y| = x + y − 2 min(x, y), and the minimum takes one instruction less.
  const costs = sumRowPairs(x, y, length, p === 1 ? 'minimum' : 'squaredGap');
  const ones = new Float64Array(length).fill(1);
  const xSums = sumRowPairs(x, ones, length, 'product');
  const ySums = sumRowPairs(y, ones, length, 'product');
  for (let i = 0, at = 0; i < xSums.length; i++) {
    for (let j = 0; j < ySums.length; j++, at++) {
      const sum = p === 1 ? xSums[i] + ySums[j] - 2 * costs[at] : costs[at];
      costs[at] = sum < 0 ? 0 : sum / length;
    }
  }
  return costs;
}

/** W(i, j), by walking both functions' steps in order of level. */
export function stepDistance(
  x: QuantileFunctions,
  i: number,
  y: QuantileFunctions,
  j: number,
  p: number,
): number {
  let sum = 0;
  for (let s = x.offsets[i], t = y.offsets[j], level = 0; level < 1;) {
    const gap = Math.abs(x.values[s] - y.values[t]);
    const end = Math.min(x.levels[s], y.levels[t]);
    sum += (end - level) * gap * power(gap, p - 1);
    s += Number(x.levels[s] <= end);
    t += Number(y.levels[t] <= end);
    level = end;
  }
  return sum;
}

/** The gradient of Σ upstream(i, j) W(i, j) for each cost matrix. */
export function anchorCostGradients(
  first: Space,
  second: Space,
  p: number,
  upstream: ArrayLike<number>,
): Float64Array[] {
  const [x, y] = [quantileFunctions(first), quantileFunctions(second)];
  const dx = new Float64Array(x.values.length);
  const dy = new Float64Array(y.values.length);
  for (let i = 0; i < first.size; i++) {
    for (let j = 0; j < second.size; j++) {
      addStepGradient(x, i, y, j, p, upstream[i * second.size + j], dx, dy);
    }
  }
  return [costGradient(first, dx), costGradient(second, dy)];
}

/** Adds `factor` times the gradient of W(i, j) for the steps of x and of y to dx and dy. */
export function addStepGradient(
  x: QuantileFunctions,
  i: number,
  y: QuantileFunctions,
  j: number,
  p: number,
  factor: number,
  dx: Float64Array,
  dy: Float64Array,
): void {
  if (factor === 0) return;
  for (let s = x.offsets[i], t = y.offsets[j], level = 0; level < 1;) {
    const gap = x.values[s] - y.values[t];
    const end = Math.min(x.levels[s], y.levels[t]);
    const sign = Number(gap > 0) - Number(gap < 0);
    const slope = factor * p * (end - level) * sign * power(Math.abs(gap), p - 1);
    dx[s] += slope;
    dy[t] -= slope;
    s += Number(x.levels[s] <= end);
    t += Number(y.levels[t] <= end);
    level = end;
  }
}

/** Many times faster than `**` for small integer exponents. */
function power(base: number, exponent: number): number {
  if (exponent > 16) return base ** exponent;
  let product = 1;
  for (let k = 0; k < exponent; k++) product *= base;
  return product;
}
