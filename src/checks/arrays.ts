// Checks of the values in arrays. `caller` is always the public function that the user called.
import { describeEntry } from './describe.js';
import type { FlatArray } from './read-array.js';

/** The error for one bad entry: "caller: x[2, 5] is NaN, but <rule>". */
export function entryError(
  caller: string,
  name: string,
  { values, shape }: FlatArray,
  index: number,
  rule: string,
): RangeError {
  const shown = Number(values[index].toPrecision(7));
  return new RangeError(`${caller}: ${describeEntry(name, index, shape)} is ${shown}, but ${rule}`);
}

export function checkFinite(caller: string, name: string, array: FlatArray): void {
  const { values } = array;
  for (let i = 0; i < values.length; i++) {
    if (values[i] - values[i] !== 0) throw entryError(caller, name, array, i, 'it must be finite');
  }
}

/** Finite, non-negative, and not all zero in any slice along `axis`. */
export function checkWeights(
  caller: string,
  name: string,
  array: FlatArray,
  axis: number = array.shape.length - 1,
): void {
  checkFinite(caller, name, array);
  forEachSlice(array, axis, (start, stride, length) => {
    let total = 0;
    for (let k = 0, i = start; k < length; k++, i += stride) {
      const weight = array.values[i];
      if (weight < 0) throw entryError(caller, name, array, i, 'weights cannot be negative');
      total += weight;
    }
    if (total === 0) {
      throw entryError(caller, name, array, start, 'so is every weight beside it: all are zero');
    }
  });
}

/** Finite and never decreasing along `axis`. */
export function checkIncreasing(
  caller: string,
  name: string,
  array: FlatArray,
  axis: number = array.shape.length - 1,
): void {
  checkFinite(caller, name, array);
  const { values } = array;
  forEachSlice(array, axis, (start, stride, length) => {
    for (let k = 1, i = start + stride; k < length; k++, i += stride) {
      if (values[i] < values[i - stride]) {
        const previous = Number(values[i - stride].toPrecision(7));
        const rule = `the one before it is ${previous}: ${name} must be in increasing order`;
        throw entryError(caller, name, array, i, rule);
      }
    }
  });
}

function forEachSlice(
  { values, shape }: FlatArray,
  axis: number,
  visit: (start: number, stride: number, length: number) => void,
): void {
  const length = shape[axis] ?? 1;
  const stride = shape.slice(axis + 1).reduce((size, side) => size * side, 1);
  for (let block = 0; block < values.length; block += length * stride) {
    for (let offset = 0; offset < stride; offset++) visit(block + offset, stride, length);
  }
}
