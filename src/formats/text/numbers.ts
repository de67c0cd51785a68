// Numbers as people and spreadsheets write them.

export type DecimalMark = '.' | ',';

const ZERO = '0'.charCodeAt(0);
const MISSING = /^(|na|[+-]?nan|n\/a|#n\/a|<na>|null|none)$/i;
const INFINITE = /^[+-]?inf(inity)?$/i;
const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** Thousands set apart, for each decimal mark. */
const GROUPED = {
  '.': /^[+-]?[1-9]\d{0,2}([,\s'’]\d{3})+(?=\.|$)/,
  ',': /^[+-]?[1-9]\d{0,2}([.\s'’]\d{3})+(?=,|$)/,
};

export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** The value of a trimmed cell: NaN if it is missing, undefined if it is not a number. */
export function parseNumber(cell: string, decimal: DecimalMark): number | undefined {
  if (decimal === '.' || !cell.includes('.')) {
    const value = Number(decimal === '.' ? cell : cell.replace(',', '.'));
    // Number also takes '', 0x1F, 0o17 and 0b11.
    const hasBasePrefix = cell.charCodeAt(0) === ZERO && /^0[xob]/i.test(cell);
    if (!Number.isNaN(value) && cell !== '' && !hasBasePrefix) return value;
  }
  if (isMissing(cell)) return NaN;
  // A typeset minus sign, and Fortran's D for the exponent.
  let text = cell.replace('−', '-').replace(/(?<=[\d.])d(?=[+-]\d)/i, 'e');
  if (INFINITE.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  text = text.replace(GROUPED[decimal], (digits) => digits.replace(/[^\d+-]/g, ''));
  if (decimal === ',') text = text.includes('.') ? '' : text.replace(',', '.');
  return PLAIN.test(text) ? Number(text) : undefined;
}

/** Whether a cell is a number under either decimal mark. A missing value is not. */
export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, '.') ?? parseNumber(cell, ',') ?? NaN);
}

/** Whether a cell is neither a number nor a missing value. */
export function isText(cell: string): boolean {
  return !isNumber(cell) && !isMissing(cell);
}

/** The decimal mark that a cell proves, 'either' if it reads two ways (1,234), or nothing. */
export function decimalEvidence(cell: string): DecimalMark | 'either' | undefined {
  if (!cell.includes('.') && !cell.includes(',')) return undefined;
  const point = parseNumber(cell, '.');
  const comma = parseNumber(cell, ',');
  if (point === undefined) return comma === undefined ? undefined : ',';
  return comma === undefined ? '.' : 'either';
}
