import * as tf from '@tensorflow/tfjs-core';
import { checkOptions } from '../../checks/options.js';
import { entropicSettings } from '../../numeric/dense/settings.js';
import { gromovGradients } from '../../sweep/transport/distortion.js';
import { GROMOV_OPTIONS, solveGromov } from '../../sweep/transport/gromov.js';
import type { GromovWassersteinOptions } from '../../sweep/transport/gromov.js';
import { readHints } from '../../sweep/transport/hints.js';
import { readSpaces } from '../../sweep/space/input.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { scaledBy, toFloat32, withCostGradients } from './tensors.js';

export type GromovWassersteinResult = {
  /** `[n, m]` */
  plan: tf.Tensor;
  /** Σ (C_ij − C′_kl)² P_ik P_jl. Differentiable at `epsilon: 0`, where it is `value`. */
  transportCost: tf.Tensor;
  /** `transportCost` + ε Σ P (log P − 1). Differentiable in both cost matrices. */
  value: tf.Tensor;
  marginalError: tf.Tensor;
};

/**
 * Gromov–Wasserstein: a local minimum of Σ (C_ij − C′_kl)² P_ik P_jl + ε Σ P (log P − 1).
 * By default ε is 0.1 times the product of the standard deviations of the two costs.
 * `epsilon: 0` leaves the entropy out, and descends by conditional gradient.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options `landmarks` are pairs known to match. `initialPlan`, such as the last plan of a
 *   training loop, replaces the search among several starts.
 * @returns The plan, and the objective with and without its entropy.
 * @throws If a space or an option is not valid, or the costs overflow float32.
 * @example
 * ```js
 * import '@tensorflow/tfjs';
 * import { gromovWasserstein } from 'tfjs-ot';
 *
 * const line = (points) => points.map((x) => points.map((y) => Math.abs(x - y)));
 * const { plan } = gromovWasserstein(line([0, 1, 3]), line([7, 5, 4]), { epsilon: 0 });
 * plan.argMax(1).print(); // [2, 1, 0]
 * ```
 */
export function gromovWasserstein(
  first: SpaceInput,
  second: SpaceInput,
  options: GromovWassersteinOptions = {},
): GromovWassersteinResult {
  const caller = 'gromovWasserstein';
  checkOptions(caller, options, GROMOV_OPTIONS);
  const settings = entropicSettings(caller, options);
  const [x, y] = readSpaces(caller, { first, second }, options.robust);
  const hints = readHints(caller, options, x.size, y.size);
  const { plan, transportCost, value, marginalError } = solveGromov(caller, x, y, settings, hints);
  const differentiable = (objective: number): tf.Tensor =>
    withCostGradients(
      caller,
      [first, second],
      [x, y],
      { values: [objective], shape: [] },
      (upstream) => scaledBy(upstream, gromovGradients(x, y, plan)),
    );
  return tf.tidy(() => ({
    plan: toFloat32(caller, plan, [x.size, y.size]),
    transportCost:
      settings.epsilon === 0
        ? differentiable(transportCost)
        : toFloat32(caller, [transportCost], []),
    value: differentiable(value),
    marginalError: tf.scalar(marginalError),
  }));
}
