// The fast way through a line of numbers. It gives what `parseNumber` gives, or gives up.
import { isMissing, type DecimalMark } from './numbers.js';

const [ZERO, MINUS, PLUS, LOWER_E, UPPER_E] = Array.from('0-+eE', (c) => c.charCodeAt(0));
/** Those that are exact doubles. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** The upper 26 bits of x (Veltkamp's split). */
function upperHalf(x: number): number {
  const scaled = 134217729 * x;
  return scaled - (scaled - x);
}

/** What rounding lost in a · b (Dekker's product). */
function productError(a: number, b: number): number {
  const a1 = upperHalf(a);
  const b1 = upperHalf(b);
  return a1 * b1 - a * b + a1 * (b - b1) + (a - a1) * b1 + (a - a1) * (b - b1);
}

/**
 * (head · shift + tail) / divisor, correctly rounded, or NaN if it is too near a tie to tell. Python
 * writes 17 digits or more, and `Number` is slow on those.
 */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const q = (head * shift) / divisor;
  const lost = productError(head, shift) - productError(q, divisor);
  const correction = (head * shift - q * divisor + lost + tail) / divisor;
  const above = q + (correction + q * 1e-25);
  return above === q + (correction - q * 1e-25) ? above : NaN;
}

/**
 * Fills `output` from the cells that start at `text[start]`, and tells whether they were just that
 * many, and all plain. Until the file's `decimal` mark is known, only whole numbers are plain.
 */
export function scanNumbers(
  text: string,
  start: number,
  delimiter: string,
  decimal: DecimalMark | undefined,
  output: Float64Array,
): boolean {
  const separator = delimiter.charCodeAt(0);
  const mark = decimal && decimal !== delimiter ? decimal.charCodeAt(0) : -1;
  const codeAt = (at: number): number => (at < text.length ? text.charCodeAt(at) : separator);
  let at = start;
  for (let k = 0; k < output.length; k++, at++) {
    if (at > text.length) return false;
    const from = at;
    const sign = codeAt(at) === MINUS ? (at++, -1) : 1;

    // The digits are head · shift + tail, where head takes the first 15.
    let head = 0;
    let shift = 1;
    let tail = 0;
    let digits = 0;
    let point = -1;
    for (; ; at++) {
      const digit = codeAt(at) - ZERO;
      if (digit >= 0 && digit <= 9) {
        digits++;
        if (head < 1e14) head = head * 10 + digit;
        else {
          tail = tail * 10 + digit;
          shift *= 10;
        }
      } else if (digit + ZERO === mark && point < 0) point = digits;
      else break;
    }
    let decimals = point < 0 ? 0 : digits - point;
    if (digits > 0 && (codeAt(at) === LOWER_E || codeAt(at) === UPPER_E)) {
      const exponentSign = codeAt(++at) === MINUS ? -1 : 1;
      if (exponentSign < 0 || codeAt(at) === PLUS) at++;
      let exponent = NaN;
      for (; codeAt(at) >= ZERO && codeAt(at) <= ZERO + 9; at++) {
        exponent = (exponent || 0) * 10 + codeAt(at) - ZERO;
      }
      if (Number.isNaN(exponent)) return false;
      decimals -= exponentSign * exponent;
    }

    if (digits === 0 || codeAt(at) !== separator) {
      while (codeAt(at) !== separator) at++;
      if (!isMissing(text.slice(from, at)) || (at === from && delimiter === ' ')) return false;
      output[k] = NaN;
      continue;
    }
    let value = NaN;
    if (decimals >= 0 && decimals < POWERS_OF_TEN.length && shift < 1e10) {
      const divisor = POWERS_OF_TEN[decimals];
      // The quotient of two exact doubles is correctly rounded.
      value = shift === 1 ? head / divisor : longQuotient(head, shift, tail, divisor);
    }
    output[k] = Number.isNaN(value) ? Number(text.slice(from, at).replace(',', '.')) : sign * value;
  }
  return at > text.length;
}
