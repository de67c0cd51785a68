// Delimited text as rows of cells.
import Papa from 'papaparse';
import { FormatError } from '../errors.js';
import type { Source } from '../source.js';
import { Lines } from './lines.js';

export interface Row {
  /** Unquoted and trimmed. */
  cells: string[];
  line: number;
  /** Whether it begins like a comment. */
  commented: boolean;
  afterBlank: boolean;
}

/** In order of preference. A space stands for any run of white space. */
export const DELIMITERS = ['\t', ';', ',', '|', ' '];
/** A spreadsheet's errors (#N/A, #DIV/0!) start like a comment, and are none. */
export const SPREADSHEET_ERROR = /#(?:N\/A|[A-Z/0]+[!?])/;
const COMMENT = new RegExp(`^\\s*(?!${SPREADSHEET_ERROR.source})(#|%|!|//)`);
/** Excel's way to state the delimiter. */
export const DECLARATION = /^"?sep=(.)"?\s*$/i;
const MOST_LINES_IN_A_ROW = 100;
/** The layout of a file is judged from this many rows. */
export const SAMPLE_ROWS = 200;

/** For a regular expression with the u flag. */
export function escapeDelimiter(delimiter: string): string {
  return `\\u{${delimiter.codePointAt(0)!.toString(16)}}`;
}

/** The cells of one row, or nothing while a quote is open. */
function splitCells(text: string, delimiter: string): string[] | undefined {
  const spaced = delimiter === ' ';
  if (!text.includes('"')) return spaced ? text.trim().split(/\s+/) : text.split(delimiter);
  // Papa Parse sees a quote only right after a delimiter, so the spaces between them go first.
  const mark = escapeDelimiter(delimiter);
  const tidy = spaced
    ? text.trim().replace(/("[^"]*")|\s+/g, (_, quoted?: string) => quoted ?? ' ')
    : text.replace(new RegExp(`(^|${mark}) *=?((?:"[^"]*")+)`, 'gu'), '$1$2').replace(/" +$/, '"');
  const { data, errors } = Papa.parse<string[]>(tidy, { delimiter, newline: '\r' });
  if (errors.some(({ code }) => code === 'InvalidQuotes')) return text.split(delimiter);
  return errors.length > 0 ? undefined : data[0];
}

function unclosedQuote({ name }: Source, line: number): FormatError {
  return new FormatError(name, 'a quote is never closed. Close or remove it.', line);
}

/** Two stray quotes make one cell of all the rows between them. */
function joinsWholeRows(text: string, delimiter: string, width: number): boolean {
  return (
    delimiter !== ' ' &&
    width > 1 &&
    text.split('\n').every((line) => line.split(delimiter).length === width)
  );
}

/**
 * The rows that hold anything, but for the lines that `shortcut` says it has dealt with. `split` has
 * the first try at a line.
 */
export function* readRows(
  source: Source,
  delimiter: string,
  shortcut?: (text: string, line: number) => boolean,
  split?: (text: string) => string[] | undefined,
): Generator<Row, void> {
  const lines = new Lines(source);
  let afterBlank = false;
  for (let text = lines.next(); text !== undefined; text = lines.next()) {
    const line = lines.number;
    if (line <= (source.options.skipLines ?? 0) || (line === 1 && DECLARATION.test(text))) continue;
    const commented = COMMENT.test(text);
    if (!commented && shortcut?.(text, line)) continue;
    let cells = split?.(text) ?? splitCells(text, delimiter) ?? (commented ? [text] : undefined);
    while (!cells) {
      const more = lines.next();
      if (more === undefined || lines.number - line > MOST_LINES_IN_A_ROW) {
        throw unclosedQuote(source, line);
      }
      text += `\n${more}`;
      cells = splitCells(text, delimiter);
    }
    if (lines.number > line && joinsWholeRows(text, delimiter, cells.length))
      throw unclosedQuote(source, line);
    for (let i = 0; i < cells.length; i++) cells[i] = cells[i].trim();
    const isBlank = cells.every((cell) => cell === '');
    if (!isBlank) yield { cells, line, commented, afterBlank };
    afterBlank = isBlank;
  }
}

/** The first rows: enough of them that are not comments to judge the file by. */
export function sampleRows(all: Iterable<Row>): Row[] {
  const rows: Row[] = [];
  let uncommented = 0;
  let cells = 0;
  for (const row of all) {
    rows.push(row);
    cells += row.cells.length;
    if (row.commented) continue;
    uncommented++;
    if (uncommented === SAMPLE_ROWS || (uncommented > 10 && cells > 50_000)) break;
  }
  return rows;
}

/** The starts of the first lines that are neither blank nor comments. */
export function sampleLines(source: Source): string[] {
  const lines = new Lines(source);
  const sample: string[] = [];
  for (let text = lines.next(); text !== undefined && sample.length < 40; text = lines.next()) {
    if (lines.number > (source.options.skipLines ?? 0) && text.trim() && !COMMENT.test(text)) {
      sample.push(text.slice(0, 2000));
    }
  }
  return sample;
}

/** The delimiter under which the first lines `fit` best, each from 0 to 1. */
export function findDelimiter(
  source: Source,
  fit: (cells: string[], delimiter: string) => number,
): string {
  if (source.options.delimiter) return source.options.delimiter;
  const declared = DECLARATION.exec(new Lines(source).next() ?? '');
  if (declared) return declared[1];
  const sample = sampleLines(source);
  const scores = DELIMITERS.map((delimiter) =>
    sample.reduce((score, text) => {
      const cells = (splitCells(text, delimiter) ?? []).map((cell) => cell.trim());
      return cells.length > 1 ? score + fit(cells, delimiter) : score;
    }, 0),
  );
  return DELIMITERS[scores.indexOf(Math.max(...scores))];
}

/** The commonest value; of equals, the one that got there first. */
export function commonest(values: number[]): number {
  const counts = new Map<number, number>();
  let best = values[0];
  for (const value of values) {
    counts.set(value, (counts.get(value) ?? 0) + 1);
    if (counts.get(value)! > counts.get(best)!) best = value;
  }
  return best;
}
