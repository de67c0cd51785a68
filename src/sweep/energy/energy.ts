import { checkOptions } from '../../checks/options.js';
import { checkPower, checkResult, readSpaces } from '../space/input.js';
import type { PowerOptions, RobustOptions, SpaceInput } from '../space/input.js';
import { costGradient, quantileFunctions } from '../space/space.js';
import type { Space } from '../space/space.js';
import { sweepEnergy } from './sweep-line.js';
import { uniformEnergy } from './uniform.js';

export interface AnchorEnergyOptions extends PowerOptions, RobustOptions {}

/**
 * The anchor energy of two spaces, in O(n² log n). Each row of a cost matrix is a distribution on
 * the line; with W(i, j) = ∫ |Q_i(u) − Q_j(u)|^p du between their quantile functions,
 *
 *     AE = 2 Σ a_i b_j W(i, j) − Σ a_i a_i′ W(i, i′) − Σ b_j b_j′ W(j, j′).
 *
 * It is a squared distance for p = 1 and 2.
 *
 * ```js
 * anchorEnergy([[0, 1, 3], [1, 0, 2], [3, 2, 0]], { cost: [[0, 2], [2, 0]], weights: [1, 3] });
 * // 0.884259…
 * ```
 */
export function anchorEnergy(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyOptions = {},
): number {
  const caller = 'anchorEnergy';
  checkOptions(caller, options, ['p', 'robust']);
  const p = checkPower(caller, options.p);
  const [x, y] = readSpaces(caller, { first, second }, options.robust);
  return checkResult(caller, energy(x, y, p));
}

export function energy(first: Space, second: Space, p: number): number {
  if (first.uniform && second.uniform && (p === 1 || p === 2))
    return uniformEnergy(first, second, p);
  return sweepEnergy(quantileFunctions(first), quantileFunctions(second), p);
}

/** The energy, and its gradient for each cost matrix. */
export function energyWithGradients(
  first: Space,
  second: Space,
  p: number,
): { value: number; gradients: Float64Array[] } {
  const [x, y] = [quantileFunctions(first), quantileFunctions(second)];
  const steps = new Float64Array(x.values.length + y.values.length);
  const value = sweepEnergy(x, y, p, steps);
  const gradients = [
    costGradient(first, steps),
    costGradient(second, steps.subarray(x.values.length)),
  ];
  return { value, gradients };
}
