// The fast way through a table: most lines need not be split into cells.
import type { DecimalMark } from '../text/numbers.js';
import { escapeDelimiter } from '../text/records.js';
import { scanNumbers } from '../text/scan.js';
import type { Layout } from './layout.js';
import { nameOfRow } from './row-names.js';

/** Fills `output` and returns the row's name, or gives up on a line that is not plain. */
type Scanner = (
  text: string,
  decimal: DecimalMark | undefined,
  output: Float64Array,
) => string | undefined;

/** The line without its last `count` cells, unless a quote makes those hard to count. */
function withoutLastCells(text: string, delimiter: string, count: number): string | undefined {
  let end = text.length;
  for (let k = 0; k < count && end > 0; k++) {
    while (delimiter === ' ' && text[end - 1] === ' ') end--;
    end = text.lastIndexOf(delimiter, end - 1);
  }
  if (end <= 0 || text.includes('"', end)) return undefined;
  return delimiter === ' ' ? text.slice(0, end).trimEnd() : text.slice(0, end);
}

/** Nothing if the names come after the numbers. */
export function plainLineScanner(layout: Layout): Scanner | undefined {
  const { delimiter, width, naming, numberColumns } = layout;
  const before = numberColumns[0];
  const after = width - 1 - numberColumns.at(-1)!;
  const captured = 1 + Math.max(...naming.columns, naming.spare ?? -1);
  if (captured > before) return undefined;
  const mark = escapeDelimiter(delimiter);
  const bare = delimiter === ' ' ? '[^"\\s]+' : `[^"${mark}]*`;
  const names = `(?:"([^"]*)"|(${bare}))${mark}`.repeat(captured);
  const leadPattern = new RegExp(
    `^${names}(?:(?:"[^"]*"|${bare})${mark}){${before - captured}}`,
    'u',
  );
  const cells = new Array<string>(captured);
  // Where columns between the numbers are left out, all are scanned and the wanted ones copied.
  const span = width - before - after;
  const scanned = span > numberColumns.length ? new Float64Array(span) : undefined;

  return (line, decimal, output) => {
    const text = after > 0 ? withoutLastCells(line, delimiter, after) : line;
    const lead = text !== undefined && leadPattern.exec(text);
    if (!lead || !scanNumbers(text, lead[0].length, delimiter, decimal, scanned ?? output)) return;
    if (scanned)
      for (let k = 0; k < output.length; k++) output[k] = scanned[numberColumns[k] - before];
    if (Number.isNaN(output[0]) && output.every(Number.isNaN)) return;
    for (let j = 0; j < captured; j++) cells[j] = (lead[2 * j + 1] ?? lead[2 * j + 2]).trim();
    return nameOfRow(naming, cells);
  };
}
