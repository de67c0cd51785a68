// What a search reads: the spaces, their vectors, and a k-d tree of the vectors' principal components.
import { buildKdTree } from '../../../numeric/kd-tree.js';
import type { KdTree } from '../../../numeric/kd-tree.js';
import { principalAxes } from '../../../numeric/principal-axes.js';
import { sumRowPairs } from '../../../numeric/row-pairs.js';
import { teamArray } from '../../../numeric/team.js';
import type { Space } from '../../space/space.js';
import { Embedder } from './embedder.js';
import { costsWithWeight, dimensionsOf, fitGrid } from './grid.js';

/**
 * A finer grid leaves fewer pairs to measure, and more components leave fewer vectors to compare.
 * Only pairs of large spaces are dear enough to repay the most of both.
 */
const FOR_SMALL_SPACES = { levels: 50, bins: 32, componentCount: 32 };
const FOR_LARGE_SPACES = { levels: 100, bins: 64, componentCount: 96 };
const LARGE_SIZE = 80;

/** Plain data, so that it can be posted to a worker. */
export interface SearchIndex {
  /** Distinct spaces: those of the collection, and then any that are only queries. */
  spaces: Space[];
  /** For each distinct space of the collection, the places of its copies, increasing. */
  copies: number[][];
  dimensions: number;
  /** A row of `dimensions` for each of `spaces`. */
  vectors: Float32Array;
  /** Each vector's leading principal components. */
  components: Float32Array;
  /** Of the collection's components. */
  tree: KdTree;
}

/** The collection is `spaces[ids[0]]`, `spaces[ids[1]]`, …, with ids as `DistinctSpaces` gave them. */
export function buildIndex(
  caller: string,
  spaces: Space[],
  ids: readonly number[],
  threads = 1,
): SearchIndex {
  const copies: number[][] = [];
  ids.forEach((id, index) => (copies[id] ??= []).push(index));
  const meanSize = spaces.reduce((sum, { size }) => sum + size, 0) / spaces.length;
  const { componentCount, ...resolution } =
    meanSize < LARGE_SIZE ? FOR_SMALL_SPACES : FOR_LARGE_SPACES;
  const grid = fitGrid(caller, spaces.map(costsWithWeight), spaces[0].robust, resolution);
  const length = dimensionsOf(grid);
  const embedder = new Embedder(grid);
  const vectors = teamArray(Float32Array, spaces.length * length, threads);
  spaces.forEach((space, id) =>
    embedder.embed(space, vectors.subarray(id * length, (id + 1) * length)),
  );
  const axes = principalAxes(vectors.subarray(0, copies.length * length), length, componentCount);
  const components = teamArray(Float32Array, spaces.length * componentCount, threads);
  components.set(sumRowPairs(vectors, axes, length, 'product'));
  const tree = buildKdTree(components.subarray(0, copies.length * componentCount), componentCount);
  return { spaces, copies, dimensions: length, vectors, components, tree };
}
