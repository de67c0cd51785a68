// Some of a table's entries, by rows or by columns, with room only for those that are not zero.
import { teamArray } from '../team.js';

/** The lines of each side are dealt into groups, and a pair of groups is a block of entries. */
export interface Blocks {
  groupCount: number;
  lineGroups: Uint8Array;
  /** The groups of the lines that cross these. */
  crossGroups: Uint8Array;
  /** 1 at [line's group · groupCount + crossing group] if that block is chosen. */
  isChosen: Uint8Array;
}

/**
 * Line i lists its known entries from `pointers[2i]`, and its missing ones from `pointers[2i + 1]`.
 * Any other entry is zero in a chosen block, and missing outside.
 */
export interface Lines {
  count: number;
  /** The entries in a line, listed or not. */
  length: number;
  pointers: Uint32Array;
  indices: Int32Array;
  /** For a missing entry, a rough guess. */
  values: Float32Array;
  blocks: Blocks;
}

/** One block, which is the whole table. */
export function singleBlock(count: number, length: number, isChosen: boolean): Blocks {
  return {
    groupCount: 1,
    lineGroups: new Uint8Array(count),
    crossGroups: new Uint8Array(length),
    isChosen: Uint8Array.of(Number(isChosen)),
  };
}

export function transpose(lines: Lines, threads: number): Lines {
  const { count, length, pointers: from, indices: crossings, values: given } = lines;
  const size = from[2 * count];
  const pointers = teamArray(Uint32Array, 2 * length + 1, threads);
  const indices = teamArray(Int32Array, size, threads);
  const values = teamArray(Float32Array, size, threads);
  // Odd parts hold the missing entries.
  for (let part = 0; part < 2 * count; part++) {
    const next = (part & 1) + 1;
    for (let e = from[part], end = from[part + 1]; e < end; e++)
      pointers[2 * crossings[e] + next]++;
  }
  for (let part = 0; part < 2 * length; part++) pointers[part + 1] += pointers[part];
  const free = Uint32Array.from(pointers);
  for (let part = 0; part < 2 * count; part++) {
    for (let e = from[part], end = from[part + 1]; e < end; e++) {
      const at = free[2 * crossings[e] + (part & 1)]++;
      indices[at] = part >> 1;
      values[at] = given[e];
    }
  }
  const blocks = transposeBlocks(lines.blocks);
  return { count: length, length: count, pointers, indices, values, blocks };
}

function transposeBlocks({ groupCount, lineGroups, crossGroups, isChosen }: Blocks): Blocks {
  return {
    groupCount,
    lineGroups: crossGroups,
    crossGroups: lineGroups,
    isChosen: isChosen.map(
      (_, at) => isChosen[(at % groupCount) * groupCount + Math.floor(at / groupCount)],
    ),
  };
}
