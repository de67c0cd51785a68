// The fast way through a line of numbers. It gives what `parseNumber` gives, or gives up.
import { isMissing, type DecimalMark } from './numbers.js';

const SPACE = 32;
const QUOTE = 34;
const PLUS = 43;
const MINUS = 45;
const ZERO = 48;
const UPPER_E = 69;
const LOWER_E = 101;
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
  // With a delimiter after the last cell too, no loop has to look out for the end.
  const line = text + delimiter;
  let at = start;
  for (let k = 0; k < output.length; k++, at++) {
    while (at < text.length && line.charCodeAt(at) === SPACE) at++;
    if (at > text.length) return false;
    const isQuoted = line.charCodeAt(at) === QUOTE;
    if (isQuoted) at++;
    const from = at;
    const sign = line.charCodeAt(at) === MINUS ? -1 : 1;
    if (sign < 0) at++;

    // The digits are head · shift + tail, where head takes the first 15.
    let head = 0;
    let shift = 1;
    let tail = 0;
    let point = -1;
    let code = line.charCodeAt(at);
    const first = at;
    for (; ; code = line.charCodeAt(++at)) {
      if (code >= ZERO && code <= ZERO + 9) {
        if (head < 1e14) head = head * 10 + (code - ZERO);
        else {
          tail = tail * 10 + (code - ZERO);
          shift *= 10;
        }
      } else if (code === mark && point < 0) point = at;
      else break;
    }
    const hasDigits = at - first > (point < 0 ? 0 : 1);
    let decimals = point < 0 ? 0 : at - point - 1;
    if (hasDigits && (code === LOWER_E || code === UPPER_E)) {
      code = line.charCodeAt(++at);
      const exponentSign = code === MINUS ? -1 : 1;
      if (code === MINUS || code === PLUS) code = line.charCodeAt(++at);
      let exponent = NaN;
      for (; code >= ZERO && code <= ZERO + 9; code = line.charCodeAt(++at)) {
        exponent = (exponent || 0) * 10 + (code - ZERO);
      }
      if (Number.isNaN(exponent)) return false;
      decimals -= exponentSign * exponent;
    }

    if (!hasDigits) {
      at = line.indexOf(delimiter, from);
      const isEmptyWord = at === from && separator === SPACE;
      if (isQuoted || isEmptyWord || !isMissing(line.slice(from, at))) return false;
      output[k] = NaN;
      continue;
    }
    let value = NaN;
    if (decimals >= 0 && decimals < POWERS_OF_TEN.length && shift < 1e10) {
      const divisor = POWERS_OF_TEN[decimals];
      // The quotient of two exact doubles is correctly rounded.
      value = shift === 1 ? head / divisor : longQuotient(head, shift, tail, divisor);
    }
    output[k] = Number.isNaN(value) ? Number(line.slice(from, at).replace(',', '.')) : sign * value;
    if (isQuoted && line.charCodeAt(at++) !== QUOTE) return false;
    if (line.charCodeAt(at) !== separator) return false;
  }
  return at > text.length;
}
