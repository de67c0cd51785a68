// Where the header, the row names and the numbers of a delimited table are.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import { isNumber, isText } from '../text/numbers.js';
import { commonest, findDelimiter, sampleRows, type Row } from '../text/records.js';

export interface Layout {
  delimiter: string;
  /** The line on which the data starts. */
  firstLine: number;
  /** Cells in a row. */
  width: number;
  /** The header's cell over each column. */
  header?: string[];
  nameColumn?: number;
  numberColumns: number[];
}

/** What people write over a column of names. */
const NAME_HEADING =
  /^$|(^|[\W_])(id|name|index|key|label|feature|gene|symbol|probe|entrez|sample|barcode|patient|subject|node|row|rowname|geneid|id_ref|unnamed: 0)s?$/i;

const isWhole = (cell: string): boolean => /^\d+$/.test(cell);
const filled = ({ cells }: Row): number => cells.filter((cell) => cell !== '').length;
const most = (cells: string[], test: (cell: string) => boolean): boolean =>
  2 * cells.filter(test).length > cells.length;

/** Whether a row has a number beside its name, or is one number. */
function hasNumbers({ cells }: Row): boolean {
  return cells.some((cell, i) => (i > 0 || cells.length === 1) && isNumber(cell));
}

function findTableDelimiter(source: Source): string {
  return findDelimiter(source, (cells, delimiter) => {
    const share = cells.slice(1).filter((cell) => !isText(cell)).length / (cells.length - 1);
    // Names hold spaces, so spaces count only where they explain the whole line.
    return delimiter === ' ' ? Math.floor(share) : share;
  });
}

/** Whether a first row that holds numbers is a header all the same: years, doses, patient codes. */
function isNumericHeader(source: Source, first: Row, body: Row[]): boolean {
  const [corner, ...labels] = first.cells.filter((cell, i) => i === 0 || cell !== '');
  if (corner === '') {
    // Not a missing value, if what is below it and beside it could be names.
    const names = body.map(({ cells }) => cells[0]);
    return (
      most(names, isText) ||
      ([...labels, ...names].every(isWhole) && new Set(names).size === names.length)
    );
  }
  const stem = (name: string): string => name.replace(/\d+/g, '0');
  const hasSiblings = body.some(({ cells }) => stem(cells[0]) === stem(corner));
  if (isText(corner) && !hasSiblings && NAME_HEADING.test(corner)) return true;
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

/** Splits the rows into the header, if any, and the data, passing over titles and comments. */
function findHeader(source: Source, rows: Row[], width: number): [Row | undefined, Row[]] {
  const { header: stated } = source.options;
  const isData = (row: Row): boolean =>
    !row.marked && hasNumbers(row) && 2 * row.cells.length > width;
  const start = Math.max(rows.findIndex(isData), 0);
  const from = (index: number): Row[] => rows.slice(index).filter((row) => !row.marked);
  if (stated === false) return [undefined, from(start)];

  const above = rows.slice(0, start);
  const titled = (row: Row, i: number): boolean =>
    (filled(row) === 1 && row.cells[0] !== '' && width > 1 && (width > 2 || i + 1 < start)) ||
    (i + 1 < start && rows[i + 1].afterBlank && filled(rows[i + 1]) >= filled(row));
  const candidates = above.filter((row, i) => !row.marked && !titled(row, i));
  const named =
    candidates.find((row) => row.cells.length === width && filled(row) >= width - 1) ??
    candidates.find((row) => filled(row) >= width - 1 && filled(row) <= width) ??
    candidates.at(-1);
  if (named) return [named, from(rows.indexOf(named) + 1)];

  const [first, ...body] = from(start);
  const below = (j: number): string[] => body.map(({ cells }) => cells[j] ?? '');
  const overNumbers = first.cells.filter((_, j) => j > 0 && below(j).some(isNumber));
  // R leaves out the cell over the row names.
  const isShort = first.cells.length === width - 1 && !isText(first.cells[0]);
  if (stated || most(overNumbers, isText) || (isShort && most(below(0), isText))) {
    return [first, body];
  }
  // QIIME and numpy.savetxt write the header as a comment.
  const last = above.at(-1);
  if (last?.marked) {
    const cells = [last.cells[0].replace(/^\W\s*/, ''), ...last.cells.slice(1)];
    if (cells.length === width + 1 && cells[0] === '') cells.shift();
    if (cells.length === width && width > 1) return [{ ...last, cells }, from(start)];
  }
  return isNumericHeader(source, first, body) ? [first, body] : [undefined, from(start)];
}

/** The header's cells, one over each column. */
function alignHeader(source: Source, header: Row, body: Row[], width: number): string[] {
  const cells = [...header.cells];
  while (cells.length > width && cells.at(-1) === '') cells.pop();
  if (cells.length === width) return cells;
  if (cells.length === width - 1) {
    // Either every row ends in a delimiter, or this is R's header.
    return body.every((row) => !row.cells[width - 1]) ? [...cells, ''] : ['', ...cells];
  }
  throw new FormatError(
    source.name,
    `the header has ${cells.length} cells, but the rows below it have ${width}. Give each ` +
      'column one name, or pass over a title with the option `skipLines`.',
    header.line,
  );
}

export function findLayout(source: Source): Layout {
  const delimiter = findTableDelimiter(source);
  const rows = sampleRows(source, delimiter);
  const numeric = rows.filter((row) => !row.marked && hasNumbers(row));
  if (numeric.length === 0) {
    throw new FormatError(
      source.name,
      'no rows of numbers were found. A table has numbers set apart by commas, tabs, semicolons ' +
        'or spaces; for anything else, set the option `delimiter`.',
    );
  }
  const width = findWidth(rows, numeric);
  const [headerRow, body] = findHeader(source, rows, width);
  if (body.length === 0) throw new FormatError(source.name, 'there are no rows below the header.');
  const header = headerRow && alignHeader(source, headerRow, body, width);
  const firstLine = headerRow ? headerRow.line + 1 : body[0].line;
  const title = rows.find((row) => !row.marked && row.line < (headerRow ?? body[0]).line);
  if (title) note(source, `line ${title.line} was taken for a title, and passed over.`);
  if (!header && source.options.header === undefined) {
    note(source, 'no header was found. If the first row is one, set the option `header`.');
  }

  const column = (j: number): string[] => body.map(({ cells }) => cells[j] ?? '');
  const used = Array.from({ length: width }, (_, j) => j).filter(
    (j) => header?.[j] || column(j).some((cell) => cell !== ''),
  );
  const hasNames =
    source.options.rowNames ??
    (most(column(used[0]), isText) ||
      (header !== undefined && used.length > 1 && NAME_HEADING.test(header[used[0]])));
  const nameColumn = hasNames ? used.shift() : undefined;

  // A column of words, such as a description, is not a column of numbers with a mistake in it.
  const isWords = (j: number): boolean =>
    !column(j).some(isNumber) &&
    column(j).filter((cell) => /^\p{L}/u.test(cell) && isText(cell)).length > 1;
  const words = new Set(used.filter(isWords));
  if (words.size > 0) {
    const names = [...words].map((j) => (header?.[j] ? describeValue(header[j]) : j + 1));
    note(source, `columns of text were left out: ${names.join(', ')}.`);
  }
  const numberColumns = used.filter((j) => !words.has(j));
  return { delimiter, firstLine, width, header, nameColumn, numberColumns };
}

/** The commonest length of a row. In a tie, the header's length decides, then the longer. */
function findWidth(rows: Row[], numeric: Row[]): number {
  const lengths = numeric.map(({ cells }) => cells.length).sort((a, b) => b - a);
  const above = rows[rows.indexOf(numeric[0]) - 1]?.cells.length;
  const count = (length: number): number => lengths.filter((other) => other === length).length;
  const usual = commonest(lengths);
  return count(above) === count(usual) ? above : usual;
}
