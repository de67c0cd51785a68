import { Sorter } from './sort.js';

/** The indices that put `values` in increasing order; stable. For many slices, reuse a `Sorter`. */
export function argsort(values: ArrayLike<number>): Uint32Array {
  const sorter = new Sorter(values.length);
  sorter.keys.set(values);
  sorter.sort(values.length);
  return sorter.order;
}
