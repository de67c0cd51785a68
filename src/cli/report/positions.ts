// Where to draw each point of a shape. Positions are flat triples: right, up, and toward the eye.
import { normalRandom, seededRandom } from '../../numeric/random.js';
import { createSpace, uniformWeights } from '../../sweep/space/space.js';
import { layOut } from '../../sweep/transport/layout.js';
import { usablePoints, type Side } from '../matching/sides.js';

const STRESS_ROUNDS = 60;
/** Of the mean distance. Coincident points have no direction in which to part. */
const JITTER = 0.01;

/** The shape's own coordinates, if it has at most three. A solid lies along its longest axis. */
export function ownPositions({ shape, values, total, indices }: Side): Float64Array | undefined {
  const coordinates =
    shape.kind === 'mesh' ? shape.mesh.vertices : shape.kind === 'points' && values;
  if (!coordinates || coordinates.length > 3 * total) return undefined;
  const dimensions = coordinates.length / total;
  const extent = (axis: number): number => {
    const along = indices.map((point) => coordinates[point * dimensions + axis]);
    return Math.max(...along) - Math.min(...along);
  };
  const axes = [0, 1, 2];
  if (dimensions === 3) axes.sort((i, j) => extent(j) - extent(i));
  // An odd permutation of the axes would draw the mirror image.
  const signs = [axes[1] === (axes[0] + 1) % 3 ? 1 : -1, 1, 1];
  return new Float64Array(3 * total).map((_, at) => {
    const axis = axes[at % 3];
    return axis < dimensions
      ? signs[at % 3] * coordinates[Math.floor(at / 3) * dimensions + axis]
      : 0;
  });
}

/**
 * A flat layout that keeps the distances as well as it can. `guide` gives each sampled point a
 * place to start from, so that two matched shapes are drawn alike.
 */
export function laidOutPositions(
  side: Side,
  guide?: (point: number) => Float64Array,
): Float64Array {
  const { indices, neighbourhoods, total } = side;
  const { values: cost } = side.space.cost;
  const size = indices.length;
  const random = seededRandom(0);
  const plane = guide
    ? Float64Array.from(indices.flatMap((point) => [...guide(point).subarray(0, 2)]))
    : layOut(createSpace(cost, uniformWeights(size)), size, 2, random);
  const normal = normalRandom(random);
  const jitter = (JITTER * plane.reduce((sum, x) => sum + Math.abs(x), 0)) / plane.length || 1;
  for (let at = 0; at < plane.length; at++) plane[at] += jitter * normal();
  for (let round = 0; round < STRESS_ROUNDS; round++) lowerStress(plane, cost, size);

  const positions = new Float64Array(3 * total);
  for (const { point } of usablePoints(side)) {
    const { rows, weights } = neighbourhoods.of(point);
    rows.forEach((row, k) => {
      positions[3 * point] += weights[k] * plane[2 * row];
      positions[3 * point + 1] += weights[k] * plane[2 * row + 1];
    });
  }
  indices.forEach((point, row) => positions.set(plane.subarray(2 * row, 2 * row + 2), 3 * point));
  return positions;
}

/** One round of stress majorisation, with the weights 1 / d². */
function lowerStress(plane: Float64Array, cost: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) {
    let x = 0;
    let y = 0;
    let total = 0;
    for (let j = 0; j < size; j++) {
      const distance = cost[i * size + j];
      if (j === i || !(distance > 0)) continue;
      const dx = plane[2 * i] - plane[2 * j];
      const dy = plane[2 * i + 1] - plane[2 * j + 1];
      const stretch = distance / (Math.sqrt(dx * dx + dy * dy) || 1);
      const weight = 1 / (distance * distance);
      x += weight * (plane[2 * j] + stretch * dx);
      y += weight * (plane[2 * j + 1] + stretch * dy);
      total += weight;
    }
    if (total > 0) plane.set([x / total, y / total], 2 * i);
  }
}

export interface Frame {
  width: number;
  height: number;
  margin: number;
}

/** Turned about the vertical, and fitted so that `points` fill the frame. Then y runs downward. */
export function project(
  positions: Float64Array,
  points: number[],
  angle: number,
  { width, height, margin }: Frame,
): Float64Array {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = new Float64Array(positions.length);
  for (let at = 0; at < positions.length; at += 3) {
    turned[at] = cos * positions[at] + sin * positions[at + 2];
    turned[at + 1] = -positions[at + 1];
    turned[at + 2] = cos * positions[at + 2] - sin * positions[at];
  }
  const [across, down] = [0, 1].map((axis) => {
    const low = points.reduce(
      (least, point) => Math.min(least, turned[3 * point + axis]),
      Infinity,
    );
    const high = points.reduce((most, point) => Math.max(most, turned[3 * point + axis]), low);
    return { middle: (low + high) / 2, extent: high - low };
  });
  const scale =
    1 / (Math.max(across.extent / (width - 2 * margin), down.extent / (height - 2 * margin)) || 1);
  const offsets = [width / 2 - scale * across.middle, height / 2 - scale * down.middle, 0];
  return turned.map((value, at) => scale * value + offsets[at % 3]);
}
