// What networkx writes: Python's tuples for nodes, and its dictionaries for attributes.

/**
 * Splits at each `delimiter` that is outside brackets, and outside strings if the whole text
 * `isLiteral`. Nothing if the brackets do not match.
 */
export function splitOutsideBrackets(
  text: string,
  delimiter: string,
  isLiteral = false,
): string[] | undefined {
  const cells: string[] = [];
  let start = 0;
  let depth = 0;
  let quote = '';
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (quote) {
      if (character === '\\') at++;
      else if (character === quote) quote = '';
    } else if ('([{'.includes(character)) depth++;
    else if (')]}'.includes(character)) depth--;
    // A name outside brackets is written bare, so its apostrophe opens nothing.
    else if ((isLiteral || depth > 0) && (character === "'" || character === '"'))
      quote = character;
    else if (
      depth === 0 &&
      (character === delimiter || (delimiter === ' ' && character === '\t'))
    ) {
      cells.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  cells.push(text.slice(start).trim());
  if (depth !== 0) return undefined;
  return delimiter === ' ' ? cells.filter((cell) => cell !== '') : cells;
}

export function isDictionary(cell = ''): boolean {
  return /^\{(\s*|\s*['"\d].*:.*)\}$/s.test(cell);
}

/** The number in a value such as np.float64(0.5), Decimal('0.5') or Fraction(1, 2). */
function unwrap(value: string): string {
  const fraction = /^Fraction\((-?\d+), (\d+)\)$/.exec(value);
  if (fraction) return String(Number(fraction[1]) / Number(fraction[2]));
  const inner = /^[\w.]+\(([^,]*)(, \w+=.*)?\)$/.exec(value)?.[1] ?? value;
  return inner.replace(/^(['"])(.*)\1$/, '$2');
}

/** A dictionary's values as text, by their keys. Those that are None are passed over. */
export function readDictionary(cell: string): Map<string, string> {
  const entries = new Map<string, string>();
  for (const entry of splitOutsideBrackets(cell.slice(1, -1), ',', true) ?? []) {
    const [, , key, value] = /^(['"])(.*?)\1:\s*(.*)$/s.exec(entry) ?? [];
    if (key !== undefined && value !== 'None') entries.set(key, unwrap(value));
  }
  return entries;
}
