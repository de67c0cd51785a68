import type * as tf from '@tensorflow/tfjs-core';
import { flatEnergyPlan } from '../../sweep/energy/plan.js';
import type { AnchorEnergyPlanOptions } from '../../sweep/energy/plan.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { toFloat32 } from './tensors.js';

/**
 * A soft matching of the points of two spaces, as an [n, m] tensor: Σ a_i b_j (the monotone plan
 * between rows i and j). It depends only on the order within each row, so it has no gradient.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options `points` picks the rows that are wanted.
 * @returns A row for each point of `first`, or of `points`.
 * @throws If a space or an option is not valid.
 * @example
 * ```js
 * import { anchorEnergyPlan } from 'tfjs-ot';
 *
 * const triangle = [[0, 1, 3], [1, 0, 2], [3, 2, 0]];
 * anchorEnergyPlan(triangle, [[0, 2], [2, 0]]).print();
 * ```
 */
export function anchorEnergyPlan(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyPlanOptions = {},
): tf.Tensor2D {
  const caller = 'anchorEnergyPlan';
  const { plan, columns } = flatEnergyPlan({ first, second }, options);
  return toFloat32(caller, plan, [plan.length / columns, columns]) as tf.Tensor2D;
}
