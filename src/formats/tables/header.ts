// Which row of a delimited table is its header.
import { FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { isNumber, isText } from '../text/numbers.js';
import type { Row } from '../text/records.js';
import { isWhole } from './annotation.js';
import { isIdHeading, NAME_HEADING } from './headings.js';

const countFilled = ({ cells }: Row): number => cells.filter((cell) => cell !== '').length;
export const isMostly = (cells: string[], test: (cell: string) => boolean): boolean =>
  2 * cells.filter(test).length > cells.length;

/** Whether a row has a number beside its name, or is one number. */
export function hasNumbers({ cells }: Row): boolean {
  return cells.some((cell, i) => (i > 0 || cells.length === 1) && isNumber(cell));
}

/** Whether a first row that holds numbers is a header all the same: years, doses, patient codes. */
function isNumericHeader(source: Source, first: Row, body: Row[]): boolean {
  const [corner, ...labels] = first.cells.filter((cell, i) => i === 0 || cell !== '');
  if (corner === '') {
    // Not a missing value, if what is below it and beside it could be names.
    const names = body.map(({ cells }) => cells[0]);
    return (
      isMostly(names, isText) ||
      ([...labels, ...names].every(isWhole) && new Set(names).size === names.length)
    );
  }
  const stem = (name: string): string => name.replace(/\d+/g, '0');
  const hasSiblings = body.some(({ cells }) => stem(cells[0]) === stem(corner));
  if (isText(corner) && !hasSiblings && (NAME_HEADING.test(corner) || isIdHeading(corner)))
    return true;
  if (!labels.every(isWhole) || labels.length < 2) return false;
  const rising = labels.every((cell, i) => i === 0 || +cell > +labels[i - 1]);
  const doubtful = isText(corner)
    ? !hasSiblings && rising && (labels.length > 3 || +labels[0] > 1000)
    : // pandas numbers its columns from 0; so does the first row of the distances along a path.
      labels.length > 2 &&
      first.cells.every((cell, i) => cell === String(i)) &&
      body[0]?.cells[1] !== '0';
  if (!doubtful) return false;
  throw new FormatError(
    source.name,
    `this row (${first.cells.slice(0, 4).join(', ')}, …) could be column names or data. ` +
      'Say which with the option `header`.',
    first.line,
  );
}

/** Whether the first column could be R's row names, which are words or whole numbers. */
function startsWithNames(body: Row[]): boolean {
  return (
    body.every(({ cells: [cell] }) => isWhole(cell) || !isNumber(cell)) ||
    isMostly(
      body.map(({ cells }) => cells[0]),
      isText,
    )
  );
}

/** The header among the rows above `start`, which is the first that holds numbers. */
function findWordsAbove(rows: Row[], start: number, width: number): Row | undefined {
  // One cell over two columns may be R's header.
  const isTitleWidth =
    width > 2 || !startsWithNames(rows.slice(start).filter((row) => !row.commented));
  const isTitle = (row: Row, i: number): boolean =>
    (countFilled(row) === 1 &&
      row.cells[0] !== '' &&
      width > 1 &&
      (isTitleWidth || i + 1 < start)) ||
    (i + 1 < start && rows[i + 1].afterBlank && countFilled(rows[i + 1]) >= countFilled(row));
  const candidates = rows.slice(0, start).filter((row, i) => !row.commented && !isTitle(row, i));
  return (
    candidates.find((row) => row.cells.length === width && countFilled(row) >= width - 1) ??
    candidates.find((row) => countFilled(row) >= width - 1 && countFilled(row) <= width) ??
    candidates.at(-1)
  );
}

/** A row of words under titles that hold numbers themselves, such as a date. */
function findWordsBelow(rows: Row[], width: number): Row | undefined {
  const isFull = (row: Row): boolean =>
    countFilled(row) === width && !row.cells.slice(1).some(isText);
  const top = rows.slice(0, rows.findIndex(isFull) + 1).filter((row) => !row.commented);
  const words = top.at(-2);
  return words && width > 2 && !hasNumbers(words) && words.cells.filter(isText).length >= width - 1
    ? words
    : undefined;
}

/** Splits the rows into the header, if any, and the data, passing over titles and comments. */
export function findHeader(
  source: Source,
  rows: Row[],
  width: number,
): { header?: Row; body: Row[] } {
  const { header: stated } = source.options;
  const isData = (row: Row): boolean =>
    !row.commented && hasNumbers(row) && 2 * row.cells.length > width;
  const start = Math.max(rows.findIndex(isData), 0);
  const from = (index: number): Row[] => rows.slice(index).filter((row) => !row.commented);
  if (stated === false) return { body: from(start) };
  const words = findWordsAbove(rows, start, width) ?? findWordsBelow(rows, width);
  if (words) return { header: words, body: from(rows.indexOf(words) + 1) };

  const [first, ...body] = from(start);
  const below = (j: number): string[] => body.map(({ cells }) => cells[j] ?? '');
  const overNumbers = first.cells.filter((_, j) => j > 0 && below(j).some(isNumber));
  // R leaves out the cell over the row names.
  const isShort = first.cells.length === width - 1 && !isText(first.cells[0]);
  if (stated || isMostly(overNumbers, isText) || (isShort && isMostly(below(0), isText))) {
    return { header: first, body };
  }
  // QIIME and numpy.savetxt write the header as a comment. So does CloudCompare, above a count.
  const isCount = rows[start - 1]?.cells.length === 1 && isWhole(rows[start - 1].cells[0]);
  const last = rows[start - (isCount ? 2 : 1)];
  if (last?.commented) {
    const cells = [last.cells[0].replace(/^(\/\/|\W)\s*/, ''), ...last.cells.slice(1)];
    if (cells.length === width + 1 && cells[0] === '') cells.shift();
    if (cells.length === width && width > 1)
      return { header: { ...last, cells }, body: from(start) };
  }
  return isNumericHeader(source, first, body) ? { header: first, body } : { body: from(start) };
}

/** The header's cells, one over each column. */
export function alignHeader(source: Source, header: Row, body: Row[], width: number): string[] {
  const cells = [...header.cells];
  while (cells.length > width && cells.at(-1) === '') cells.pop();
  if (cells.length === width) return cells;
  if (cells.length === width - 1) {
    if (body.every((row) => !row.cells[width - 1])) return [...cells, ''];
    // R's header, unless it has a cell for the row names after all.
    const couldBeTitle = cells.length === 1 && body.every((row) => isWhole(row.cells[0]));
    const isOverNames = /^(id|gene|feature|name)$/i.test(cells[0]);
    const isBehindCounter = body.every(
      (row) => isWhole(row.cells[0]) && !isNumber(row.cells[1] ?? ''),
    );
    if (startsWithNames(body) && !couldBeTitle && (!isOverNames || isBehindCounter))
      return ['', ...cells];
  }
  throw new FormatError(
    source.name,
    `the header has ${cells.length} cells, but the rows below it have ${width}. Give each ` +
      'column one name. Only if this line is a title, pass over it with the option `skipLines`.',
    header.line,
  );
}
