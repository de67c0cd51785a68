// Where an edge list has its lengths, if it has any.
import { describeValue } from '../../checks/describe.js';
import { note, type Source } from '../source.js';
import { findStatedColumns, listColumns } from '../tables/column-options.js';
import { headingKey, headingWords } from '../tables/headings.js';
import { isNumber } from '../text/numbers.js';
import type { Row } from '../text/records.js';
import { widthOf, type EdgeLayout } from './edge-rows.js';
import { isDictionary, readDictionary } from './python.js';

const TO_USE = 'If one holds lengths, name it in the option `keepColumns`.';

function isLengthHeading(heading: string): boolean {
  return (
    /^(w|wt|d|edge(weight|length))$/.test(headingKey(heading)) ||
    headingWords(heading).some((word) => /^(weight|len|length|dist|distance|cost)s?\d*$/.test(word))
  );
}

/** The column that is headed like a length; or, with no header, the third if it holds numbers. */
export function findWeightColumn(source: Source, layout: EdgeLayout): number | undefined {
  const { body, ends = [0, 1] } = layout;
  const header = layout.header?.cells;
  const width = Math.max(...(layout.header ? [layout.header] : body).map(widthOf));
  const { dropped, kept } = findStatedColumns(source, header, width);
  const others = Array.from({ length: width }, (_, j) => j).filter(
    (j) => !ends.includes(j) && !dropped.has(j),
  );
  const numeric = others.filter((j) => body.some(({ cells }) => isNumber(cells[j] ?? '')));
  const weight =
    others.find((j) => kept.has(j)) ??
    others.find((j) => isLengthHeading(header?.[j] ?? '')) ??
    numeric.find((j) => j === 2 && ends[1] < 2 && !header?.[j]);
  const unread = others.filter((j) => j !== weight);
  const mayBeSplitNames = !header && layout.delimiter === ' ' && width > 2 && !numeric.includes(2);
  if (mayBeSplitNames && unread.length > 0 && weight === undefined) {
    note(
      source,
      `only the first two words of each line were read. If names hold spaces, save the list with tabs or commas between them.`,
    );
  } else if (unread.length > 0 && weight === undefined) {
    note(
      source,
      `every edge has length 1: column ${listColumns(unread, header)} was left out. ${TO_USE}`,
    );
  } else if (unread.length > 0 && !header) {
    note(
      source,
      `column ${weight! + 1} gives the lengths, and not ${listColumns(unread)}. ${TO_USE}`,
    );
  }
  return weight;
}

/** Of the attributes that hold numbers: `weight`, or else one named like a length. */
export function chooseLengthAttribute(source: Source, keys: string[]): string | undefined {
  const { dropColumns = [], keepColumns = [] } = source.options;
  const allowed = keys.filter((key) => !dropColumns.includes(key));
  const key =
    keys.find((key) => keepColumns.includes(key)) ??
    allowed.find((key) => key === 'weight') ??
    allowed.find(isLengthHeading);
  if (key === undefined && allowed.length > 0) {
    const list = allowed.map(describeValue).join(', ');
    note(source, `the attribute ${list} was left out. ${TO_USE}`);
  }
  return key;
}

/** Reads an edge's length from networkx's attributes. */
export function attributeReader(
  source: Source,
  sample: Row[],
): (cell: string) => string | undefined {
  const attributes = sample
    .map(({ cells }) => cells.at(-1)!)
    .filter((cell) => isDictionary(cell))
    .flatMap((cell) => [...readDictionary(cell)]);
  const keys = [...new Set(attributes.filter(([, value]) => isNumber(value)).map(([key]) => key))];
  const key = chooseLengthAttribute(source, keys);
  if (key === undefined && source.options.dropColumns?.includes('weight')) return () => undefined;
  return (cell) => (cell === '{}' ? undefined : readDictionary(cell).get(key ?? 'weight'));
}
