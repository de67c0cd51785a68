import { checkOptions } from '../../checks/options.js';
import { energy } from './energy.js';
import type { AnchorEnergyOptions } from './energy.js';
import { checkPower, checkResult, readSpaces } from '../space/input.js';
import type { SpaceInput } from '../space/input.js';
import { nameEntries } from '../space/read-arrays.js';

/**
 * The symmetric matrix of `anchorEnergy` between all pairs. Each space is sorted once.
 * `pairwiseDistances` of 'tfjs-ot/node' does the same on all cores.
 *
 * @param spaces Cost matrices, `{ cost, weights }`, or prepared spaces.
 * @param options The power `p`, and `robust` to ignore scale.
 * @returns A row for each space.
 * @throws If a space or an option is not valid, or the costs overflow.
 * @example
 * ```js
 * import { pairwiseAnchorEnergy } from 'tfjs-ot/sweep';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * console.log(pairwiseAnchorEnergy([1, 2, 4].map(pair))); // [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
 * ```
 */
export function pairwiseAnchorEnergy(
  spaces: readonly SpaceInput[],
  options: AnchorEnergyOptions = {},
): number[][] {
  const caller = 'pairwiseAnchorEnergy';
  checkOptions(caller, options, ['p', 'robust']);
  const p = checkPower(caller, options.p);
  const checked = readSpaces(caller, nameEntries(caller, 'spaces', spaces), options.robust);
  return symmetricMatrix(checked.length, (i, j) =>
    checkResult(caller, energy(checked[i], checked[j], p)),
  );
}

/** Asks only for the pairs i < j. The diagonal is zero. */
export function symmetricMatrix(size: number, entry: (i: number, j: number) => number): number[][] {
  const matrix = Array.from({ length: size }, () => new Array<number>(size).fill(0));
  for (let j = 1; j < size; j++) {
    for (let i = 0; i < j; i++) {
      matrix[i][j] = entry(i, j);
      matrix[j][i] = matrix[i][j];
    }
  }
  return matrix;
}
