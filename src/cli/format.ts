// Numbers and counts for people to read.
import { describeValue } from '../checks/describe.js';
import { formatCount } from '../formats/errors.js';

export type Cell = string | number | undefined;

/** Four significant digits, or all the digits before the point. */
export function formatNumber(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e12 || (size < 1e-4 && size > 0)) return value.toExponential(3);
  return size >= 1000 || Number.isInteger(value)
    ? formatCount(Math.round(value))
    : value.toPrecision(4);
}

/** Two decimals, or two significant digits where that would read as 0.00. */
export function formatRatio(ratio: number): string {
  return ratio < 0.1 ? ratio.toPrecision(2) : ratio.toFixed(2);
}

export function formatCell(cell: Cell): string {
  return typeof cell === 'number' ? formatNumber(cell) : (cell ?? '–');
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** The first few names, as in `'a', 'b', 'c', …`. */
export function examples(names: readonly string[]): string {
  return [...names.slice(0, 3).map(describeValue), ...(names.length > 3 ? ['…'] : [])].join(', ');
}
