import { checkOptions } from '../../checks/options.js';
import { checkPower, checkResult, isPrepared, readSpacesUnranked } from '../space/input.js';
import type { PowerOptions, RobustOptions, SpaceInput } from '../space/input.js';
import type { FloatArray } from '../space/matrices.js';
import { costGradient, quantileFunctions, ranked, tied } from '../space/space.js';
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
  return readAndMeasure(first, second, options).value;
}

/** Below this many points in all, sorting the rows is as fast as a walk. */
const MIN_WALKED_POINTS = 64;

/** What both forms of `anchorEnergy` do: check the arguments, and take the fastest way to the value. */
export function readAndMeasure(
  first: SpaceInput,
  second: SpaceInput,
  options: AnchorEnergyOptions,
): { value: number; spaces: Space[]; p: number; areRanked: boolean } {
  const caller = 'anchorEnergy';
  checkOptions(caller, options, ['p', 'robust']);
  const p = checkPower(caller, options.p);
  const { spaces, areRanked } = readSpacesUnranked(caller, { first, second }, options.robust);
  const [x, y] = spaces;
  // A prepared space keeps its sorted rows, which a walk would not use.
  const mayWalk =
    p === 1 && !isPrepared(first) && !isPrepared(second) && x.size + y.size >= MIN_WALKED_POINTS;
  const value =
    (mayWalk ? walkEnergy(x, y, areRanked) : undefined) ??
    (areRanked ? energy(ranked(x), ranked(y), p) : energy(x, y, p));
  return { value: checkResult(caller, value), spaces, p, areRanked };
}

/** Undefined where a walk is not the fastest way, or cannot be had. */
function walkEnergy(first: Space, second: Space, areRanked: boolean): number | undefined {
  const form = areRanked ? 'ranked' : 'plain';
  if (!first.uniform || !second.uniform) return walkWeightedEnergy(first, second, form);
  return areRanked ? walkUniformEnergy(first, second, form) : undefined;
}

/** Whether all the rows of each space step at the same levels, and p lets that be used. */
function isOnGrid(first: Space, second: Space, p: number): p is 1 | 2 {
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
  const walked =
    isOnGrid(first, second, p) &&
    walkUniformGradients(first, second, { p, form: 'plain', factor: 1, entryBytes: 8 });
  if (!walked) return sweepGradients(first, second, p);
  const gradients = walked.map((gradient) => new Float64Array(gradient));
  return { value: energy(first, second, p), gradients };
}

/**
 * `factor` times the gradients, to float32 precision at least, with the costs that differ by rounding
 * tied. They are valid only until a SIMD heap is next borrowed.
 */
export function tiedGradients(
  first: Space,
  second: Space,
  p: number,
  factor: number,
): FloatArray[] {
  const walked =
    isOnGrid(first, second, p) &&
    walkUniformGradients(first, second, { p, form: 'tied', factor, entryBytes: 4 });
  if (walked) return walked;
  const { gradients } = sweepGradients(tied(first), tied(second), p);
  for (const gradient of gradients) {
    for (let at = 0; at < gradient.length; at++) gradient[at] *= factor;
  }
  return gradients;
}

function sweepGradients(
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
