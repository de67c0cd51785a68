import { normalRandom, seededRandom } from './random.js';
import { orthonormalize } from './vectors.js';

/** Making a block orthogonal costs its size times as much as drawing it. */
const MAX_BLOCK = 16;

/**
 * Unit vectors, row-major, each uniform on the sphere. They come in orthogonal blocks, which lowers
 * the variance of a mean over them and adds no bias.
 */
export function randomDirections(count: number, dimensions: number, seed: number): Float32Array {
  const normal = normalRandom(seededRandom(seed));
  const directions = new Float32Array(count * dimensions);
  const blockSize = Math.min(dimensions, MAX_BLOCK);
  for (let first = 0; first < count; first += blockSize) {
    const block = Array.from({ length: Math.min(blockSize, count - first) }, () =>
      new Float64Array(dimensions).map(normal),
    );
    orthonormalize(block);
    block.forEach((direction, k) => directions.set(direction, (first + k) * dimensions));
  }
  return directions;
}
