// A walk goes up the sorted costs of two spaces at once, in WebAssembly. It needs no sorted rows and
// no matrix of ranks, and it keeps nothing, so it suits spaces that are compared once.
import type { RadixKernels } from '../../../numeric/radix-sort.js';
import type { SimdHeap } from '../../../numeric/wasm/heap.js';
import { replaceByRanks, sortCostsInHeap } from '../../space/sorted-costs.js';
import type { SortedCosts } from '../../space/sorted-costs.js';
import type { Space } from '../../space/space.js';
import { mergeTies } from '../../space/ties.js';

/** The costs as they are, as `tied` gives them, or as `ranked` does. */
export type CostForm = 'plain' | 'tied' | 'ranked';

export interface Walk<Kernels> {
  heap: SimdHeap<Kernels & RadixKernels>;
  lists: SortedCosts[];
  /** The address of each space's `CostList`. */
  first: number;
  second: number;
  /** Whether any cost was changed to make a tie. */
  hasMerged: boolean;
}

/** The heap has `spareBytes` left. Undefined if there is no such heap to be had. */
export function startWalk<Kernels>(
  spaces: [Space, Space],
  form: CostForm,
  spareBytes: number,
): Walk<Kernels> | undefined {
  const sorted = sortCostsInHeap<Kernels>(spaces, spareBytes);
  if (!sorted) return undefined;
  const { heap, lists } = sorted;
  let hasMerged = false;
  const [first, second] = lists.map((list, side) => {
    const { values, positions, size, symmetric } = list;
    if (form !== 'plain' && !spaces[side].robust) {
      if (mergeTies(values, spaces[side].rounding)) hasMerged = true;
      if (form === 'ranked') replaceByRanks(list);
    }
    const firstPoint = side === 0 ? 0 : spaces[0].size;
    return writeFields(heap, [
      values.byteOffset,
      positions.byteOffset,
      size,
      Number(symmetric),
      firstPoint,
    ]);
  });
  return { heap, lists, first, second, hasMerged };
}

/** Makes an object of the kernels' from its 32-bit fields, and returns its address. */
export function writeFields(heap: SimdHeap<unknown>, fields: number[]): number {
  const object = heap.int32(fields.length);
  object.set(fields);
  return object.byteOffset;
}
