// The arrays that describe a space, as finite floats. `caller` is the public function called.
import { checkFinite, checkWeights } from '../../checks/arrays.js';
import { describeShape, describeValue } from '../../checks/describe.js';
import { readArray } from '../../checks/read-array.js';
import type { FlatArray, ShapeCheck, TensorLike } from '../../checks/read-array.js';
import type { FloatArray } from './matrices.js';
import { uniformWeights } from './space.js';

/** @inline */
export type Vector = ArrayLike<number> | TensorLike;

/**
 * Rows of numbers, the numbers in row-major order with their shape, or a tensor.
 *
 * @inline
 */
export type Matrix = readonly ArrayLike<number>[] | FlatArray | TensorLike;

/** Finite numbers, whose shape `checkShape` sees before any is read. Float arrays are not copied. */
export function readNumbers(
  caller: string,
  name: string,
  input: unknown,
  checkShape: ShapeCheck,
): FlatArray<FloatArray> {
  const array = readArray(caller, name, input, checkShape);
  checkFinite(caller, name, array);
  return array;
}

/** `size` weights that sum to 1; uniform if there are none. */
export function readWeights(
  caller: string,
  name: string,
  input: unknown,
  size: number,
): Float64Array {
  if (input === undefined) return uniformWeights(size);
  const array = readNumbers(caller, name, input, (_, __, shape) => {
    if (shape.length !== 1 || shape[0] !== size) {
      throw new RangeError(
        `${caller}: ${name} must have the shape [${size}], not ${describeShape(shape)}`,
      );
    }
  });
  checkWeights(caller, name, array);
  return normalise(Float64Array.from(array.values));
}

export function normalise(weights: Float64Array): Float64Array {
  // Dividing by the largest first keeps the total from overflowing.
  const largest = weights.reduce((max, weight) => Math.max(max, weight));
  const total = weights.reduce((sum, weight) => sum + weight / largest, 0);
  return weights.map((weight) => weight / largest / total);
}

/** The entries of an array argument by their names, such as `spaces[2]`. */
export function nameEntries(caller: string, name: string, list: unknown): Record<string, unknown> {
  if (!Array.isArray(list)) {
    throw new TypeError(`${caller}: ${name} must be an array, not ${describeValue(list)}`);
  }
  return Object.fromEntries(Array.from(list, (entry, i) => [`${name}[${i}]`, entry]));
}
