// Which columns of numbers describe a row, and so are not its data.
import { isNumber, isText } from '../text/numbers.js';
import * as headings from './headings.js';

/** The top of a table, by which its columns are judged. */
export interface Excerpt {
  /** The heading of each column, or '' for none. */
  header: string[];
  /** The first cells of each column. */
  cells: string[][];
}

export const isWhole = (cell: string): boolean => /^\d+$/.test(cell);

/** Whether cells go up by one from 0 or 1. */
export function isCounting(cells: string[]): boolean {
  const start = Number(cells[0]) === 0 ? 0 : 1;
  return cells.length > 1 && cells.every((cell, i) => cell !== '' && Number(cell) === start + i);
}

/** The columns that place a row on a genome: a chromosome, then a start and an end or a position. */
export function findLocus({ header, cells }: Excerpt): number[] {
  const keys = header.map(headings.headingKey);
  const [chromosome, start, end, position] = [
    headings.CHROMOSOME,
    headings.START,
    headings.END,
    headings.POSITION,
  ].map((pattern) => keys.findIndex((key) => pattern.test(key)));
  const present = (columns: number[]): number[] => columns.filter((j) => j >= 0);
  if (chromosome >= 0) return present([chromosome, start >= 0 ? start : position, end]);
  const isInterval = start >= 0 && end >= 0 && [...cells[start], ...cells[end]].every(isWhole);
  return isInterval ? [start, end] : [];
}

function isSumOf(total: string[], parts: string[][]): boolean {
  return total.every((cell, i) => {
    const sum = parts.reduce((sum, cells) => sum + (Number(cells[i]) || 0), 0);
    return Math.abs(Number(cell) - sum) <= 1e-3 * Math.abs(sum);
  });
}

/** Those of `columns` that hold ids, positions, lengths, totals and the like. */
export function findAnnotation(excerpt: Excerpt, columns: number[], isPoints: boolean): number[] {
  const { header, cells } = excerpt;
  const keys = header.map(headings.headingKey);
  const keySet = new Set(keys);
  const locus = findLocus(excerpt);
  const isOnlyUnheaded =
    header.filter((heading) => heading === '').length === 1 && header.length > 2 && !locus.length;
  const isOfGenes = keys.some((key) => /^(gene|transcript|targetid|efflength|effective)/.test(key));
  const hasDimensions = keys.some((key) => headings.DIMENSION.test(key));
  const isAnnotation = (j: number): boolean => {
    const key = keys[j];
    if (locus.includes(j) || (locus.length > 1 && headings.BESIDE_POSITIONS.test(key))) return true;
    if (headings.LENGTH.test(key)) {
      return isOfGenes || (!isPoints && !hasDimensions && cells[j].every(isWhole));
    }
    if (headings.isIdHeading(header[j]) || headings.COUNTER.test(key)) {
      return cells[j].every((cell) => !isNumber(cell) || Number.isInteger(Number(cell)));
    }
    if (header[j] === '') return isOnlyUnheaded && isCounting(cells[j]);
    // R heads a counter that it reads back X, and readr heads it ...1.
    if (/^(X(\.\d)?|\.\.\.1)$/.test(header[j])) return !isPoints && j < 3 && isCounting(cells[j]);
    if (key === 'rank' && keySet.has('taxid')) return true;
    // Bracken's combined table gives each sample twice.
    if (key.endsWith('frac') && keySet.has(key.replace(/frac$/, 'num'))) return true;
    if (isPoints && headings.POINT_CLASS.test(key)) return true;
    return headings.ANNOTATION.test(key) || headings.COUNTER_SUMMARY.test(header[j]);
  };
  const found = new Set(columns.filter(isAnnotation));
  const others = (j: number): string[][] =>
    columns.filter((k) => k !== j && !found.has(k)).map((k) => cells[k]);
  const isTotal = (j: number): boolean =>
    /^((grand)?totals?|sum)$/.test(keys[j]) && isSumOf(cells[j], others(j));
  return columns.filter((j) => found.has(j) || isTotal(j));
}

/** The columns that measure one sample in several ways, the best first; or none. */
export function findMeasures({ header }: Excerpt, columns: number[]): number[] {
  const rank = (j: number): number => headings.MEASURES.indexOf(headings.headingKey(header[j]));
  return columns.every((j) => rank(j) >= 0) ? columns.toSorted((a, b) => rank(a) - rank(b)) : [];
}

/** A column is apart from the rest if its values are this many times as large. */
const DWARFING_RATIO = 20;
const MOST_DWARFING_COLUMNS = 3;
/** Fewer rows are too often distinct, or in order, by chance. */
const FEWEST_ROWS_OF_IDS = 8;

/** The few columns, if any, whose values are far larger than those of all the others. */
export function findDwarfing({ cells }: Excerpt, columns: number[]): number[] {
  const sizeOf = (j: number): number =>
    cells[j].reduce((sum, cell) => sum + (Math.abs(Number(cell)) || 0), 0);
  const bySize = columns.map((j) => ({ j, size: sizeOf(j) })).sort((a, b) => b.size - a.size);
  const count = bySize
    .slice(0, MOST_DWARFING_COLUMNS + 1)
    .findLastIndex(
      ({ size }, k) => k > 0 && size > 0 && bySize[k - 1].size > DWARFING_RATIO * size,
    );
  const isFew = count > 0 && columns.length - count > 1;
  return isFew ? bySize.slice(0, count).map(({ j }) => j) : [];
}

/** A column of distinct whole numbers, which rise or stand among decimals where no other does. */
export function findIdLike({ cells }: Excerpt, columns: number[]): number[] {
  if (columns.length < 2) return [];
  const whole = columns.filter((j) => cells[j].every(isWhole));
  const isRising = (j: number): boolean =>
    cells[j].every((cell, i) => i === 0 || Number(cell) > Number(cells[j][i - 1]));
  const found = whole.filter((j) =>
    cells[j].length < FEWEST_ROWS_OF_IDS
      ? cells[j].length > 3 && j === 0 && isCounting(cells[j])
      : isRising(j) || (whole.length === 1 && new Set(cells[j]).size === cells[j].length),
  );
  return found.length === 1 ? found : [];
}

/** A column of words, such as a description, is not a column of numbers with a mistake in it. */
export function isWords(cells: string[]): boolean {
  const isWord = (cell: string): boolean => /^(\p{L}|[+.*-]$)/u.test(cell) && isText(cell);
  return !cells.some(isNumber) && cells.filter(isWord).length > 1;
}
