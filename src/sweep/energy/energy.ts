import { checkOptions } from '../../checks/options.js';
import { checkPower, checkResult, isPrepared, readSpacesUnranked } from '../space/input.js';
import type { PowerOptions, RobustOptions, SpaceInput } from '../space/input.js';
import { costGradient, quantileFunctions, ranked } from '../space/space.js';
import type { Space } from '../space/space.js';
import { sweepEnergy } from './sweep-line.js';
import { uniformEnergy } from './uniform.js';
import { walkUniformEnergy, walkUniformGradients } from './walk/uniform.js';
import { walkWeightedEnergy } from './walk/weighted.js';

export interface AnchorEnergyOptions extends PowerOptions, RobustOptions {}

/**
 * The anchor energy of two spaces, in O(n² log n). Each row of a cost matrix is a distribution on
 * the line; with W(i, j) = ∫ |Q_i(u) − Q_j(u)|^p du between their quantile functions,
 *
 *     AE = 2 Σ a_i b_j W(i, j) − Σ a_i a_i′ W(i, i′) − Σ b_j b_j′ W(j, j′).
 *
 * It is a squared distance for p = 1 and 2.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options The power `p`, and `robust` to ignore scale.
 * @returns The energy.
 * @throws If a space or an option is not valid, or the costs overflow.
 * @example
 * ```js
 * import { anchorEnergy } from 'tfjs-ot/sweep';
 *
 * const triangle = [[0, 1, 3], [1, 0, 2], [3, 2, 0]];
 * console.log(anchorEnergy(triangle, { cost: [[0, 2], [2, 0]], weights: [1, 3] })); // 0.884…
 * ```
 */
export function anchorEnergy(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyOptions = {},
): number {
  return checkResult('anchorEnergy', measure(readComparison(first, second, options)));
}

/** The checked arguments of either form of `anchorEnergy`. */
export interface Comparison {
  x: Space;
  y: Space;
  p: number;
  /** Whether the spaces are to be compared by their ranks, which they may not hold yet. */
  robust: boolean;
  /** Whether either keeps its sorted rows from one comparison to the next. */
  hasPrepared: boolean;
}

export function readComparison(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyOptions,
): Comparison {
  const caller = 'anchorEnergy';
  checkOptions(caller, options, ['p', 'robust']);
  const p = checkPower(caller, options.p);
  const { spaces, areRanked } = readSpacesUnranked(caller, { first, second }, options.robust);
  const [x, y] = spaces;
  return { x, y, p, robust: areRanked, hasPrepared: isPrepared(first) || isPrepared(second) };
}

/** Below this many points in all, a walk gains too little to pay for its start. */
const MIN_WALKED_POINTS = 64;

/** The energy, by the fastest way to it. */
export function measure({ x, y, p, robust, hasPrepared }: Comparison): number {
  const mayWalk = p === 1 && !hasPrepared && x.size + y.size >= MIN_WALKED_POINTS;
  const walked = mayWalk ? walkEnergy(x, y, robust) : undefined;
  return walked ?? (robust ? energy(ranked(x), ranked(y), p) : energy(x, y, p));
}

/** Undefined where a walk is not the fastest way, or cannot be had. */
function walkEnergy(first: Space, second: Space, robust: boolean): number | undefined {
  const form = robust ? 'ranked' : 'plain';
  if (!first.uniform || !second.uniform) return walkWeightedEnergy(first, second, form);
  return robust ? walkUniformEnergy(first, second, form) : undefined;
}

/** Whether all the rows of each space step at the same levels, and p lets that be used. */
export function isOnGrid(first: Space, second: Space, p: number): p is 1 | 2 {
  return first.uniform && second.uniform && (p === 1 || p === 2);
}

/** The energy, from sorted forms that are kept on the spaces for their next comparison. */
export function energy(first: Space, second: Space, p: number): number {
  if (isOnGrid(first, second, p)) return uniformEnergy(first, second, p);
  return sweepEnergy(quantileFunctions(first), quantileFunctions(second), p);
}

/** The energy, and its gradient for each cost matrix. */
export function energyWithGradients(
  first: Space,
  second: Space,
  p: number,
): { value: number; gradients: Float64Array[] } {
  const walked = isOnGrid(first, second, p) && walkUniformGradients(first, second, p, 'plain', 8);
  if (walked) {
    const gradients = walked.gradients.map((gradient) => new Float64Array(gradient));
    return { value: walked.value, gradients };
  }
  const [x, y] = [quantileFunctions(first), quantileFunctions(second)];
  const steps = new Float64Array(x.values.length + y.values.length);
  const value = sweepEnergy(x, y, p, steps);
  const gradients = [
    costGradient(first, steps),
    costGradient(second, steps.subarray(x.values.length)),
  ];
  return { value, gradients };
}
