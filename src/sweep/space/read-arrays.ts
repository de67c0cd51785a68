// Reads users' arrays and tensors into typed arrays. `caller` is the public function they called.
import { checkFinite, checkWeights, flatten, isList, nestedShape } from '../../checks/arrays.js';
import type { FlatArray } from '../../checks/arrays.js';
import { describeShape, describeValue } from '../../checks/describe.js';
import type { FloatArray } from './matrices.js';
import { uniformWeights } from './space.js';

/** As much of a tf.js tensor as it takes to read one without importing tf.js. */
export interface TensorLike {
  shape: number[];
  dtype: string;
  isDisposed: boolean;
  dataSync(): ArrayLike<number>;
}

export type Vector = ArrayLike<number> | TensorLike;

/** Rows of numbers, the numbers in row-major order with their shape, or a tensor. */
export type Matrix = readonly ArrayLike<number>[] | FlatArray | TensorLike;

export function has<Key extends string>(value: unknown, key: Key): value is Record<Key, unknown> {
  return typeof value === 'object' && value !== null && !isList(value) && key in value;
}

export function readTensor(caller: string, name: string, tensor: TensorLike): ArrayLike<number> {
  if (tensor.isDisposed) throw new TypeError(`${caller}: ${name} is a disposed tensor`);
  if (tensor.dtype === 'string' || tensor.dtype === 'complex64') {
    throw new TypeError(`${caller}: ${name} must hold real numbers, not ${tensor.dtype}`);
  }
  try {
    return tensor.dataSync();
  } catch (cause) {
    throw new Error(
      `${caller} runs on the CPU, and this backend cannot hand over ${name} synchronously. ` +
        'Pass await tensor.array() instead. To take gradients, first await ' +
        "tf.setBackend('cpu') and make the tensors there.",
      { cause },
    );
  }
}

/** Finite numbers, whose shape `checkShape` sees before any is read. Float arrays are not copied. */
export function readNumbers(
  caller: string,
  name: string,
  input: unknown,
  checkShape: (caller: string, name: string, shape: readonly number[]) => void,
): FlatArray<FloatArray> {
  let array: FlatArray<FloatArray>;
  if (isList(input)) {
    checkShape(caller, name, nestedShape(input));
    array = flatten(caller, name, input);
  } else if (has(input, 'shape') && (has(input, 'values') || has(input, 'dataSync'))) {
    const source = input as FlatArray | TensorLike;
    const { shape } = source;
    checkShape(caller, name, shape);
    const values = 'values' in source ? source.values : readTensor(caller, name, source);
    if (values.length !== shape.reduce((size, side) => size * side, 1)) {
      throw new RangeError(
        `${caller}: ${name} has ${values.length} values, but its shape is ${describeShape(shape)}`,
      );
    }
    const isFloat = values instanceof Float32Array || values instanceof Float64Array;
    array = isFloat ? { values, shape } : { ...flatten(caller, name, values), shape };
  } else {
    throw new TypeError(`${caller}: ${name} must be an array, not ${describeValue(input)}`);
  }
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

function normalise(weights: Float64Array): Float64Array {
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
