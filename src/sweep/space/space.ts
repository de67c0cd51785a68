// A checked space, and the sorted forms of it that are kept for the next comparison.
import { sortRows } from '../../numeric/sort-rows.js';
import { transposeSquare } from './matrices.js';
import type { FloatArray } from './matrices.js';
import { buildQuantileFunctions, findLast, stepStart } from './quantile-functions.js';
import type { QuantileFunctions } from './quantile-functions.js';
import { replaceByRanks, sortCosts, writeCosts } from './sorted-costs.js';
import { mergeTies } from './ties.js';

/** Plain data, so that it can be posted to a worker. */
export interface Space {
  kind: 'tfjs-ot/space';
  size: number;
  /** Row-major. Float32 costs stay so to save memory; all arithmetic is in float64. */
  cost: FloatArray;
  /** They sum to 1. */
  weights: Float64Array;
  uniform: boolean;
  /** Whether `cost` holds ranks. */
  robust: boolean;
  /** The absolute error that the costs inherit from what they were computed from, or 0. */
  rounding: number;
  ranked?: Space;
  /** Null if no costs differ by rounding alone. */
  tied?: Space | null;
  quantileFunctions?: QuantileFunctions;
  sortedRows?: FloatArray;
  levelTable?: FloatArray;
}

export function uniformWeights(size: number): Float64Array {
  return new Float64Array(size).fill(1 / size);
}

export function createSpace(cost: FloatArray, weights: Float64Array, rounding = 0): Space {
  const size = weights.length;
  const uniform = weights.every((weight) => weight === weights[0]);
  return { kind: 'tfjs-ot/space', size, cost, weights, uniform, robust: false, rounding };
}

/**
 * The space with each cost replaced by the fraction of costs that are strictly smaller. Only the
 * costs between points that have weight are counted.
 */
export function ranked(space: Space): Space {
  if (space.robust) return space;
  if (space.ranked) return space.ranked;
  const { cost, weights } = space;
  const sorted = sortCosts(space);
  mergeTies(sorted.values, space.rounding);
  const values = sorted.support.length < space.size ? sorted.values.slice() : undefined;
  const ranks = new Float64Array(cost.length);
  if (values) ranks.fill(NaN);
  replaceByRanks(sorted);
  writeCosts(sorted, ranks);
  // A weightless point still has a potential, so its costs are placed among the others.
  for (let at = 0; values && at < cost.length; at++) {
    if (!Number.isNaN(ranks[at])) continue;
    const k = findLast(values, 0, values.length, cost[at]);
    const next = values[k] < cost[at] ? k + 1 : k;
    ranks[at] = next < values.length ? sorted.values[next] : 1;
  }
  space.ranked = { ...createSpace(ranks, weights), robust: true };
  return space.ranked;
}

/** The space with costs that differ by rounding alone made equal, for results that jump at a tie. */
export function tied(space: Space): Space {
  if (space.robust) return space;
  if (space.tied === undefined) {
    const sorted = sortCosts(space);
    space.tied = null;
    if (mergeTies(sorted.values, space.rounding)) {
      const cost = space.cost.slice();
      writeCosts(sorted, cost);
      space.tied = createSpace(cost, space.weights);
    }
  }
  return space.tied ?? space;
}

/** The quantile function of each row under the space's weights. */
export function quantileFunctions(space: Space): QuantileFunctions {
  const { size, cost, weights, uniform } = space;
  space.quantileFunctions ??= buildQuantileFunctions(
    Array.from({ length: size }, (_, i) => ({
      values: cost.subarray(i * size, (i + 1) * size),
      weights: uniform ? undefined : weights,
    })),
    weights,
  );
  return space.quantileFunctions;
}

/** For uniform weights, these are the rows' quantile functions on one grid of levels. */
export function sortedRows(space: Space): FloatArray {
  if (!space.sortedRows) {
    space.sortedRows = space.cost.slice();
    sortRows(space.sortedRows, space.size);
  }
  return space.sortedRows;
}

/** Row k holds the k-th smallest cost of every point, sorted. */
export function levelTable(space: Space): FloatArray {
  if (space.levelTable) return space.levelTable;
  const table = space.cost.slice();
  sortRows(table, space.size);
  transposeSquare(table, space.size);
  sortRows(table, space.size);
  space.levelTable = table;
  return table;
}

/**
 * Visits the step of row i that holds point k, with the fraction of the step that is the point's.
 * Tied points share their step in proportion to their weights; weightless ones are skipped.
 */
export function forEachEntry(
  space: Space,
  visit: (i: number, k: number, step: number, share: number) => void,
  points: Iterable<number> = space.weights.keys(),
): void {
  const { size, cost, weights } = space;
  const functions = quantileFunctions(space);
  const { offsets, values, levels } = functions;
  const withWeight = Array.from(points).filter((k) => weights[k] > 0);
  for (let i = 0; i < size; i++) {
    for (const k of withWeight) {
      const step = findLast(values, offsets[i], offsets[i + 1], cost[i * size + k]);
      // A weight below the rounding of the levels can leave its step narrower than itself.
      const width = Math.max(levels[step] - stepStart(functions, i, step), weights[k]);
      visit(i, k, step, weights[k] / width);
    }
  }
}

/** Turns a gradient for the values of the steps into one for the cost matrix. */
export function costGradient(space: Space, stepGradient: Float64Array): Float64Array {
  const gradient = new Float64Array(space.cost.length);
  forEachEntry(space, (i, k, step, share) => {
    gradient[i * space.size + k] = share * stepGradient[step];
  });
  return gradient;
}
