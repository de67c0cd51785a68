// Which column of a label file holds the classes.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../../formats/errors.js';
import { note, type Source } from '../../formats/source.js';
import { isMissing, isNumber } from '../../formats/text/numbers.js';
import type { Row } from '../../formats/text/records.js';
import type { Sheet } from './sheet.js';

/** In order of preference. */
const CLASS_HEADINGS = [/label|class|cell.?type|subtype/i, /type|group|cluster|categor|condition/i];
const MOST_COLUMNS_LISTED = 12;

/** 'None' is a class, as of treatments. The brackets are TCGA's. */
export function labelIn({ cells }: Row, column: number): string | undefined {
  const cell = cells[column] ?? '';
  const isAbsent = /^\[not (available|applicable|evaluated)\]$/i.test(cell) || isMissing(cell);
  return isAbsent && !/^none$/i.test(cell) ? undefined : cell;
}

function describeColumns({ header }: Sheet, columns: number[]): string {
  const names = columns
    .slice(0, MOST_COLUMNS_LISTED)
    .map((column) => (header?.[column] ? describeValue(header[column]) : String(column + 1)));
  return [...names, ...(columns.length > names.length ? ['…'] : [])].join(', ');
}

/** A column that is headed like classes, else one of repeated text, else of repeated numbers. */
function likeliest({ header, rows }: Sheet, columns: number[]): number | undefined {
  const valuesIn = (column: number): string[] => rows.flatMap((row) => labelIn(row, column) ?? []);
  const repeating = columns.filter((column) => {
    const values = valuesIn(column);
    const distinct = new Set(values).size;
    return distinct > 1 && distinct <= Math.max(values.length / 2, Math.min(values.length - 1, 10));
  });
  const headed = CLASS_HEADINGS.flatMap((heading) =>
    repeating.filter((column) => heading.test(header?.[column] ?? '')),
  );
  return headed[0] ?? repeating.find((column) => !valuesIn(column).every(isNumber)) ?? repeating[0];
}

/** `wanted` is a heading, or a number from 1. */
export function findClassColumn(source: Source, sheet: Sheet, wanted?: string): number {
  const { header = [], rows, width, nameColumn } = sheet;
  const columns = [...Array(width).keys()].filter(
    (column) => column !== nameColumn && rows.some(({ cells }) => cells[column]),
  );
  const refuse = (problem: string): never => {
    throw new FormatError(source.name, problem);
  };
  if (columns.length === 0) refuse('it has names, but no column of classes. Add one.');
  const choices = describeColumns(sheet, columns);
  if (wanted !== undefined) {
    return (
      columns.find((column) => header[column] === wanted) ??
      columns.find((column) => header[column]?.toLowerCase() === wanted.toLowerCase()) ??
      columns.find((column) => String(column + 1) === wanted) ??
      refuse(`it has no column ${describeValue(wanted)} of classes. Choose from ${choices}.`)
    );
  }
  if (columns.length === 1) return columns[0];
  const column =
    likeliest(sheet, columns) ??
    refuse(`no column looks like classes. Set --label-column to one of ${choices}.`);
  const others = columns.filter((other) => other !== column);
  note(
    source,
    `the classes are from column ${describeColumns(sheet, [column])}. --label-column chooses another: ${describeColumns(sheet, others)}.`,
  );
  return column;
}
