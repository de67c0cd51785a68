// How near items are to one another, whether all pairs were measured or only the nearest.

export interface Near {
  item: number;
  distance: number;
}

export interface Proximity {
  count: number;
  /** To `others`, or else to all items, with NaN at the item itself. */
  distancesFrom(item: number): { others?: number[]; distances: ArrayLike<number> };
}

/** `distancesFrom` gives the distances to all items. */
export function allPairs(
  count: number,
  distancesFrom: (item: number) => ArrayLike<number>,
): Proximity {
  return {
    count,
    distancesFrom: (item) => ({
      distances: new Float64Array(distancesFrom(item)).fill(NaN, item, item + 1),
    }),
  };
}

export function nearestLists(lists: { index: number; distance: number }[][]): Proximity {
  return {
    count: lists.length,
    distancesFrom: (item) => ({
      others: lists[item].map((near) => near.index),
      distances: lists[item].map((near) => near.distance),
    }),
  };
}

/** Nearest first. Of equals, those that follow the item come first, so that no copy is a hub. */
export function nearest(proximity: Proximity, item: number, most: number): Near[] {
  const { others, distances } = proximity.distancesFrom(item);
  const list: Near[] = [];
  for (let step = 0; step < distances.length; step++) {
    const at = (item + step) % distances.length;
    const distance = distances[at];
    if (!(distance < (list[most - 1]?.distance ?? Infinity))) continue;
    const place = list.findLastIndex((near) => near.distance <= distance) + 1;
    list.splice(place, 0, { item: others?.[at] ?? at, distance });
    list.length = Math.min(list.length, most);
  }
  return list;
}
