// Where the header, the row names and the numbers of a delimited table are.
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import { isText } from '../text/numbers.js';
import { commonest, findDelimiter, readRows, sampleRows, type Row } from '../text/records.js';
import { chooseColumns, type Columns } from './columns.js';
import { SCAN_EXTENSIONS } from './coordinates.js';
import { alignHeader, findHeader, hasNumbers } from './header.js';

export interface Layout extends Columns {
  delimiter: string;
  /** The line on which the data starts. */
  firstLine: number;
  /** Cells in a row. */
  width: number;
  hasHeader: boolean;
}

function findTableDelimiter(source: Source): string {
  return findDelimiter(source, (cells, delimiter) => {
    const share = cells.slice(1).filter((cell) => !isText(cell)).length / (cells.length - 1);
    // Names hold spaces, so spaces count only where they explain the whole line.
    return delimiter === ' ' ? Math.floor(share) : share;
  });
}

/** A scan may give its number of points on a line above them. */
export function isPointCount({ extension }: Source, { cells }: Row): boolean {
  return SCAN_EXTENSIONS.test(extension) && /^\d+$/.test(cells.join(' ').trim());
}

export function findLayout(source: Source, isPoints = false): Layout {
  const delimiter = findTableDelimiter(source);
  const rows = sampleRows(readRows(source, delimiter));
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
  const firstLine = headerRow && !headerRow.commented ? headerRow.line + 1 : body[0].line;
  const title = rows.find((row) => !row.commented && row.line < (headerRow ?? body[0]).line);
  if (title && !isPointCount(source, title))
    note(source, `line ${title.line} was taken for a title, and passed over.`);

  const top = { header, rows: body.map(({ cells }) => cells), width };
  const columns = chooseColumns(source, top, isPoints);
  const isKnown = columns.header.some(Boolean);
  if (!header && !isKnown && source.options.header === undefined) {
    note(source, 'no header was found. If the first row is one, set the option `header`.');
  }
  return { delimiter, firstLine, width, hasHeader: header !== undefined, ...columns };
}

/** The commonest length of a row. In a tie, the header's length decides, then the longer. */
function findWidth(rows: Row[], numeric: Row[]): number {
  const lengths = numeric.map(({ cells }) => cells.length).sort((a, b) => b - a);
  const above = rows[rows.indexOf(numeric[0]) - 1]?.cells.length;
  const count = (length: number): number => lengths.filter((other) => other === length).length;
  const usual = commonest(lengths);
  return count(above) === count(usual) ? above : usual;
}
