import { checkOptions } from '../../checks/options.js';
import { isPrepared, readSpaces } from './input.js';
import type { PreparedSpace, RobustOptions, SpaceInput } from './input.js';
import { levelTable, quantileFunctions } from './space.js';

/**
 * Checks and sorts a space once, to compare it many times. Every function that takes a space takes
 * the result. A space prepared as robust makes its comparisons robust.
 *
 * @param space A cost matrix, or `{ cost, weights }`.
 * @param options `robust` replaces the costs by their ranks.
 * @returns The space, sorted.
 * @throws If the space or an option is not valid.
 * @example
 * ```js
 * import { anchorEnergy, prepare } from 'tfjs-ot/sweep';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * const query = prepare(pair(1));
 * console.log([2, 4].map((gap) => anchorEnergy(query, pair(gap)))); // [1, 3]
 * ```
 */
export function prepare(space: SpaceInput, options: RobustOptions = {}): PreparedSpace {
  checkOptions('prepare', options, ['robust']);
  const [prepared] = readSpaces('prepare', { space }, options.robust);
  // The costs may still be the caller's own array, which can change later.
  if (!isPrepared(space) && !prepared.robust) prepared.cost = prepared.cost.slice();
  // Each of these keeps its result on the space.
  if (prepared.uniform) levelTable(prepared);
  else quantileFunctions(prepared);
  return prepared;
}
