// Places each point of a shape among the sampled points that are nearest to it.

/** The sampled points that place one point. */
const NEIGHBOURS = 8;
/** A weight reaches zero at this many times the distance to the last neighbour. */
const REACH = 1.1;

export interface Neighbourhood {
  /** Rows of the sample, nearest first. None for a point that no path reaches. */
  rows: Int32Array;
  /** They fall with distance, and sum to 1. */
  weights: Float64Array;
}

export class Neighbourhoods {
  private readonly rows: Int32Array;
  private readonly distances: Float64Array;

  constructor(readonly size: number) {
    this.rows = new Int32Array(size * NEIGHBOURS);
    this.distances = new Float64Array(size * NEIGHBOURS).fill(Infinity);
  }

  /** Takes the distances from one sampled point to every point. */
  readonly add = (row: number, distancesFromRow: Float64Array): void => {
    const { rows, distances } = this;
    for (let point = 0; point < this.size; point++) {
      const distance = distancesFromRow[point];
      const first = point * NEIGHBOURS;
      let at = first + NEIGHBOURS - 1;
      if (!(distance < distances[at])) continue;
      for (; at > first && distance < distances[at - 1]; at--) {
        distances[at] = distances[at - 1];
        rows[at] = rows[at - 1];
      }
      distances[at] = distance;
      rows[at] = row;
    }
  };

  nearestRow(point: number): number {
    return this.rows[point * NEIGHBOURS];
  }

  of(point: number): Neighbourhood {
    const first = point * NEIGHBOURS;
    const distances = this.distances.subarray(first, first + NEIGHBOURS).filter(Number.isFinite);
    const reach = REACH * distances[distances.length - 1];
    const weights = distances.map((distance) => (reach > 0 ? (reach - distance) ** 2 : 1));
    const total = weights.reduce((x, y) => x + y, 0);
    return {
      rows: this.rows.subarray(first, first + distances.length),
      weights: weights.map((weight) => weight / total),
    };
  }
}
