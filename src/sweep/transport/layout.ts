// Coordinates for a space, as the start of a barycenter.
import { normalRandom } from '../../numeric/random.js';
import type { Random } from '../../numeric/random.js';
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { addScaled, dot } from '../../numeric/vectors.js';
import type { Space } from '../space/space.js';

const POWER_ITERATIONS = 40;

/** `count` indices, evenly spaced in the cumulative weights, which sum to 1. */
export function drawByWeight(weights: Float64Array, count: number, random: Random): number[] {
  const offset = random();
  let index = 0;
  let below = 0;
  return Array.from({ length: count }, (_, k) => {
    while (index + 1 < weights.length && below + weights[index] <= (k + offset) / count) {
      below += weights[index++];
    }
    return index;
  });
}

/** Classical scaling of `size` points of the space: the top eigenvectors of its Gram matrix. */
export function layOut(
  space: Space,
  size: number,
  dimensions: number,
  random: Random,
): Float64Array {
  const drawn = drawByWeight(space.weights, size, random);
  // −½ d², where d is the mean of the costs in the two directions.
  const gram = new Float64Array(size * size).map((_, at) => {
    const [i, j] = [drawn[Math.floor(at / size)], drawn[at % size]];
    return (space.cost[i * space.size + j] + space.cost[j * space.size + i]) ** 2 / -8;
  });
  const normal = normalRandom(random);
  const points = new Float64Array(size * dimensions);
  // Staying clear of the constant vector is what centres the Gram matrix.
  const axes: Float64Array[] = [new Float64Array(size).fill(size ** -0.5)];
  for (let d = 0; d < Math.min(dimensions, size - 1); d++) {
    let axis: Float64Array = axes[0].map(normal);
    let length = 0;
    for (let round = 0; round < POWER_ITERATIONS; round++) {
      if (round > 0) axis = sumRowPairs(gram, axis, size, 'product');
      for (const other of axes) addScaled(axis, -dot(axis, other), other);
      length = Math.sqrt(dot(axis, axis));
      axis = axis.map((value) => value / (length || 1));
    }
    axes.push(axis);
    for (let i = 0; i < size; i++) points[i * dimensions + d] = axis[i] * Math.sqrt(length);
  }
  return points;
}
