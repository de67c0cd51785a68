// The work that `nearestOthers` shares out: a task is the search for one space.
import type { Program } from '../numeric/team.js';
import { borrowSimdHeap } from '../numeric/wasm/heap.js';
import { SWEEP_MODULE } from '../numeric/wasm/sweep.generated.js';
import { Searcher } from '../sweep/energy/search/searcher.js';
import type { SearchIndex } from '../sweep/energy/search/search-index.js';

interface Searches {
  index: SearchIndex;
  count: number;
  /** The results: a row of `count` for each distinct space. */
  indices: Int32Array;
  distances: Float64Array;
}

/** A command is the number of its first task among all. */
export const nearestSearches: Program<Searches, number> = {
  name: 'nearestSearches',
  start({ index, count, indices, distances }) {
    const searcher = new Searcher(index);
    let first = 0;
    return {
      usesSimd: borrowSimdHeap(SWEEP_MODULE, 0) !== undefined,
      prepare(command) {
        first = command;
      },
      runTask(task) {
        // In the tree's order, a search finds most of what it reads still in the cache.
        const query = index.tree.order[first + task];
        for (const [rank, neighbour] of searcher.nearest(query, count).entries()) {
          indices[query * count + rank] = neighbour.index;
          distances[query * count + rank] = neighbour.distance;
        }
      },
    };
  },
};
