// Where the header, the row names and the numbers of a delimited table are.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import { isNumber, isText } from '../text/numbers.js';
import { commonest, findDelimiter, sampleRows, type Row } from '../text/records.js';
import { alignHeader, findHeader, hasNumbers, isMostly, NAME_HEADING } from './header.js';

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

function findTableDelimiter(source: Source): string {
  return findDelimiter(source, (cells, delimiter) => {
    const share = cells.slice(1).filter((cell) => !isText(cell)).length / (cells.length - 1);
    // Names hold spaces, so spaces count only where they explain the whole line.
    return delimiter === ' ' ? Math.floor(share) : share;
  });
}

export function findLayout(source: Source): Layout {
  const delimiter = findTableDelimiter(source);
  const rows = sampleRows(source, delimiter);
  const numeric = rows.filter((row) => !row.commented && hasNumbers(row));
  if (numeric.length === 0) {
    throw new FormatError(
      source.name,
      'no rows of numbers were found. A table has numbers set apart by commas, tabs, semicolons ' +
        'or spaces; for anything else, set the option `delimiter`.',
    );
  }
  const width = findWidth(rows, numeric);
  const { header: headerRow, body } = findHeader(source, rows, width);
  if (body.length === 0) throw new FormatError(source.name, 'there are no rows below the header.');
  const header = headerRow && alignHeader(source, headerRow, body, width);
  const firstLine = headerRow ? headerRow.line + 1 : body[0].line;
  const title = rows.find((row) => !row.commented && row.line < (headerRow ?? body[0]).line);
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
    (isMostly(column(used[0]), isText) ||
      (header !== undefined && used.length > 1 && NAME_HEADING.test(header[used[0]])));
  const isCounting =
    body.length > 3 && column(0).every((cell, i, [first]) => cell === String(+first + i));
  if (!hasNames && isCounting && source.options.rowNames === undefined) {
    note(
      source,
      'the first column was read as data. If it numbers the rows, set the option `rowNames`.',
    );
  }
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
