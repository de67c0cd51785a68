import { checkOptions } from '../../checks/options.js';
import { warnNotConverged } from '../../checks/warn.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../../numeric/dense/settings.js';
import type { EntropicOptions, EntropicSettings } from '../../numeric/dense/settings.js';
import { solveTransport } from '../../numeric/dense/solve.js';
import type { TransportSolution } from '../../numeric/dense/solve.js';
import { solveExact } from '../../numeric/exact/solve.js';
import { sum } from '../../numeric/vectors.js';
import { anchorCosts } from '../energy/anchor-costs.js';
import { checkPower, checkResult, readSpaces } from '../space/input.js';
import type { PowerOptions, RobustOptions, SpaceInput } from '../space/input.js';
import type { Space } from '../space/space.js';
import { toResult } from './result.js';
import type { TransportResult } from './result.js';

export interface AnchorWassersteinOptions extends PowerOptions, RobustOptions, EntropicOptions {}

export const WASSERSTEIN_OPTIONS = ['p', 'robust', ...ENTROPIC_OPTIONS] as const;

/**
 * Transport between the points of two spaces, where moving i to j costs
 * W(i, j) = ∫ |Q_i(u) − Q_j(u)|^p du between the quantile functions of their rows. It takes
 * O(n m (n + m)). By default ε is 0.05 times the standard deviation of W. With `epsilon: 0` and
 * `p: 2`, `transportCost` is a lower bound of Gromov–Wasserstein.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options The smoothing `epsilon`, the power `p`, and `robust` to ignore scale.
 * @returns The n × m plan, and the objective with and without its entropy.
 * @throws If a space or an option is not valid, or the costs overflow.
 * @example
 * ```js
 * import { anchorWasserstein } from 'tfjs-ot/sweep';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * console.log(anchorWasserstein(pair(1), pair(3), { epsilon: 0 }).transportCost); // 1
 * ```
 */
export function anchorWasserstein(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorWassersteinOptions = {},
): TransportResult {
  const caller = 'anchorWasserstein';
  checkOptions(caller, options, WASSERSTEIN_OPTIONS);
  const p = checkPower(caller, options.p);
  const settings = entropicSettings(caller, options);
  const [x, y] = readSpaces(caller, { first, second }, options.robust);
  return toResult(solveWasserstein(caller, x, y, p, settings), y.size);
}

export function solveWasserstein(
  caller: string,
  first: Space,
  second: Space,
  p: number,
  settings: EntropicSettings,
): TransportSolution {
  const cost = anchorCosts(first, second, p);
  // The solver squares the costs to find their scale.
  checkResult(caller, sum(cost) ** 2);
  const problem = { cost, weights: first.weights, targetWeights: second.weights };
  if (settings.epsilon === 0) return solveExact(problem, caller);
  const solution = solveTransport(problem, settings);
  if (!(solution.marginalError <= settings.tolerance)) {
    warnNotConverged(caller, solution.marginalError, settings.tolerance);
  }
  return solution;
}
