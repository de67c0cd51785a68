export function dot(left: Float64Array, right: Float64Array): number {
  let total = 0;
  for (let i = 0; i < left.length; i++) total += left[i] * right[i];
  return total;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** target += factor · step */
export function addScaled(target: Float64Array, factor: number, step: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * step[i];
}

/** Σ |left − right| */
export function absoluteDifference(left: Float64Array, right: Float64Array): number {
  let total = 0;
  for (let i = 0; i < left.length; i++) total += Math.abs(left[i] - right[i]);
  return total;
}

/** Of a vector that the others span, no more than this share is left after rounding. */
const NEGLIGIBLE = 1e-12;

/** Gram–Schmidt, twice over for its rounding. A vector that the earlier ones span becomes zero. */
export function orthonormalize(vectors: Float64Array[]): void {
  for (const [k, vector] of vectors.entries()) {
    const before = Math.sqrt(dot(vector, vector));
    for (let round = 0; round < 2; round++) {
      for (let l = 0; l < k; l++) addScaled(vector, -dot(vectors[l], vector), vectors[l]);
    }
    const length = Math.sqrt(dot(vector, vector));
    const scale = length > NEGLIGIBLE * before ? 1 / length : 0;
    for (let i = 0; i < vector.length; i++) vector[i] *= scale;
  }
}

export function largestMagnitude(values: ArrayLike<number>): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  return largest;
}
