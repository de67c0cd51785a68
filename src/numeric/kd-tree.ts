// A balanced k-d tree, as plain arrays that threads can share.
import { argsort } from './argsort.js';

const LEAF_SIZE = 16;

/** Node 1 is the root, and the children of node i are 2i and 2i + 1. */
export interface KdTree {
  dimensions: number;
  /** This node and all later ones are leaves. There are as many as this. */
  firstLeaf: number;
  /** The points, leaf by leaf. */
  order: Uint32Array;
  /** For each node, the least and then the greatest coordinates of its points. */
  boxes: Float32Array;
}

/** The points under a node. Each depth cuts `order` into equal parts. */
export function pointsOf({ order }: KdTree, node: number): Uint32Array {
  const parts = 2 ** (31 - Math.clz32(node));
  const startOf = (part: number): number => Math.floor((part * order.length) / parts);
  return order.subarray(startOf(node - parts), startOf(node - parts + 1));
}

/** Of one or more points, which are the rows of `points`. */
export function buildKdTree(points: Float32Array, dimensions: number): KdTree {
  const count = points.length / dimensions;
  const firstLeaf = 2 ** Math.max(0, Math.ceil(Math.log2(count / LEAF_SIZE)));
  const order = new Uint32Array(count).map((_, i) => i);
  const boxes = new Float32Array(4 * firstLeaf * dimensions);
  const tree = { dimensions, firstLeaf, order, boxes };
  for (let node = 1; node < 2 * firstLeaf; node++) {
    const members = pointsOf(tree, node);
    const least = boxes.subarray(2 * node * dimensions, (2 * node + 1) * dimensions);
    const greatest = boxes.subarray((2 * node + 1) * dimensions, (2 * node + 2) * dimensions);
    least.fill(Infinity);
    greatest.fill(-Infinity);
    for (const point of members) {
      for (let d = 0; d < dimensions; d++) {
        least[d] = Math.min(least[d], points[point * dimensions + d]);
        greatest[d] = Math.max(greatest[d], points[point * dimensions + d]);
      }
    }
    if (node >= firstLeaf) continue;
    const sides = greatest.map((value, d) => value - least[d]);
    const widest = sides.indexOf(Math.max(...sides));
    const keys = Array.from(members, (point) => points[point * dimensions + widest]);
    members.set(argsort(keys).map((at) => members[at]));
  }
  return tree;
}

/** No point under the node is nearer to `point` than this, squared. */
export function squaredDistanceToNode(
  { dimensions, boxes }: KdTree,
  node: number,
  point: Float32Array,
): number {
  let sum = 0;
  for (let d = 0, at = 2 * node * dimensions; d < dimensions; d++, at++) {
    const below = boxes[at] - point[d];
    const above = point[d] - boxes[at + dimensions];
    // Twice the positive one of the two, if any, without a branch.
    const gap = below + Math.abs(below) + (above + Math.abs(above));
    sum += gap * gap;
  }
  return sum / 4;
}
