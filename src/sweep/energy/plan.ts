// The anchor energy plan is ∫ R_u ⊗ R′_u du, where R_u(k) is the weight of the rows whose level u
// is held by point k.
import { isList } from '../../checks/read-array.js';
import { describeValue } from '../../checks/describe.js';
import { checkNumber, checkOptions } from '../../checks/options.js';
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { argsort } from '../../numeric/argsort.js';
import { readSpaces } from '../space/input.js';
import type { RobustOptions, SpaceInput } from '../space/input.js';
import { toRows } from '../space/matrices.js';
import { forEachEntry, quantileFunctions, tied } from '../space/space.js';
import type { Space } from '../space/space.js';
import { stepStart } from '../space/quantile-functions.js';
import { commonBands, spreadOverBands } from './uniform.js';

export interface AnchorEnergyPlanOptions extends RobustOptions {
  /** Compute only the rows of these points of the first space, in O(n² log n) each. */
  points?: ArrayLike<number>;
}

/**
 * A soft matching of the points of two spaces: Σ a_i b_j (the monotone plan between rows i and j).
 * Its rows sum to the first space's weights and its columns to the second's. Tied costs share
 * their mass, so relabelling the points only relabels the plan.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options `points` picks the rows that are wanted.
 * @returns A row of m masses for each point of `first`, or of `points`.
 * @throws If a space or an option is not valid.
 * @example
 * ```js
 * import { anchorEnergyPlan } from 'tfjs-ot/sweep';
 *
 * const triangle = [[0, 1, 3], [1, 0, 2], [3, 2, 0]];
 * console.log(anchorEnergyPlan(triangle, triangle, { points: [2] }));
 * ```
 */
export function anchorEnergyPlan(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyPlanOptions = {},
): number[][] {
  const { plan, columns } = flatEnergyPlan({ first, second }, options);
  return toRows(plan, columns);
}

export function flatEnergyPlan(
  inputs: Record<string, unknown>,
  options: AnchorEnergyPlanOptions,
): { plan: Float64Array; columns: number } {
  const caller = 'anchorEnergyPlan';
  checkOptions(caller, options, ['points', 'robust']);
  const [x, y] = readSpaces(caller, inputs, options.robust).map(tied);
  if (options.points === undefined && x.uniform && y.uniform) {
    return { plan: uniformPlan(x, y), columns: y.size };
  }
  const { points = Array.from(x.weights.keys()) } = options;
  if (!isList(points)) {
    throw new TypeError(`${caller}: points must be an array, not ${describeValue(points)}`);
  }
  const range = { integer: true, min: 0, below: x.size };
  const rows = Array.from(points, (point, i) => checkNumber(caller, `points[${i}]`, point, range));
  return { plan: planRows(x, y, rows), columns: y.size };
}

/** R is constant on each band, so the integral is one matrix product. */
function uniformPlan(first: Space, second: Space): Float64Array {
  const bands = commonBands(first.size, second.size);
  const left = spreadOverBands(occupancy(first), first.size, bands, 'k', ({ width }) => width);
  const right = spreadOverBands(occupancy(second), second.size, bands, 'l', () => 1);
  return sumRowPairs(left, right, bands.length, 'product');
}

/** R as a matrix of points by levels. */
function occupancy(space: Space): Float64Array {
  const n = space.size;
  const functions = quantileFunctions(space);
  const held = new Float64Array(n * n);
  // Marks where R rises and falls, and then takes running totals along each row.
  forEachEntry(space, (i, k, step, share) => {
    const end = Math.round(n * functions.levels[step]);
    held[k * n + Math.round(n * stepStart(functions, i, step))] += share / n;
    if (end < n) held[k * n + end] -= share / n;
  });
  for (let row = 0; row < held.length; row += n) {
    for (let at = row + 1; at < row + n; at++) held[at] = Math.max(held[at] + held[at - 1], 0);
  }
  return held;
}

/** R(k) for one point: from `knots[t]` it is `heights[t]`, and its integral so far `areas[t]`. */
function pointOccupancy(
  space: Space,
  point: number,
): Record<'knots' | 'heights' | 'areas', Float64Array> {
  const functions = quantileFunctions(space);
  const levels = [0];
  const jumps = [0];
  const addRow = (i: number, _: number, step: number, share: number): void => {
    levels.push(stepStart(functions, i, step), functions.levels[step]);
    jumps.push(space.weights[i] * share, -space.weights[i] * share);
  };
  forEachEntry(space, addRow, [point]);
  const order = argsort(levels);
  const knots = new Float64Array(order.length + 1).fill(Infinity);
  const heights = new Float64Array(order.length);
  const areas = new Float64Array(order.length);
  knots[0] = 0;
  for (let t = 1; t < order.length; t++) {
    knots[t] = levels[order[t]];
    heights[t] = heights[t - 1] + jumps[order[t]];
    areas[t] = areas[t - 1] + heights[t - 1] * (knots[t] - knots[t - 1]);
  }
  return { knots, heights, areas };
}

/** Integrates each point's R over every step of the second space, and shares that out. */
function planRows(first: Space, second: Space, points: number[]): Float64Array {
  const m = second.size;
  const { offsets, levels } = quantileFunctions(second);
  const steps = new Int32Array(m * m);
  const shares = new Float64Array(m * m);
  forEachEntry(second, (j, l, step, share) => {
    steps[j * m + l] = step - offsets[j];
    shares[j * m + l] = second.weights[j] * share;
  });
  const plan = new Float64Array(points.length * m);
  const overlaps = new Float64Array(m);
  points.forEach((point, row) => {
    const { knots, heights, areas } = pointOccupancy(first, point);
    for (let j = 0; j < m; j++) {
      for (let step = offsets[j], t = 0, before = 0; step < offsets[j + 1]; step++) {
        const level = levels[step];
        while (knots[t + 1] <= level) t++;
        const area = areas[t] + heights[t] * (level - knots[t]);
        overlaps[step - offsets[j]] = area > before ? area - before : 0;
        before = area;
      }
      for (let l = 0; l < m; l++)
        plan[row * m + l] += shares[j * m + l] * overlaps[steps[j * m + l]];
    }
  });
  return plan;
}
