// Carries a matching of two samples over to all the points.
import { dot } from '../../numeric/vectors.js';
import type { Neighbourhood } from './neighbourhoods.js';
import type { Side } from './sides.js';

/** A partner is sought around the partners of so many of a point's nearest sampled points. */
const CELLS_SEARCHED = 4;
/** A larger cell is thinned, so that the time stays linear in the points. */
const MOST_IN_A_CELL = 256;

interface Candidate extends Neighbourhood {
  point: number;
  squaredNorm: number;
}

/**
 * The partner of any usable point of `a`: the point of `b` that lies among the partners of its
 * sampled neighbours as it lies among those neighbours. `partnerRows` matches the samples.
 */
export function extendMatching(a: Side, b: Side, partnerRows: number[]): (point: number) => number {
  const sampled = new Map(a.indices.map((point, row) => [point, b.indices[partnerRows[row]]]));
  const cells = cellsOf(b);
  const wanted = new Float64Array(b.indices.length);
  return (point) => {
    if (sampled.has(point)) return sampled.get(point)!;
    const { rows, weights } = a.neighbourhoods.of(point);
    const images = rows.map((row) => partnerRows[row]);
    images.forEach((image, k) => (wanted[image] += weights[k]));
    let best = b.indices[images[0]];
    let least = Infinity;
    for (const image of images.subarray(0, CELLS_SEARCHED)) {
      for (const candidate of cells[image]) {
        // The squared distance between the two sets of weights, less a constant.
        let gap = candidate.squaredNorm;
        for (let k = 0; k < candidate.rows.length; k++) {
          gap -= 2 * candidate.weights[k] * wanted[candidate.rows[k]];
        }
        if (gap < least) {
          least = gap;
          best = candidate.point;
        }
      }
    }
    for (const image of images) wanted[image] = 0;
    return best;
  };
}

/** For each sampled point, the points to which it is the nearest. */
function cellsOf({ geometry, indices, neighbourhoods }: Side): Candidate[][] {
  const cells = indices.map((): number[] => []);
  for (const point of geometry.candidates) cells[neighbourhoods.nearestRow(point)].push(point);
  return cells.map((cell) =>
    cell
      .filter((_, k) => k % Math.ceil(cell.length / MOST_IN_A_CELL) === 0)
      .map((point) => {
        const { rows, weights } = neighbourhoods.of(point);
        return { point, rows, weights, squaredNorm: dot(weights, weights) };
      }),
  );
}
