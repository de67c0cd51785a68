// The one reader of users' arrays and tensors. `caller` is the public function that they called.
import { describeEntry, describeShape, describeValue } from './describe.js';

export type NestedNumbers = number | ArrayLike<number> | readonly NestedNumbers[];

/**
 * Numbers in row-major order.
 *
 * @inline
 */
export interface FlatArray<Values extends ArrayLike<number> = ArrayLike<number>> {
  values: Values;
  shape: readonly number[];
}

/** As much of a tf.js tensor as it takes to read one without importing tf.js. */
export interface TensorLike {
  shape: number[];
  dtype: string;
  isDisposed: boolean;
  dataSync(): ArrayLike<number>;
}

/** Throws if an argument cannot have this shape. */
export type ShapeCheck = (caller: string, name: string, shape: readonly number[]) => void;

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

export function has<Key extends string>(value: unknown, key: Key): value is Record<Key, unknown> {
  return typeof value === 'object' && value !== null && !isList(value) && key in value;
}

function isTensor(value: unknown): value is TensorLike & { data(): Promise<ArrayLike<number>> } {
  return has(value, 'shape') && has(value, 'dataSync');
}

export function sizeOf(shape: readonly number[]): number {
  return shape.reduce((size, side) => size * side, 1);
}

export function sameShape(left: readonly number[], right: readonly number[]): boolean {
  return left.length === right.length && left.every((side, axis) => side === right[axis]);
}

/**
 * Reads a number, nested arrays, `{ values, shape }` or a tensor. `checkShape` sees the shape before
 * any value is read. Values that are already in one array of floats are not copied.
 */
export function readArray(
  caller: string,
  name: string,
  input: unknown,
  checkShape?: ShapeCheck,
): FlatArray<Float32Array | Float64Array> {
  if (typeof input === 'number' || isList(input)) {
    const shape = nestedShape(input);
    checkShape?.(caller, name, shape);
    return { values: flatten(caller, name, input, shape), shape };
  }
  if (!isTensor(input) && !isFlatArray(input)) {
    throw new TypeError(
      `${caller}: ${name} must be a tensor or an array of numbers, not ${describeValue(input)}`,
    );
  }
  const { shape } = input;
  checkShape?.(caller, name, shape);
  const values = isTensor(input) ? readTensor(caller, name, input) : input.values;
  if (values.length !== sizeOf(shape)) {
    throw new RangeError(
      `${caller}: ${name} has ${values.length} values, but its shape is ${describeShape(shape)}`,
    );
  }
  if (values instanceof Float32Array || values instanceof Float64Array) return { values, shape };
  const floats = new Float64Array(values.length);
  for (let i = 0; i < floats.length; i++) {
    if (typeof values[i] !== 'number') throw wrongEntry(caller, name, values[i], i, shape);
    floats[i] = values[i];
  }
  return { values: floats, shape };
}

/** A tensor as `{ values, shape }`, read without blocking. Anything else is returned as it is. */
export async function download(caller: string, name: string, input: unknown): Promise<unknown> {
  if (!isTensor(input)) return input;
  checkTensor(caller, name, input);
  return { values: await input.data(), shape: input.shape };
}

export function checkTensor(caller: string, name: string, tensor: TensorLike): void {
  if (tensor.isDisposed) throw new TypeError(`${caller}: ${name} is a disposed tensor`);
  if (tensor.dtype === 'string' || tensor.dtype === 'complex64') {
    throw new TypeError(`${caller}: ${name} must hold real numbers, not ${tensor.dtype}`);
  }
}

export function readTensor(caller: string, name: string, tensor: TensorLike): ArrayLike<number> {
  checkTensor(caller, name, tensor);
  try {
    return tensor.dataSync();
  } catch (cause) {
    throw new Error(
      `${caller} reads ${name} on the CPU, and this backend cannot hand it over synchronously. ` +
        'Pass await tensor.array() instead. To take gradients, first await ' +
        "tf.setBackend('cpu') and make the tensors there.",
      { cause },
    );
  }
}

function isFlatArray(value: unknown): value is FlatArray {
  if (!has(value, 'shape') || !has(value, 'values')) return false;
  return Array.isArray(value.shape) && (isList(value.values) || has(value.values, 'length'));
}

/** The shape that nested arrays have if they are rectangular. Reads only their first entries. */
function nestedShape(data: unknown): number[] {
  const shape: number[] = [];
  for (let level = data; isList(level); level = level[0]) shape.push(level.length);
  return shape;
}

/** Copies nested arrays into one flat array, refusing ragged rows and anything but numbers. */
function flatten(caller: string, name: string, data: unknown, shape: number[]): Float64Array {
  if (typeof data === 'number') return Float64Array.of(data);
  const values = new Float64Array(sizeOf(shape));
  const copy = (row: unknown, depth: number, index: number): void => {
    if (!isList(row) || row.length !== shape[depth]) {
      const wanted = `an array of ${shape[depth]} entries`;
      throw wrongEntry(caller, name, row, index, shape.slice(0, depth), wanted);
    }
    for (let i = 0, at = index * row.length; i < row.length; i++, at++) {
      const entry = row[i];
      if (depth + 1 < shape.length) copy(entry, depth + 1, at);
      else if (typeof entry === 'number') values[at] = entry;
      else throw wrongEntry(caller, name, entry, at, shape);
    }
  };
  copy(data, 0, 0);
  return values;
}

function wrongEntry(
  caller: string,
  name: string,
  entry: unknown,
  index: number,
  shape: readonly number[],
  wanted = 'a number',
): TypeError {
  const found = isList(entry) ? `an array of ${entry.length}` : describeValue(entry);
  const place = describeEntry(name, index, shape);
  return new TypeError(`${caller}: ${place} must be ${wanted}, not ${found}`);
}
