import * as tf from '@tensorflow/tfjs-core';
import { checkOptions } from '../../checks/options.js';
import { entropicSettings } from '../../numeric/dense/settings.js';
import { anchorCostGradients, anchorCosts } from '../../sweep/energy/anchor-costs.js';
import { checkPower, readSpaces } from '../../sweep/space/input.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { tied } from '../../sweep/space/space.js';
import { WASSERSTEIN_OPTIONS } from '../../sweep/transport/wasserstein.js';
import type { AnchorWassersteinOptions } from '../../sweep/transport/wasserstein.js';
import { checkProblemSize } from '../dense/options.js';
import { sinkhornAs } from '../dense/sinkhorn.js';
import type { SinkhornResult } from '../dense/sinkhorn.js';
import { withCostGradients } from './tensors.js';

/**
 * `sinkhorn` between the points of two spaces, where moving i to j costs
 * W(i, j) = ∫ |Q_i(u) − Q_j(u)|^p du between the quantile functions of their rows. The plan and
 * both objectives are differentiable in both cost matrices; the weights are constants.
 * With `epsilon: 0` and `p: 2`, `transportCost` is a lower bound of Gromov–Wasserstein.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options The smoothing `epsilon`, the power `p`, and `robust` to ignore scale.
 * @returns What `sinkhorn` does, for the n × m cost W.
 * @throws If a space or an option is not valid, or the costs overflow float32.
 * @example
 * ```js
 * import '@tensorflow/tfjs';
 * import { anchorWasserstein } from 'tfjs-ot';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * anchorWasserstein(pair(1), pair(3), { epsilon: 0 }).transportCost.print(); // 1
 * ```
 */
export function anchorWasserstein(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorWassersteinOptions = {},
): SinkhornResult {
  const caller = 'anchorWasserstein';
  checkOptions(caller, options, WASSERSTEIN_OPTIONS);
  const p = checkPower(caller, options.p);
  const settings = entropicSettings(caller, options);
  const [x, y] = readSpaces(caller, { first, second }, options.robust);
  checkProblemSize(caller, x.size, y.size);
  return tf.tidy(() => {
    const costs = { values: anchorCosts(x, y, p), shape: [x.size, y.size] };
    const cost = withCostGradients(caller, [first, second], [x, y], costs, (upstream) =>
      anchorCostGradients(tied(x), tied(y), p, upstream),
    );
    return sinkhornAs(caller, cost, { ...settings, weights: x.weights, targetWeights: y.weights });
  });
}
