// Which columns name the rows of a table.
import { isMissing, isText } from '../text/numbers.js';
import { findLocus, isCounting, isWhole, isWords, type Excerpt } from './annotation.js';
import { isMostly } from './header.js';
import { COUNTER, headingKey, isIdHeading, NAME_HEADING } from './headings.js';

export interface Naming {
  /** One column; or a chromosome, a start and perhaps an end; or none. */
  columns: number[];
  /** The ids that stand in where a name is blank. */
  spare?: number;
}

export function nameOfRow({ columns, spare }: Naming, cells: readonly string[]): string {
  if (columns.length === 0) return '';
  const name = cells[columns[0]] ?? '';
  if (columns.length === 1)
    return spare !== undefined && isMissing(name) ? (cells[spare] ?? '') : name;
  return `${name}:${columns
    .slice(1)
    .map((j) => cells[j])
    .join('-')}`;
}

const countDistinct = (cells: string[]): number => new Set(cells).size;
const isNameHeading = (heading: string): boolean =>
  heading !== '' && (NAME_HEADING.test(heading) || isIdHeading(heading));

/** A column that tells the rows apart. Under a heading such as 'gene', a few names may repeat. */
function findDistinctNames({ header, cells }: Excerpt, columns: number[]): number | undefined {
  const isHeadedNames = (j: number): boolean =>
    isNameHeading(header[j]) &&
    !COUNTER.test(headingKey(header[j])) &&
    (isIdHeading(header[j]) || isMostly(cells[j], isText)) &&
    2 * countDistinct(cells[j]) > cells[j].length;
  const isDistinctWords = (j: number): boolean =>
    isWords(cells[j]) && countDistinct(cells[j]) === cells[j].length;
  const headed = columns.filter(isHeadedNames);
  return (
    headed.find((j) => isMostly(cells[j], isText)) ?? headed[0] ?? columns.find(isDistinctWords)
  );
}

/** Whether a column only numbers the rows. A filtered data frame keeps its old numbers. */
function isCounter({ header, cells }: Excerpt, j: number, hasHeader: boolean): boolean {
  const key = headingKey(header[j]);
  if (COUNTER.test(key) || /^(X|\.\.\.1)$/.test(header[j]) || (hasHeader && key === '')) {
    return isMostly(cells[j], (cell) => cell !== '' && Number.isInteger(Number(cell)));
  }
  return /^(|id|n|no|nr|num|number)$/.test(key) && isCounting(cells[j]);
}

/** Whether the first column holds numbers that count or name the rows. */
export function isIndex(excerpt: Excerpt, hasHeader: boolean): boolean {
  if (isMostly(excerpt.cells[0], isText)) return false;
  return isCounter(excerpt, 0, hasHeader) || (hasHeader && NAME_HEADING.test(excerpt.header[0]));
}

/** `columns` are those that may be used. `isStated` says that the `first` of the table holds names. */
export function findNaming(
  excerpt: Excerpt,
  columns: number[],
  { first, isStated, hasHeader }: { first: number; isStated: boolean; hasHeader: boolean },
): Naming {
  const { header, cells } = excerpt;
  const rest = columns.filter((j) => j !== first);
  const named = (j: number | undefined): Naming => ({ columns: j === undefined ? [] : [j] });
  const locus = findLocus(excerpt);
  const isLocusNamed = locus.length > 1 && (locus.length > 2 || !cells[locus[0]].every(isWhole));
  const byLocus = (candidates: number[]): Naming => {
    const j = findDistinctNames(
      excerpt,
      candidates.filter((k) => /name$|id$/i.test(header[k])),
    );
    const isDistinct = j !== undefined && countDistinct(cells[j]) === cells[j].length;
    return isDistinct && isWords(cells[j]) ? named(j) : { columns: locus };
  };

  if (!columns.includes(first)) return named(findDistinctNames(excerpt, rest));
  // The first column of a table of regions tells only their chromosome.
  if (first === locus[0] && isLocusNamed) return byLocus(rest);
  if (isStated) return named(first);
  // mothur's shared file.
  if (header.slice(0, 3).map(headingKey).join() === 'label,group,numotus') return named(1);
  if (isCounter(excerpt, first, hasHeader)) {
    if (rest[0] === locus[0] && isLocusNamed) return byLocus(rest);
    const better = findDistinctNames(excerpt, rest);
    if (better !== undefined) return named(better);
  }
  const isHeadedSo =
    hasHeader && header.length > 1 && (!header[first] || isNameHeading(header[first]));
  if (!isHeadedSo && !isMostly(cells[first], isText))
    return named(findDistinctNames(excerpt, rest));
  return { columns: [first], spare: isIdHeading(header[rest[0]] ?? '') ? rest[0] : undefined };
}
