// The file of --labels: a class for each sample or shape.
import { describeValue } from '../../checks/describe.js';
import { FormatError } from '../../formats/errors.js';
import { note, openSource, type Source } from '../../formats/source.js';
import type { Row } from '../../formats/text/records.js';
import { loadFile } from '../../node/read.js';
import { UsageError } from '../errors.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { findClassColumn, labelIn } from './class-column.js';
import { countedClasses, toClasses, type Classes } from './classes.js';
import { createFinder, type Finder } from './names.js';
import { readSheet, type Sheet } from './sheet.js';

export interface LabelFlags {
  labels?: string;
  labelColumn?: string;
  encoding?: string;
}

/** The things to label. */
export interface Items {
  noun: 'sample' | 'shape';
  names: string[];
}

/** Among more items than this, classes that hardly repeat are ids or measurements. */
const FEW_ITEMS = 20;

export async function openLabels(flags: LabelFlags): Promise<Source | undefined> {
  const { labels, labelColumn, encoding } = flags;
  if (labels !== undefined) {
    return openSource(await loadFile(labels), { encoding, onNote: terminal.note });
  }
  if (labelColumn !== undefined) throw new UsageError('--label-column needs --labels.');
  return undefined;
}

/** For a file that names no item. Only a bare list, or unnamed items, may be taken in order. */
function rowsInOrder(source: Source, sheet: Sheet, { noun, names }: Items): Row[] {
  const { rows, width } = sheet;
  const areNumbered = names.every((name, k) => name.replace(/^.*:/, '') === String(k + 1));
  const firstCells = rows.map(({ cells }) => cells[0]);
  const hasHeader = rows.length === names.length + 1 && firstCells.lastIndexOf(firstCells[0]) === 0;
  if (hasHeader && !sheet.header) sheet.header = rows.shift()!.cells;
  const known = new Set(names);
  if (
    width === 1 &&
    !areNumbered &&
    2 * firstCells.filter((cell) => known.has(cell)).length > rows.length
  ) {
    throw new FormatError(source.name, 'it has names, but no column of classes. Add one.');
  }
  if (rows.length === names.length && (width === 1 || areNumbered)) {
    note(source, `it names no ${noun}, so its rows are taken in the order of the ${noun}s.`);
    return rows;
  }
  throw new FormatError(
    source.name,
    width === 1
      ? `it has ${counted(rows.length, 'label')} for ${counted(names.length, noun)}, and names none of them. Give each line a name and a class.`
      : `it names no ${noun}: it has ${examples(firstCells)}, and the ${noun}s are ${examples(names)}. Spell the names alike.`,
  );
}

/** pandas numbers rows from 0, and we from 1. Taken as names, every label would move up by one. */
function countsFromZero({ rows, nameColumn }: Sheet, { names }: Items, find: Finder): boolean {
  return (
    !find('0') &&
    rows.length === names.length &&
    rows.every(({ cells }, k) => cells[nameColumn!] === String(k))
  );
}

function rowsByName(
  source: Source,
  { rows, nameColumn }: Sheet,
  classColumn: number,
  { noun, names }: Items,
  find: Finder,
): (Row | undefined)[] {
  const found: ({ row: Row; looseness: number } | undefined)[] = names.map(() => undefined);
  const repeats = new Map<string, number>();
  const unknown: string[] = [];
  for (const row of rows) {
    const name = row.cells[nameColumn!] ?? '';
    const count = repeats.get(name) ?? 0;
    repeats.set(name, count + 1);
    // A table's repeats of a name were numbered as it was read.
    const repeat = count > 0 ? find(`${name}.${count}`) : undefined;
    const match = repeat ?? find(name);
    if (!match) {
      unknown.push(name);
      continue;
    }
    const earlier = found[match.item];
    if (earlier && earlier.looseness < match.looseness) continue;
    const [label, earlierLabel] = [row, earlier?.row].map((of) => of && labelIn(of, classColumn));
    if (earlier?.looseness === match.looseness && earlierLabel !== undefined) {
      if (label === undefined || label === earlierLabel) continue;
      const problem = `${describeValue(name)} is ${describeValue(label)} here, but ${describeValue(earlierLabel)} on line ${earlier.row.line}. Keep one of them.`;
      throw new FormatError(source.name, problem, row.line);
    }
    found[match.item] = { row, looseness: match.looseness };
  }
  if (unknown.length > 0) {
    note(
      source,
      `passed over ${counted(unknown.length, 'name')} of no ${noun} (${examples(unknown)}).`,
    );
  }
  return found.map((match) => match?.row);
}

function checkClasses(source: Source, classes: Classes, { noun }: Items): void {
  const labelled = classes.counts.reduce((total, count) => total + count, 0);
  const { length } = classes.names;
  if (length > 1 && (labelled <= FEW_ITEMS || length < 0.8 * labelled)) return;
  throw new FormatError(
    source.name,
    `it puts ${counted(labelled, noun)} in ${countedClasses(length)}${length > 0 ? ` (${examples(classes.names)})` : ''}, which tells nothing. Check its names, or set --label-column.`,
  );
}

export function readClasses(source: Source, items: Items, wantedColumn?: string): Classes {
  const find = createFinder(items.names);
  const sheet = readSheet(source, find);
  const isNamed = sheet.nameColumn !== undefined && !countsFromZero(sheet, items, find);
  const inOrder = isNamed ? undefined : rowsInOrder(source, sheet, items);
  const column = findClassColumn(source, sheet, wantedColumn);
  const rows = inOrder ?? rowsByName(source, sheet, column, items, find);
  const labels = rows.map((row) => row && labelIn(row, column));
  const classes = toClasses(labels);
  checkClasses(source, classes, items);
  const unlabelled = items.names.filter((_, item) => labels[item] === undefined);
  if (unlabelled.length > 0) {
    note(
      source,
      `no class for ${counted(unlabelled.length, items.noun)} (${examples(unlabelled)}).`,
    );
  }
  return classes;
}
