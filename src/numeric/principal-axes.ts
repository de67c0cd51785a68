// The directions in which vectors differ most, by subspace iteration on a sample of them.
import { seededRandom } from './random.js';
import { sumRowPairs } from './row-pairs.js';
import { orthonormalize } from './vectors.js';

const SAMPLE_SIZE = 1024;
const ITERATIONS = 4;

/**
 * `count` rows near the principal axes of the rows of `vectors`. However rough, they are orthonormal
 * or zero, so projecting on them never lengthens a distance.
 */
export function principalAxes(vectors: Float32Array, length: number, count: number): Float64Array {
  const random = seededRandom(0);
  const total = vectors.length / length;
  const size = Math.min(total, SAMPLE_SIZE);
  const starts = Array.from({ length: size }, (_, i) => length * Math.floor((i * total) / size));
  const centred = new Float64Array(size * length);
  const transposed = new Float64Array(size * length);
  for (let d = 0; d < length; d++) {
    const mean = starts.reduce((sum, start) => sum + vectors[start + d], 0) / size;
    for (let i = 0; i < size; i++) {
      centred[i * length + d] = transposed[d * size + i] = vectors[starts[i] + d] - mean;
    }
  }
  let axes: Float64Array = new Float64Array(count * length).map(() => random() - 0.5);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    axes = sumRowPairs(sumRowPairs(axes, centred, length, 'product'), transposed, size, 'product');
    orthonormalize(
      Array.from({ length: count }, (_, k) => axes.subarray(k * length, (k + 1) * length)),
    );
  }
  return axes;
}
