import * as tf from '@tensorflow/tfjs-core';
import { checkOptions } from '../../checks/options.js';
import { entropicSettings } from '../../numeric/dense/settings.js';
import { GROMOV_OPTIONS, gromovGradients, solveGromov } from '../../sweep/transport/gromov.js';
import type { GromovWassersteinOptions } from '../../sweep/transport/gromov.js';
import { readSpaces } from '../../sweep/space/input.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { scaledBy, toFloat32, withCostGradients } from './tensors.js';

export type GromovWassersteinResult = {
  /** `[n, m]` */
  plan: tf.Tensor;
  /** Σ (C_ij − C′_kl)² P_ik P_jl */
  transportCost: tf.Tensor;
  /** `transportCost` + ε Σ P (log P − 1). Only this is differentiable, in both cost matrices. */
  value: tf.Tensor;
  marginalError: tf.Tensor;
};

/**
 * Entropic Gromov–Wasserstein: a local minimum of Σ (C_ij − C′_kl)² P_ik P_jl + ε Σ P (log P − 1).
 * By default ε is 0.1 times the product of the standard deviations of the two costs.
 *
 * ```js
 * const partners = gromovWasserstein(first, second).plan.argMax(1);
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
  const { plan, transportCost, value, marginalError } = solveGromov(caller, x, y, settings);
  return tf.tidy(() => ({
    plan: toFloat32(caller, plan, [x.size, y.size]),
    transportCost: toFloat32(caller, [transportCost], []),
    value: withCostGradients(
      caller,
      [first, second],
      [x, y],
      { values: [value], shape: [] },
      (upstream) => scaledBy(upstream, gromovGradients(x, y, plan)),
    ),
    marginalError: tf.scalar(marginalError),
  }));
}
