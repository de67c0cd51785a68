import type { Numbers } from '../../numeric/line/transport.js';

/**
 * Splits `x` into `values`, with 0 for NaN, and `present`, with 0 for NaN and 1 otherwise. Returns
 * `present` as weights for a transport, or undefined, for equal weights, if all of `x` is missing.
 */
export function separateMissing(
  x: Numbers,
  values: Numbers,
  present: Numbers,
): Numbers | undefined {
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    values[i] = x[i] || 0;
    present[i] = Number.isNaN(x[i]) ? 0 : 1;
    count += present[i];
  }
  return count > 0 ? present : undefined;
}
