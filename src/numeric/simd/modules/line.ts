export * from '../../line/solver/exports';

/** The first page holds the static data of all modules, and the tables that this one made at its start. */
const RESERVED_BYTES = 65536;

/** Frees all that was allocated, for a new borrower of the memory. */
export function resetHeap(): void {
  heap.reset();
  heap.alloc(RESERVED_BYTES);
}
