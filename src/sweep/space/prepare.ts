import { checkOptions } from '../../checks/options.js';
import { isPrepared, readSpaces } from './input.js';
import type { PreparedSpace, RobustOptions, SpaceInput } from './input.js';
import { levelTable, quantileFunctions } from './space.js';

/**
 * Checks and sorts a space once, to compare it many times. Every function that takes a space takes
 * the result. A space prepared as robust makes its comparisons robust.
 *
 * ```js
 * const query = prepare(cost);
 * const distances = library.map((space) => anchorEnergy(query, space));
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
