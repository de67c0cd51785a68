import * as tf from '@tensorflow/tfjs-core';
import {
  energyWithGradients,
  isOnGrid,
  measure,
  readComparison,
} from '../../sweep/energy/energy.js';
import type { AnchorEnergyOptions, Comparison } from '../../sweep/energy/energy.js';
import { walkUniformGradients } from '../../sweep/energy/walk/uniform.js';
import { partsOf } from '../../sweep/space/input.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { tied } from '../../sweep/space/space.js';
import { isTracked } from '../tape.js';
import { scaledBy, withCostGradients } from './tensors.js';

/**
 * The anchor energy of two spaces that share no coordinates, in O(n² log n). Each row of a cost
 * matrix is a distribution on the line; with W(i, j) = ∫ |Q_i(u) − Q_j(u)|^p du between them,
 *
 *     AE = 2 Σ a_i b_j W(i, j) − Σ a_i a_i′ W(i, i′) − Σ b_j b_j′ W(j, j′).
 *
 * It is differentiable in both cost matrices; the weights are constants.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options The power `p`, and `robust` to ignore scale.
 * @returns The energy, as a scalar.
 * @throws If a space or an option is not valid, or the costs overflow.
 * @example
 * ```js
 * import * as tf from '@tensorflow/tfjs';
 * import { anchorEnergy } from 'tfjs-ot';
 *
 * const gradient = tf.grad((cost) => anchorEnergy(cost, [[0, 2], [2, 0]]));
 * gradient(tf.tensor([[0, 1, 3], [1, 0, 2], [3, 2, 0]])).print();
 * ```
 */
export function anchorEnergy(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyOptions = {},
): tf.Scalar {
  const comparison = readComparison(first, second, options);
  const { x, y, p, robust } = comparison;
  const inputs = [first, second];
  const areTensors = inputs.map((input) => partsOf(input).cost instanceof tf.Tensor);
  const walked = isTracked() ? walkWithGradients(comparison, areTensors) : undefined;
  const result = { values: [walked?.value ?? measure(comparison)], shape: [] };
  return withCostGradients('anchorEnergy', inputs, [{ robust }], result, (upstream) =>
    scaledBy(upstream, walked?.gradients ?? energyWithGradients(tied(x), tied(y), p).gradients),
  ) as tf.Scalar;
}

/**
 * For uniform weights one walk gives the value and the gradients, so the forward pass finds both.
 * Only the gradients that are `wanted` are kept.
 */
function walkWithGradients(
  comparison: Comparison,
  wanted: boolean[],
): { value: number; gradients: Float32Array[] } | undefined {
  const { x, y, p, robust } = comparison;
  if (robust || !wanted.includes(true) || !isOnGrid(x, y, p)) return undefined;
  const walked = walkUniformGradients(x, y, p, 'tied', 4);
  if (!walked) return undefined;
  const gradients = walked.gradients.map(
    (gradient, side) => new Float32Array(wanted[side] ? gradient : []),
  );
  // Ties are made for the gradient's sake. The value is that of the costs as they are.
  return { value: walked.hasMerged ? measure(comparison) : walked.value, gradients };
}
