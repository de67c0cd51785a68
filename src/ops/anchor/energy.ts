import type * as tf from '@tensorflow/tfjs-core';
import { readAndMeasure, tiedGradients } from '../../sweep/energy/energy.js';
import type { AnchorEnergyOptions } from '../../sweep/energy/energy.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { withCostGradients } from './tensors.js';

/**
 * The anchor energy of two spaces that share no coordinates, in O(n² log n). Each row of a cost
 * matrix is a distribution on the line; with W(i, j) = ∫ |Q_i(u) − Q_j(u)|^p du between them,
 *
 *     AE = 2 Σ a_i b_j W(i, j) − Σ a_i a_i′ W(i, i′) − Σ b_j b_j′ W(j, j′).
 *
 * It is differentiable in both cost matrices; the weights are constants.
 *
 * ```js
 * const gradient = tf.grad((cost) => anchorEnergy(cost, [[0, 2], [2, 0]]));
 * gradient(tf.tensor([[0, 1, 3], [1, 0, 2], [3, 2, 0]])).print();
 * ```
 */
export function anchorEnergy(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyOptions = {},
): tf.Scalar {
  const { value, spaces, p, areRanked } = readAndMeasure(first, second, options);
  const result = { values: [value], shape: [] };
  const marked = spaces.map(() => ({ robust: areRanked }));
  return withCostGradients('anchorEnergy', [first, second], marked, result, (upstream) =>
    tiedGradients(spaces[0], spaces[1], p, upstream[0]),
  ) as tf.Scalar;
}
