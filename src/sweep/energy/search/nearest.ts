import { checkNumber, checkOptions } from '../../../checks/options.js';
import { readSpaces } from '../../space/input.js';
import type { RobustOptions, SpaceInput } from '../../space/input.js';
import { nameEntries } from '../../space/read-arrays.js';
import { DistinctSpaces } from './distinct.js';
import { isRanked } from './embedding.js';
import { buildIndex } from './search-index.js';
import { Searcher } from './searcher.js';
import type { NearestSpace } from './searcher.js';

const CALLER = 'nearestSpaces';

export interface NearestSpacesOptions extends RobustOptions {
  /** How many neighbours to find for each query: 1 by default. */
  k?: number;
}

/**
 * The spaces that are nearest to each query by `anchorEnergy`. They are those that measuring every
 * pair would give, but the bound of `anchorEmbedding` rules out most pairs unmeasured.
 * Each call indexes `spaces`, so pass all the queries at once.
 *
 * @param queries Cost matrices, alone or with weights, or prepared spaces.
 * @param spaces The collection to search. A query that is in it finds itself, at a distance of 0.
 * @param options `k` neighbours are found, or all if there are fewer. `robust` compares ranks.
 * @returns For each query, its neighbours' places in `spaces` and their distances, nearest first.
 * Of equally near ones, the earlier comes first.
 * @throws If a space is malformed, or `k` is not a positive integer.
 * @example
 * ```js
 * import { fromPoints } from 'tfjs-ot/spaces';
 * import { nearestSpaces } from 'tfjs-ot/sweep';
 *
 * const rulers = [2, 3, 5, 8].map((length) => fromPoints([0, 1, length]));
 * const [nearest] = nearestSpaces([fromPoints([0, 1, 4.5])], rulers, { k: 2 });
 * console.log(nearest.map(({ index }) => index)); // [2, 1]
 * ```
 */
export function nearestSpaces(
  queries: readonly SpaceInput[],
  spaces: readonly SpaceInput[],
  options: NearestSpacesOptions = {},
): NearestSpace[][] {
  checkOptions(CALLER, options, ['k', 'robust']);
  const k = checkNumber(CALLER, 'k', options.k ?? 1, { integer: true, min: 1 });
  const namedQueries = nameEntries(CALLER, 'queries', queries);
  const namedSpaces = nameEntries(CALLER, 'spaces', spaces);
  const robust = options.robust ?? (queries.some(isRanked) || spaces.some(isRanked));

  const distinct = new DistinctSpaces();
  // A space that is also a query is read and sorted once.
  const idsByInput = new Map<unknown, number>();
  const idOf = ([name, input]: [string, unknown]): number => {
    if (!idsByInput.has(input))
      idsByInput.set(input, distinct.add(readSpaces(CALLER, { [name]: input }, robust)[0]));
    return idsByInput.get(input)!;
  };
  const spaceIds = Object.entries(namedSpaces).map(idOf);
  const queryIds = Object.entries(namedQueries).map(idOf);
  if (spaceIds.length === 0 || queryIds.length === 0) return queryIds.map(() => []);

  const searcher = new Searcher(buildIndex(CALLER, distinct.spaces, spaceIds));
  const found = new Map(Array.from(new Set(queryIds), (id) => [id, searcher.nearest(id, k)]));
  return queryIds.map((id) => found.get(id)!.map((neighbour) => ({ ...neighbour })));
}
