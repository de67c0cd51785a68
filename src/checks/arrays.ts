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

/** Says something of an entry, by its flat index. */
export type EntryTest = (index: number) => boolean;

/** A decrease under this share of the largest value is what a few float32 roundings can cause. */
const ROUNDING = 1e-6;

export function checkFinite(
  caller: string,
  name: string,
  array: FlatArray,
  isIgnored?: EntryTest,
  rule = 'it must be finite',
): void {
  const { values } = array;
  for (let i = 0; i < values.length; i++) {
    // Only NaN and the infinities are not 0 away from themselves.
    if (values[i] - values[i] !== 0 && !isIgnored?.(i))
      throw entryError(caller, name, array, i, rule);
  }
}

export function checkNonNegative(
  caller: string,
  name: string,
  array: FlatArray,
  isIgnored?: EntryTest,
): void {
  checkFinite(caller, name, array, isIgnored);
  const { values } = array;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < 0 && !isIgnored?.(i))
      throw entryError(caller, name, array, i, 'weights cannot be negative');
  }
}

/** Finite, non-negative, and not all zero in any slice along `axis`. */
export function checkWeights(
  caller: string,
  name: string,
  array: FlatArray,
  axis: number = array.shape.length - 1,
): void {
  checkNonNegative(caller, name, array);
  forEachSlice(array, axis, (start, stride, length) => {
    let total = 0;
    for (let k = 0; k < length; k++) total += array.values[start + k * stride];
    if (total === 0) {
      throw entryError(caller, name, array, start, 'so is every weight beside it: all are zero');
    }
  });
}

/** Finite and never decreasing along `axis`, but for rounding. */
export function checkIncreasing(
  caller: string,
  name: string,
  array: FlatArray,
  axis: number = array.shape.length - 1,
): void {
  checkFinite(caller, name, array);
  const { values } = array;
  forEachSlice(array, axis, (start, stride, length) => {
    const last = values[start + (length - 1) * stride];
    const slack = ROUNDING * Math.max(Math.abs(values[start]), Math.abs(last));
    let highest = values[start];
    for (let k = 1, i = start + stride; k < length; k++, i += stride) {
      highest = Math.max(highest, values[i]);
      if (values[i] < highest - slack) {
        const previous = Number(highest.toPrecision(7));
        const rule = `one before it is ${previous}: ${name} must be in increasing order`;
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
