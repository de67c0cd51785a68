// A collection with one entry for each set of copies. No bound can tell copies apart, and small
// graphs repeat so often that measuring all theirs would be quadratic again.
import type { FloatArray } from '../../space/matrices.js';
import { levelTable } from '../../space/space.js';
import type { Space } from '../../space/space.js';

export class DistinctSpaces {
  readonly spaces: Space[] = [];
  private readonly idsByHash = new Map<number, number[]>();

  /** `keep` gives the form in which a new space is stored. */
  constructor(private readonly keep = (space: Space): Space => space) {}

  /** Returns the place in `spaces` of the space, or of an earlier copy. */
  add(space: Space): number {
    const values = signature(space);
    const key = hash(values);
    const ids = this.idsByHash.get(key) ?? [];
    const copy = ids.find(
      (id) =>
        areEqual(this.spaces[id].weights, space.weights) &&
        areEqual(signature(this.spaces[id]), values),
    );
    if (copy !== undefined) return copy;
    ids.push(this.spaces.length);
    this.idsByHash.set(key, ids);
    return this.spaces.push(this.keep(space)) - 1;
  }
}

/** With the weights, it decides every energy. A level table is the same in any order of the points. */
function signature(space: Space): FloatArray {
  return space.uniform ? levelTable(space) : space.cost;
}

function areEqual(left: FloatArray, right: FloatArray): boolean {
  if (left.length !== right.length) return false;
  for (let at = 0; at < left.length; at++) if (left[at] !== right[at]) return false;
  return true;
}

function hash(values: FloatArray): number {
  const words = new Int32Array(values.buffer, values.byteOffset, values.byteLength / 4);
  let state = 0;
  for (let at = 0; at < words.length; at++) {
    state = Math.imul(state ^ words[at], 0x9e3779b1);
    // Whole numbers differ only in their high bits, which a product alone would push out.
    state ^= state >>> 15;
  }
  return state;
}
