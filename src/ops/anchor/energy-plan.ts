import type * as tf from '@tensorflow/tfjs-core';
import { flatEnergyPlan } from '../../sweep/energy/plan.js';
import type { AnchorEnergyPlanOptions } from '../../sweep/energy/plan.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { toFloat32 } from './tensors.js';

/**
 * A soft matching of the points of two spaces, as an [n, m] tensor: Σ a_i b_j (the monotone plan
 * between rows i and j). It depends only on the order within each row, so it has no gradient.
 *
 * ```js
 * const partners = anchorEnergyPlan(first, second).argMax(1);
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
