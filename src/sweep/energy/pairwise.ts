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
 * ```js
 * const distances = pairwiseAnchorEnergy(meshes.map((mesh) => spaces.fromMesh(mesh)));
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
