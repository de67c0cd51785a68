// Checks of single values. `caller` is always the public function that the user called.
import { describeValue } from './describe.js';

/** The fewest insertions, deletions and substitutions that turn one word into the other. */
function editDistance(from: string, to: string): number {
  let row = [...Array(to.length + 1).keys()];
  for (const letter of from) {
    const above = row;
    row = [above[0] + 1];
    for (let j = 0; j < to.length; j++) {
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(letter !== to[j])));
    }
  }
  return row[to.length];
}

function closest(word: string, known: readonly string[]): string {
  return known.toSorted((a, b) => editDistance(word, a) - editDistance(word, b))[0];
}

/** Refuses anything but a plain object whose keys are all known. */
export function checkOptions<Options extends object>(
  caller: string,
  options: Options,
  known: readonly (keyof Options & string)[],
): void {
  if (Object.prototype.toString.call(options) !== '[object Object]' || 'dataId' in options) {
    throw new TypeError(`${caller}: options must be a plain object, not ${describeValue(options)}`);
  }
  for (const key of Object.keys(options)) {
    if (!(known as readonly string[]).includes(key)) {
      throw new TypeError(
        `${caller}: unknown option '${key}'. Did you mean '${closest(key, known)}'?`,
      );
    }
  }
}

export interface NumberRange {
  integer?: boolean;
  /** Inclusive bounds. */
  min?: number;
  max?: number;
  /** Exclusive bounds. */
  above?: number;
  below?: number;
}

/** Returns `value` if it is a finite number in the range. */
export function checkNumber(
  caller: string,
  name: string,
  value: unknown,
  { integer = false, min, max, above, below }: NumberRange = {},
): number {
  if (
    typeof value === 'number' &&
    (integer ? Number.isInteger(value) : Number.isFinite(value)) &&
    value >= (min ?? -Infinity) &&
    value <= (max ?? Infinity) &&
    value > (above ?? -Infinity) &&
    value < (below ?? Infinity)
  ) {
    return value;
  }
  const bounds = Object.entries({ '≥': min, '>': above, '≤': max, '<': below })
    .filter(([, bound]) => bound !== undefined)
    .map(([sign, bound]) => ` ${sign} ${bound}`);
  const wanted = (integer ? 'an integer' : 'a finite number') + bounds.join(' and');
  const Failure = typeof value === 'number' ? RangeError : TypeError;
  throw new Failure(`${caller}: ${name} must be ${wanted}, not ${describeValue(value)}`);
}

/** Returns `value` if it is one of the choices. */
export function checkChoice<Choice>(
  caller: string,
  name: string,
  value: unknown,
  choices: readonly Choice[],
): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  const wanted = choices.map(describeValue).join(' or ');
  throw new TypeError(`${caller}: ${name} must be ${wanted}, not ${describeValue(value)}`);
}

export function checkBoolean(caller: string, name: string, value: unknown): boolean {
  return checkChoice(caller, name, value, [true, false]);
}
