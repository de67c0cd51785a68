// Checks what users pass as spaces and as options. `caller` is the public function they called.
import { describeShape } from '../../checks/describe.js';
import { checkBoolean, checkNumber } from '../../checks/options.js';
import { readNumbers, readWeights } from './read-arrays.js';
import { has } from '../../checks/read-array.js';
import type { Matrix, Vector } from './read-arrays.js';
import { createSpace, ranked } from './space.js';
import type { Space } from './space.js';

/** The most points in a space. Its float64 cost matrix then takes 2 GiB. */
export const MAX_POINTS = 16384;

/** What `prepare` returns. It can be posted to a worker. */
export interface PreparedSpace {
  readonly kind: 'tfjs-ot/space';
  readonly size: number;
  readonly robust: boolean;
}

/** A square cost matrix, alone or with a weight for each point and the costs' absolute error. */
export type SpaceInput =
  Matrix | { cost: Matrix; weights?: Vector; rounding?: number } | PreparedSpace;

/** @inline */
export interface RobustOptions {
  /** Replace each cost by its rank in its matrix. By default, only if a space was so prepared. */
  robust?: boolean;
}

/** @inline */
export interface PowerOptions {
  /** The exponent of the distance between two rows: an integer, 1 by default. */
  p?: number;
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

function checkSquare(caller: string, name: string, shape: readonly number[]): void {
  if (shape.length !== 2 || shape[0] !== shape[1] || shape[0] === 0) {
    throw new RangeError(
      `${caller}: ${name} must be a square matrix of costs, but its shape is ` +
        `${describeShape(shape)}. For coordinates, use spaces.fromPoints.`,
    );
  }
  checkSize(caller, name, shape[0]);
}

/** The cost and the weights of a space, whichever way it was written. */
export function partsOf(input: unknown): { cost: unknown; weights?: unknown; rounding?: unknown } {
  return has(input, 'cost') ? input : { cost: input };
}

function readSpace(caller: string, name: string, input: unknown): Space {
  if (isPrepared(input)) return input;
  const wrapped = has(input, 'cost');
  if (wrapped && 'weight' in input) {
    throw new TypeError(`${caller}: ${name} has the key 'weight'. Did you mean 'weights'?`);
  }
  const { cost, weights, rounding = 0 } = partsOf(input);
  const { values, shape } = readNumbers(caller, wrapped ? `${name}.cost` : name, cost, checkSquare);
  return createSpace(
    values,
    readWeights(caller, `${name}.weights`, weights, shape[0]),
    checkNumber(caller, `${name}.rounding`, rounding, { min: 0 }),
  );
}

/** Spaces by their argument names: all as they are, or all ranked. */
export function readSpaces(
  caller: string,
  inputs: Record<string, unknown>,
  robust: boolean | undefined,
): Space[] {
  const { spaces, areRanked } = readSpacesUnranked(caller, inputs, robust);
  return areRanked ? spaces.map(ranked) : spaces;
}

/** The spaces as they were given, and whether they are to be compared by their ranks. */
export function readSpacesUnranked(
  caller: string,
  inputs: Record<string, unknown>,
  robust: boolean | undefined,
): { spaces: Space[]; areRanked: boolean } {
  if (robust !== undefined) checkBoolean(caller, 'robust', robust);
  const names = Object.keys(inputs);
  const spaces = names.map((name) => readSpace(caller, name, inputs[name]));
  const rankedAt = spaces.findIndex((space) => space.robust);
  if (robust === false && rankedAt >= 0) {
    throw new RangeError(
      `${caller}: robust is false, but ${names[rankedAt]} was prepared as robust`,
    );
  }
  return { spaces, areRanked: robust || rankedAt >= 0 };
}

/** Finite costs can still overflow once they are raised to a power. */
export function checkResult(caller: string, result: number): number {
  if (Number.isFinite(result)) return result;
  throw new RangeError(`${caller}: the result overflows. Scale the costs down, or use robust.`);
}
