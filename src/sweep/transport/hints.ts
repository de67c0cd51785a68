// Checks what users tell Gromov–Wasserstein about the matching: a first plan, and known pairs.
import { entryError } from '../../checks/arrays.js';
import { describeShape, describeValue } from '../../checks/describe.js';
import { checkNumber } from '../../checks/options.js';
import { normalise, readNumbers } from '../space/read-arrays.js';
import type { Matrix } from '../space/read-arrays.js';
import type { Pair } from './couplings.js';

export interface HintOptions {
  /**
   * `[n, m]`: descend from this plan alone, with no search for a start. Its entries are
   * non-negative, and are normalised. Its sums need not be the weights.
   */
  initialPlan?: Matrix;
  /**
   * Pairs `[i, j]` of a point of the first space and a point of the second that are known to match.
   * The plan keeps each pair together, and the search for a start is steered by them.
   */
  landmarks?: readonly (readonly number[])[];
}

export interface Hints {
  /** Row-major, with a total of 1. */
  initialPlan?: Float64Array;
  landmarks?: Pair[];
}

export function readHints(caller: string, options: HintOptions, n: number, m: number): Hints {
  const { initialPlan, landmarks } = options;
  return {
    initialPlan: initialPlan === undefined ? undefined : readPlan(caller, initialPlan, n, m),
    landmarks: landmarks === undefined ? undefined : readLandmarks(caller, landmarks, n, m),
  };
}

function readPlan(caller: string, input: unknown, n: number, m: number): Float64Array {
  const array = readNumbers(caller, 'initialPlan', input, (_, name, shape) => {
    if (shape.length === 2 && shape[0] === n && shape[1] === m) return;
    throw new RangeError(
      `${caller}: ${name} must have the shape [${n}, ${m}], not ${describeShape(shape)}`,
    );
  });
  const plan = new Float64Array(array.values);
  const negative = plan.findIndex((mass) => mass < 0);
  if (negative >= 0) throw entryError(caller, 'initialPlan', array, negative, 'it must be ≥ 0');
  if (!plan.some((mass) => mass > 0)) throw new RangeError(`${caller}: initialPlan is all zeros`);
  return normalise(plan);
}

function readLandmarks(caller: string, input: unknown, n: number, m: number): Pair[] {
  if (!Array.isArray(input)) {
    throw new TypeError(
      `${caller}: landmarks must be an array of pairs [i, j], not ${describeValue(input)}`,
    );
  }
  return Array.from(input, (pair: unknown, k): Pair => {
    const name = `landmarks[${k}]`;
    if (!Array.isArray(pair) || pair.length !== 2) {
      throw new TypeError(`${caller}: ${name} must be a pair [i, j], not ${describeValue(pair)}`);
    }
    const point = (side: number, size: number): number =>
      checkNumber(caller, `${name}[${side}]`, pair[side], { integer: true, min: 0, max: size - 1 });
    return [point(0, n), point(1, m)];
  });
}
