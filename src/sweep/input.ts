// Checks what users pass as spaces and as options. `caller` is the public function they called.
import { checkFinite, checkWeights, flatten, isList, nestedShape } from '../checks/arrays.js';
import type { FlatArray } from '../checks/arrays.js';
import { describeShape, describeValue } from '../checks/describe.js';
import { checkBoolean, checkNumber } from '../checks/options.js';
import type { FloatArray } from './matrices.js';
import { createSpace, ranked, uniformWeights } from './space.js';
import type { Space } from './space.js';

/** The most points in a space. Its float64 cost matrix then takes 2 GiB. */
export const MAX_POINTS = 16384;

/** Rows of numbers, or the numbers in row-major order with their shape. */
export type Matrix = readonly ArrayLike<number>[] | FlatArray;

/** What `prepare` returns. It can be posted to a worker. */
export interface PreparedSpace {
  readonly kind: 'tfjs-ot/space';
  readonly size: number;
  readonly robust: boolean;
}

/** A square cost matrix, alone or with a weight for each point. */
export type SpaceInput = Matrix | { cost: Matrix; weights?: ArrayLike<number> } | PreparedSpace;

export interface RobustOptions {
  /** Replace each cost by its rank in its matrix. By default, only if a space was so prepared. */
  robust?: boolean;
}

export interface PowerOptions {
  /** The exponent of the distance between two rows: an integer, 1 by default. */
  p?: number;
}

export function has<Key extends string>(value: unknown, key: Key): value is Record<Key, unknown> {
  return typeof value === 'object' && value !== null && !isList(value) && key in value;
}

export function isPrepared(input: unknown): input is Space {
  return has(input, 'kind') && input.kind === 'tfjs-ot/space';
}

export function checkPower(caller: string, p: unknown = 1): number {
  return checkNumber(caller, 'p', p, { integer: true, min: 1 });
}

export function checkSize(caller: string, name: string, size: number): void {
  if (size > MAX_POINTS) {
    throw new RangeError(
      `${caller}: ${name} has ${size} points, but the limit is ${MAX_POINTS}. ` +
        'Take a sample, as the size option of the spaces functions does.',
    );
  }
}

export function checkSquare(caller: string, name: string, shape: readonly number[]): void {
  if (shape.length !== 2 || shape[0] !== shape[1] || shape[0] === 0) {
    throw new RangeError(
      `${caller}: ${name} must be a square matrix of costs, but its shape is ` +
        `${describeShape(shape)}. For coordinates, use spaces.fromPoints.`,
    );
  }
  checkSize(caller, name, shape[0]);
}

/** Finite numbers, whose shape `checkShape` sees before any is read. Typed arrays are not copied. */
export function readNumbers(
  caller: string,
  name: string,
  input: unknown,
  checkShape: (caller: string, name: string, shape: readonly number[]) => void,
): FlatArray<FloatArray> {
  if (has(input, 'dataId')) {
    throw new TypeError(`${caller}: ${name} must be plain arrays here: pass await tensor.array()`);
  }
  let array: FlatArray<FloatArray>;
  if (isList(input)) {
    checkShape(caller, name, nestedShape(input));
    array = flatten(caller, name, input);
  } else if (has(input, 'shape') && has(input, 'values') && isList(input.values)) {
    const { values, shape } = input as FlatArray;
    checkShape(caller, name, shape);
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

export function normalise(weights: Float64Array): Float64Array {
  // Dividing by the largest first keeps the total from overflowing.
  const largest = weights.reduce((max, weight) => Math.max(max, weight));
  const total = weights.reduce((sum, weight) => sum + weight / largest, 0);
  return weights.map((weight) => weight / largest / total);
}

function readSpace(caller: string, name: string, input: unknown): Space {
  if (isPrepared(input)) return input;
  const wrapped = has(input, 'cost');
  if (wrapped && 'weight' in input) {
    throw new TypeError(`${caller}: ${name} has the key 'weight'. Did you mean 'weights'?`);
  }
  const { cost, weights } = (wrapped ? input : { cost: input }) as Record<string, unknown>;
  const { values, shape } = readNumbers(caller, wrapped ? `${name}.cost` : name, cost, checkSquare);
  return createSpace(values, readWeights(caller, `${name}.weights`, weights, shape[0]));
}

/** Spaces by their argument names: all as they are, or all ranked. */
export function readSpaces(
  caller: string,
  inputs: Record<string, unknown>,
  robust: boolean | undefined,
): Space[] {
  if (robust !== undefined) checkBoolean(caller, 'robust', robust);
  const names = Object.keys(inputs);
  const spaces = names.map((name) => readSpace(caller, name, inputs[name]));
  const rankedAt = spaces.findIndex((space) => space.robust);
  if (robust === false && rankedAt >= 0) {
    throw new RangeError(
      `${caller}: robust is false, but ${names[rankedAt]} was prepared as robust`,
    );
  }
  return robust || rankedAt >= 0 ? spaces.map(ranked) : spaces;
}

/** The entries of an array argument by their names, such as `spaces[2]`. */
export function nameEntries(caller: string, name: string, list: unknown): Record<string, unknown> {
  if (!Array.isArray(list)) {
    throw new TypeError(`${caller}: ${name} must be an array, not ${describeValue(list)}`);
  }
  return Object.fromEntries(Array.from(list, (entry, i) => [`${name}[${i}]`, entry]));
}

/** Finite costs can still overflow once they are raised to a power. */
export function checkResult(caller: string, result: number): number {
  if (Number.isFinite(result)) return result;
  throw new RangeError(`${caller}: the result overflows. Scale the costs down, or use robust.`);
}
