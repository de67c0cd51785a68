// What each column of a table is for: names, data or annotation. It works on headings and cells,
// whatever file they came from.
import { FormatError } from '../errors.js';
import { note, type Source } from '../source.js';
import { isNumber } from '../text/numbers.js';
import { findAnnotation, findDwarfing, findIdLike, findMeasures, isWords } from './annotation.js';
import type { Excerpt } from './annotation.js';
import { findStatedColumns, listColumns } from './column-options.js';
import { endsLikeScan, findAxes, SCAN_EXTENSIONS } from './coordinates.js';
import { impliedHeadings } from './headerless.js';
import { headingKey } from './headings.js';
import { findNaming, isIndex, type Naming } from './row-names.js';

export interface Columns {
  naming: Naming;
  numberColumns: number[];
  /** The heading of each column, or '' for none. A few formats imply some. */
  header: string[];
}

const TO_KEEP = 'To read one as data, name it in the option `keepColumns`.';

function noteNaming(source: Source, { header, cells }: Excerpt, { columns }: Naming): void {
  const [first] = columns;
  if (first === undefined) return;
  const isPlain = columns.length === 1 && first === 0 && (!header[0] || !cells[0].every(isNumber));
  if (isPlain) return;
  const toKeep = columns.length === 1 && cells[first].every(isNumber) ? ` ${TO_KEEP}` : '';
  note(
    source,
    `rows are named by column ${listColumns(columns, header)}. To choose another, set the option \`nameColumn\`.${toKeep}`,
  );
}

/** Points out what was read as data and may be none. */
function noteDoubts(source: Source, excerpt: Excerpt, columns: number[], isNamed: boolean): void {
  const idLike = findIdLike(excerpt, columns);
  const dwarfing = findDwarfing(excerpt, columns).filter((j) => !idLike.includes(j));
  const toName =
    isNamed || ![...idLike, ...dwarfing].includes(0)
      ? ''
      : ' If the first column names the rows, set the option `rowNames`.';
  for (const [found, doubt] of [
    [idLike, 'looks like ids'],
    [dwarfing, 'dwarfs the others'],
  ] as const) {
    if (found.length === 0) continue;
    note(
      source,
      `column ${listColumns(found, excerpt.header)} ${doubt}, but was read as data. If it is not data, name it in the option \`dropColumns\`.${toName}`,
    );
  }
}

/** The coordinates among `columns`, or none if neither the header nor the format tells them. */
function findCoordinates(source: Source, { header, cells }: Excerpt, columns: number[]): number[] {
  const axes = findAxes(header, columns);
  if (axes.length > 0) return axes;
  if (SCAN_EXTENSIONS.test(source.extension)) return columns.slice(0, 3);
  if (columns.every((j) => !header[j]) && endsLikeScan(columns.map((j) => cells[j]))) {
    note(
      source,
      `all ${columns.length} columns were read as coordinates. If some are colours or normals, number them in the option \`dropColumns\`.`,
    );
  }
  return [];
}

/**
 * Chooses the columns from the header, if there is one, and the first rows, each of `width` trimmed
 * cells. In a table of points, the data are the coordinates.
 */
export function chooseColumns(
  source: Source,
  table: { header?: string[]; rows: string[][]; width: number },
  isPoints = false,
): Columns {
  const { rows, width } = table;
  const all = Array.from({ length: width }, (_, j) => j);
  const cells = all.map((j) => rows.map((row) => row[j] ?? ''));
  const given = table.header ?? impliedHeadings(cells, source.extension);
  const header = all.map((j) => given[j] ?? '');
  const hasHeader = table.header !== undefined;
  const excerpt = { header, cells };
  const { dropped, kept, name } = findStatedColumns(source, header, width);
  let columns = all.filter((j) => !dropped.has(j) && (header[j] || cells[j].some(Boolean)));
  if (dropped.size > 0)
    note(
      source,
      `column ${listColumns([...dropped], header)} was left out, as the option \`dropColumns\` says. ${TO_KEEP}`,
    );
  const leaveOut = (unwanted: number[], say: (list: string) => string): void => {
    const out = new Set(unwanted.filter((j) => !kept.has(j)));
    if (out.size > 0) note(source, say(listColumns([...out], header)));
    columns = columns.filter((j) => !out.has(j));
  };
  const allBut = (wanted: number[]): number[] => columns.filter((j) => !wanted.includes(j));

  const { rowNames } = source.options;
  let naming: Naming = { columns: name === undefined ? [] : [name] };
  if (name === undefined && rowNames !== false) {
    const axes = new Set(isPoints && !rowNames ? findAxes(header, columns) : []);
    const candidates = columns.filter((j) => !kept.has(j) && !axes.has(j));
    naming = findNaming(excerpt, candidates, {
      isStated: rowNames === true,
      hasHeader,
      first: columns[0],
    });
    if (!rowNames) noteNaming(source, excerpt, naming);
  }
  columns = allBut(naming.columns);
  // What would have named the rows does not become data when another column does.
  if (naming.columns.length > 0 && columns[0] === 0 && isIndex(excerpt, hasHeader)) {
    const isCoordinate = isPoints && findAxes(header, columns).includes(0);
    if (!isCoordinate)
      leaveOut([0], (list) => `column ${list} was taken for an index, and left out. ${TO_KEEP}`);
  }

  const isText = (j: number): boolean => isWords(cells[j]);
  const words = columns.filter(isText);
  // In a square table, a column is headed by a row's name, whatever that is.
  const names = new Set(naming.columns.length === 1 ? cells[naming.columns[0]] : []);
  const candidates = columns.filter(
    (j) => !isText(j) && !(header[j] && names.has(header[j])) && !(rowNames === false && j === 0),
  );
  const annotation = findAnnotation(excerpt, candidates, isPoints);
  leaveOut(
    words,
    (list) =>
      `columns of text were left out: ${list}. If one is data, write NA for its missing values.`,
  );
  leaveOut(annotation, (list) => `columns of annotation were left out: ${list}. ${TO_KEEP}`);
  if (columns.length === 0 && annotation.length > 0) {
    const problem = `its only columns of numbers are annotation: ${listColumns(annotation, header)}. ${TO_KEEP}`;
    throw new FormatError(source.name, problem);
  }

  const coordinates = isPoints ? findCoordinates(source, excerpt, columns) : [];
  const measures = findMeasures(excerpt, columns);
  if (coordinates.length > 0) {
    leaveOut(
      allBut(coordinates),
      (list) => `columns that are not x, y or z were left out: ${list}. ${TO_KEEP}`,
    );
  } else if (measures.length > 1 && !isPoints) {
    const chosen = measures.some((j) => kept.has(j))
      ? measures.filter((j) => kept.has(j))
      : [measures[0]];
    leaveOut(
      allBut(chosen),
      (list) =>
        `this is one sample: ${listColumns(chosen, header)} was read, and not ${list}. To read one of those instead, name it in the option \`keepColumns\`.`,
    );
  } else if (rowNames !== false) {
    noteDoubts(
      source,
      excerpt,
      columns.filter((j) => !kept.has(j)),
      naming.columns.length > 0,
    );
  }
  if (headingKey(header[2] ?? '') === 'numotus') {
    note(source, "mothur's shared file has samples in rows, not in columns.");
  }
  return { naming, numberColumns: columns, header };
}
