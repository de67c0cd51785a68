import type { Cell } from '../format.js';

export interface Neighbour {
  name: string;
  distance: number;
}

/** For each shape, the `count` others that are nearest to it, nearest first. */
export function nearestNeighbours(
  distances: number[][],
  names: string[],
  count: number,
): Neighbour[][] {
  return distances.map((row, i) =>
    [...row.keys()]
      .filter((j) => j !== i)
      .sort((a, b) => row[a] - row[b])
      .slice(0, count)
      .map((j) => ({ name: names[j], distance: row[j] })),
  );
}

/** The rows of neighbours.csv. */
export function* neighbourRows(neighbours: Neighbour[][], names: string[]): Generator<Cell[]> {
  yield ['name', 'rank', 'neighbour', 'distance'];
  for (const [i, list] of neighbours.entries()) {
    for (const [k, other] of list.entries()) yield [names[i], k + 1, other.name, other.distance];
  }
}
