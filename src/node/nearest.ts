// Each space's nearest neighbours within its own collection, on all cores.
import { availableParallelism } from 'node:os';
import { Pacer } from '../numeric/pacer.js';
import { Team, teamArray } from '../numeric/team.js';
import { DistinctSpaces } from '../sweep/energy/search/distinct.js';
import { buildIndex } from '../sweep/energy/search/search-index.js';
import type { NearestSpace } from '../sweep/energy/search/searcher.js';
import { readSpaces } from '../sweep/space/input.js';
import type { Matrix } from '../sweep/space/read-arrays.js';
import { levelTable } from '../sweep/space/space.js';
import type { Space } from '../sweep/space/space.js';
import { nearestSearches } from './nearest-job.js';

const CALLER = 'nearestOthers';
/** Fewer spaces do not repay the start of a thread. */
const SPACES_PER_THREAD = 200;
/** The searches are shared out in about so many rounds, with progress after each. */
const ROUNDS = 100;
/** Level tables share buffers of this many entries, since each buffer costs time to post. */
const SLAB_ENTRIES = 2 ** 22;

export interface NearestOthersOptions {
  k: number;
  robust: boolean;
  threads?: number;
  onProgress?: (share: number) => void;
}

/**
 * For each of one or more spaces of equal weights, the `k` others that are nearest by anchor energy,
 * on any number of threads alike. The spaces are taken one by one, and their costs are not kept.
 */
export async function nearestOthers(
  inputs: Iterable<{ cost: Matrix; rounding?: number }>,
  { k, robust, threads = availableParallelism(), onProgress }: NearestOthersOptions,
): Promise<NearestSpace[][]> {
  const pacer = new Pacer();
  const distinct = new DistinctSpaces(levelTablesOnly(threads));
  const ids: number[] = [];
  for (const { cost, rounding } of inputs) {
    const [space] = readSpaces(CALLER, { [`spaces[${ids.length}]`]: { cost, rounding } }, robust);
    ids.push(distinct.add(space));
    if (pacer.isDue()) await pacer.pause();
  }
  const { spaces } = distinct;
  const index = buildIndex(CALLER, spaces, ids, threads);

  // One more is found, which may be the space itself.
  const count = Math.min(k + 1, ids.length);
  const indices = teamArray(Int32Array, spaces.length * count, threads);
  const distances = teamArray(Float64Array, spaces.length * count, threads);
  const teamSize = Math.min(threads, Math.ceil(spaces.length / SPACES_PER_THREAD));
  const team = new Team(nearestSearches, { index, count, indices, distances }, teamSize);
  try {
    const roundSize = Math.max(Math.ceil(spaces.length / ROUNDS), 16 * teamSize);
    for (let first = 0; first < spaces.length; first += roundSize) {
      onProgress?.(first / spaces.length);
      await team.run(first, Math.min(roundSize, spaces.length - first));
    }
  } finally {
    await team.close();
  }
  return ids.map((id, self) =>
    Array.from({ length: count }, (_, rank) => ({
      index: indices[id * count + rank],
      distance: distances[id * count + rank],
    }))
      .filter(({ index }) => index !== self)
      .slice(0, count - 1),
  );
}

/** Keeps only what the energy between spaces of equal weights reads, where the threads can share it. */
function levelTablesOnly(threads: number): (space: Space) => Space {
  const weightsBySize: Float64Array[] = [];
  let free: Float64Array = new Float64Array(0);
  return (space) => {
    const { kind, size, uniform, robust, rounding } = space;
    const length = size * size;
    if (free.length < length)
      free = teamArray(Float64Array, Math.max(length, SLAB_ENTRIES), threads);
    const table = free.subarray(0, length);
    free = free.subarray(length);
    table.set(levelTable(space));
    const weights = (weightsBySize[size] ??= space.weights);
    // The table holds the costs in another order, which is all that fitting a grid needs.
    return { kind, size, cost: table, weights, uniform, robust, rounding, levelTable: table };
  };
}
