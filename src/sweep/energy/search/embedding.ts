import { checkBoolean, checkOptions } from '../../../checks/options.js';
import { isPrepared, readSpaces } from '../../space/input.js';
import type { RobustOptions, SpaceInput } from '../../space/input.js';
import { nameEntries } from '../../space/read-arrays.js';
import { Embedder } from './embedder.js';
import { costsWithWeight, dimensionsOf, fitGrid, readGrid } from './grid.js';
import type { EmbeddingGrid } from './grid.js';

const CALLER = 'anchorEmbedding';
/** Well under the 2,000 dimensions that pgvector can index. */
const RESOLUTION = { levels: 24, bins: 32 };

export interface AnchorEmbeddingOptions extends RobustOptions {
  /** The grid of an earlier call, to embed more spaces alike. It also says whether to be robust. */
  grid?: EmbeddingGrid;
}

export interface AnchorEmbedding {
  vectors: Float32Array[];
  grid: EmbeddingGrid;
}

/**
 * A short vector for each space. The squared Euclidean distance between two vectors of one grid is
 * close to the `anchorEnergy` of their spaces, and never above it but for float32's rounding.
 * That bound holds for any grid, also where a space's costs reach beyond it.
 *
 * @param spaces Cost matrices, alone or with weights, or prepared spaces.
 * @param options `robust` embeds the ranks of the costs. Without `grid`, one is fitted to `spaces`.
 * @returns The vectors, and their grid, which is plain JSON.
 * @throws If a space or the grid is malformed, if `robust` contradicts the grid, or if there is
 * neither a space nor a grid.
 * @example
 * ```js
 * import { fromPoints } from 'tfjs-ot/spaces';
 * import { anchorEmbedding } from 'tfjs-ot/sweep';
 *
 * const { vectors, grid } = anchorEmbedding([fromPoints([0, 1, 3]), fromPoints([0, 2, 4, 5])]);
 * const later = anchorEmbedding([fromPoints([0, 1, 9])], { grid });
 * console.log(vectors[0].length === later.vectors[0].length); // true
 * ```
 */
export function anchorEmbedding(
  spaces: readonly SpaceInput[],
  options: AnchorEmbeddingOptions = {},
): AnchorEmbedding {
  checkOptions(CALLER, options, ['grid', 'robust']);
  const inputs = nameEntries(CALLER, 'spaces', spaces);
  const given = options.grid === undefined ? undefined : readGrid(CALLER, options.grid);
  if (!given && spaces.length === 0)
    throw new RangeError(`${CALLER}: spaces is empty, so no grid can be fitted`);
  if (options.robust !== undefined) checkBoolean(CALLER, 'robust', options.robust);
  const robust = options.robust ?? given?.robust;
  if (given && (robust !== given.robust || (!robust && spaces.some(isRanked)))) {
    throw new RangeError(
      `${CALLER}: the grid is for ${given.robust ? 'robust' : 'plain'} embeddings, ` +
        `and this one would be ${given.robust ? 'plain' : 'robust'}`,
    );
  }
  const checked = readSpaces(CALLER, inputs, robust);
  const grid =
    given ?? fitGrid(CALLER, checked.map(costsWithWeight), checked[0].robust, RESOLUTION);
  const embedder = new Embedder(grid);
  // The copy takes the sorted costs with it, so that they are not all held at once.
  const vectors = checked.map((space) =>
    embedder.embed({ ...space }, new Float32Array(dimensionsOf(grid))),
  );
  return { vectors, grid };
}

export function isRanked(input: unknown): boolean {
  return isPrepared(input) && input.robust;
}
