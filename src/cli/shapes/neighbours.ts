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
