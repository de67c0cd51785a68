// Exact nearest neighbours, best first. Three lower bounds on the energy, each tighter and dearer
// than the last, lead up to it: the distance to a box of a k-d tree, that between the vectors'
// leading principal components, and that between the whole vectors.
import { pointsOf, squaredDistanceToNode } from '../../../numeric/kd-tree.js';
import { NodeHeap } from '../../../numeric/node-heap.js';
import { energy } from '../energy.js';
import { searchLimit } from './embedder.js';
import type { SearchIndex } from './search-index.js';

export interface NearestSpace {
  /** Its place in the collection. */
  index: number;
  /** The anchor energy. */
  distance: number;
}

export class Searcher {
  /**
   * What is still to be looked at, by its bound. The tree's nodes keep their numbers. Then come the
   * spaces with the bound of their components, and then those with that of their vectors.
   */
  private readonly queue: NodeHeap;
  private readonly firstByComponents: number;
  private readonly firstByVector: number;

  constructor(private readonly index: SearchIndex) {
    this.firstByComponents = 2 * index.tree.firstLeaf;
    this.firstByVector = this.firstByComponents + index.copies.length;
    this.queue = new NodeHeap(this.firstByVector);
  }

  /** The `k` nearest to `index.spaces[query]`. Of equally near ones, the earlier comes first. */
  nearest(query: number, k: number): NearestSpace[] {
    const { queue, firstByComponents, firstByVector } = this;
    const { spaces, copies, dimensions: length, vectors, components, tree } = this.index;
    const norm = Math.sqrt(squaredNorm(vectors.subarray(query * length, (query + 1) * length)));
    const position = components.subarray(query * tree.dimensions, (query + 1) * tree.dimensions);
    const best: NearestSpace[] = [];
    // Whatever has a bound above this is neither nearer than the k-th, nor tied with it.
    let limit = Infinity;
    const enqueue = (entry: number, bound: number): void => {
      if (bound <= limit) queue.push(entry, bound);
    };

    queue.size = 0;
    enqueue(1, 0);
    while (queue.size > 0 && queue.keys[0] <= limit) {
      const entry = queue.nodes[0];
      queue.pop();
      if (entry < tree.firstLeaf) {
        for (let child = 2 * entry; child <= 2 * entry + 1; child++)
          enqueue(child, squaredDistanceToNode(tree, child, position));
      } else if (entry < firstByComponents) {
        for (const id of pointsOf(tree, entry))
          enqueue(firstByComponents + id, squaredDistance(components, tree.dimensions, query, id));
      } else if (entry < firstByVector) {
        const id = entry - firstByComponents;
        enqueue(firstByVector + id, squaredDistance(vectors, length, query, id));
      } else {
        const id = entry - firstByVector;
        const distance = id === query ? 0 : energy(spaces[query], spaces[id], 1);
        keepNearest(best, k, copies[id], distance);
        if (best.length === k) limit = searchLimit(best[k - 1].distance, norm);
      }
    }
    return best;
  }
}

function squaredNorm(vector: Float32Array): number {
  return vector.reduce((sum, entry) => sum + entry * entry, 0);
}

/** Between rows i and j of a matrix, summed in float64. */
function squaredDistance(rows: Float32Array, length: number, i: number, j: number): number {
  // Two sums, so that an addition need not wait for the last.
  let evenSum = 0;
  let oddSum = length % 2 ? (rows[i * length] - rows[j * length]) ** 2 : 0;
  const end = (i + 1) * length;
  for (let x = i * length + (length % 2), y = j * length + (length % 2); x < end; x += 2, y += 2) {
    const evenGap = rows[x] - rows[y];
    const oddGap = rows[x + 1] - rows[y + 1];
    evenSum += evenGap * evenGap;
    oddSum += oddGap * oddGap;
  }
  return evenSum + oddSum;
}

/** Merges the copies of one space into `best`, which stays sorted and at most `k` long. */
function keepNearest(best: NearestSpace[], k: number, copies: number[], distance: number): void {
  for (const index of copies) {
    const place =
      1 +
      best.findLastIndex(
        (other) =>
          other.distance < distance || (other.distance === distance && other.index < index),
      );
    if (place === k) return;
    best.splice(place, 0, { index, distance });
    if (best.length > k) best.pop();
  }
}
