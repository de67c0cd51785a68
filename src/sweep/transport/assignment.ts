import { entryError } from '../../checks/arrays.js';
import { describeShape } from '../../checks/describe.js';
import { checkNumber, checkOptions } from '../../checks/options.js';
import { readArray } from '../../checks/read-array.js';
import type { FlatArray } from '../../checks/read-array.js';
import { costRange, prohibitiveCost, safeScale } from '../../numeric/exact/cost-range.js';
import { leastCostMatching, UNMATCHED } from '../../numeric/exact/matching.js';
import type { Matrix } from '../space/read-arrays.js';

/** The cost is held in float64, twice if it has to be transposed. */
const MAX_ENTRIES = 2 ** 27;
/** No more than this is kept between calls: 8 MB. */
const MAX_SCRATCH_ENTRIES = 2 ** 20;

export interface AssignmentOptions {
  /**
   * What a match is worth: no pair that costs more is matched, and the result has the least
   * Σ (cost − maxCost) over its pairs. Default: Infinity, which matches as many as can be.
   */
  maxCost?: number;
}

export type AssignmentResult = {
  /** The column of each row, or −1 where it has none. */
  columns: Int32Array;
  /** The sum of the costs of the matched pairs. */
  cost: number;
};

/**
 * Matches rows to columns, each at most once. Of the matchings with the most pairs, it finds one
 * with the least total cost. It runs on the CPU, in float64, and has no gradient.
 *
 * @param cost `[n, m]`, as arrays or a tensor. Either side may be 0. Infinity forbids a pair.
 * @param options `maxCost` leaves rows unmatched where that is cheaper.
 * @returns The column of each row, with −1 for none, and the total cost of the pairs.
 * @throws If the cost is not a matrix, holds NaN or −Infinity, or has more than 2²⁷ entries.
 * @example
 * ```js
 * import { assignment } from 'tfjs-ot';
 *
 * const { columns, cost } = assignment([[4, 1], [2, Infinity], [9, 8]], { maxCost: 5 });
 * console.log(columns, cost); // [1, 0, -1] and 3
 * ```
 */
export function assignment(cost: Matrix, options: AssignmentOptions = {}): AssignmentResult {
  const caller = 'assignment';
  checkOptions(caller, options, ['maxCost']);
  const { maxCost = Infinity } = options;
  if (maxCost !== Infinity) checkNumber(caller, 'maxCost', maxCost);
  const array = copyRows(cost) ?? readArray(caller, 'cost', cost, checkShape);
  const n = array.shape[0];
  const m = array.shape[1] ?? 0;
  const values =
    array.values instanceof Float64Array ? array.values : new Float64Array(array.values);
  const range = costRange(values);
  if (!(range.least > -Infinity)) {
    const index = values.findIndex((value) => !(value > -Infinity));
    const rule = 'it must be finite, or Infinity for a forbidden pair';
    throw entryError(caller, 'cost', array, index, rule);
  }

  const scale = safeScale(range);
  const scaled = scale === 1 ? values : values.map((value) => value * scale);
  // A limit too high to matter would only swamp the costs in sums.
  const irrelevant = prohibitiveCost(range.least * scale, range.greatest * scale, n + m);
  const limit = maxCost * scale > irrelevant ? Infinity : maxCost * scale;
  const columns = leastCostMatching(scaled, n, m, limit, range.hasInfinity);
  let total = 0;
  for (let i = 0; i < n; i++) if (columns[i] !== UNMATCHED) total += values[i * m + columns[i]];
  return { columns, cost: total };
}

let scratch = new Float64Array(0);

/**
 * Well-formed rows of numbers, in memory that the next call reuses. A tracker solves a small
 * problem in every frame, and `readArray` would take as long as the solve. It has all other input.
 */
function copyRows(rows: unknown): FlatArray<Float64Array> | undefined {
  if (!Array.isArray(rows) || !Array.isArray(rows[0])) return undefined;
  const m = rows[0].length;
  const size = rows.length * m;
  if (size > MAX_SCRATCH_ENTRIES) return undefined;
  if (scratch.length < size) scratch = new Float64Array(size);
  const values = scratch.subarray(0, size);
  for (let i = 0, at = 0; i < rows.length; i++) {
    const row: unknown = rows[i];
    if (!Array.isArray(row) || row.length !== m) return undefined;
    for (let j = 0; j < m; j++) {
      const entry: unknown = row[j];
      if (typeof entry !== 'number') return undefined;
      values[at++] = entry;
    }
  }
  return { values, shape: [rows.length, m] };
}

function checkShape(caller: string, name: string, shape: readonly number[]): void {
  // An array with no rows cannot say how many columns it has.
  if (shape.length === 1 && shape[0] === 0) return;
  if (shape.length !== 2) {
    throw new RangeError(`${caller}: ${name} must have shape [n, m], not ${describeShape(shape)}`);
  }
  if (shape[0] * shape[1] > MAX_ENTRIES) {
    throw new RangeError(
      `${caller}: a cost of ${shape[0]} × ${shape[1]} is past the limit of ${MAX_ENTRIES} entries`,
    );
  }
}
