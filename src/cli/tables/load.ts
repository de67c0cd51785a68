// What the tables of a fit and the tables of new samples both go through.
import { basename, resolve } from 'node:path';
import type { UnknownColumnError } from '../../formats/tables/column-options.js';
import { refuseEntries } from '../../formats/tables/places.js';
import { forEachEntry } from '../../formats/tables/shape.js';
import type { Column, Table } from '../../formats/types.js';
import { MAX_VALUE } from '../../models/data/data-matrix.js';
import { readTable } from '../../node/read.js';
import { readWithKnownColumns, type ColumnFlags } from '../columns.js';
import { UserError } from '../errors.js';
import { parseOptionsOf, type ReadFlags } from '../flags.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { medianDepth, scaleToDepth } from './depth.js';
import { prepareTable, takeLog, type Preparation } from './prepare.js';
import type { Part } from './stack.js';

/** How the fitted table was made. It is saved with the model, so later releases must read it. */
export interface Recipe extends Preparation {
  /** Version 2 adds `normalize`, `depth` and `columns`, and is written only with them. */
  version: 1 | 2;
  log: boolean;
  transpose: boolean;
  columns?: ColumnFlags;
  /** The model's rows are these features, table after table. `rows` is how many each file had. */
  tables: { name: string; features: string[]; rows: number }[];
}

export type Loaded = Omit<Part, 'targets'>;

export const nameOf = (path: string): string => basename(resolve(path));

/** Whether the names are 1, 2, 3, …, as the readers give when a file has none. */
export function arePlaceholders(names: string[]): boolean {
  return names.every((name, k) => name === String(k + 1));
}

export interface Loading {
  /** The advice for a negative entry, where the model takes none. */
  ifNegative?: string;
  /** Columns that the files need not have. */
  optionalColumns?: readonly Column[];
  /** May join or rename the tables as their files have them. */
  arrange?: (files: Loaded[]) => Loaded[];
  /** Sees each arranged table, before it is prepared. */
  onRead?: (path: string, table: Table) => void;
}

function checkEntries({ path, table }: Loaded, flags: Preparation, ifNegative?: string): void {
  const limit = flags.log ? Number.MAX_VALUE : MAX_VALUE;
  const advice =
    'Entries must be within ±1e15: rescale the table, or write NA for a missing value.';
  refuseEntries(path, table, (value) => Math.abs(value) > limit, advice);
  if (ifNegative && (!flags.log || flags.keepsSign))
    refuseEntries(path, table, (value) => value < 0, ifNegative);
  if (flags.normalize) {
    refuseEntries(path, table, (value) => value < 0, '--normalize depth takes no negatives.');
  }
}

/** Files of one kind have the same notes, which are given once. */
function noteOnce(notes: Map<string, string[]>): void {
  for (const [text, [first, ...others]] of notes) {
    const more = others.length > 0 ? ` and ${counted(others.length, 'more file')}` : '';
    terminal.note(`${first}${more}: ${text}`);
  }
}

/** A column that a flag names must be in one of the files at least. */
async function readTables(
  paths: string[],
  flags: ReadFlags & Preparation,
  loading: Loading,
): Promise<Loaded[]> {
  const files: Loaded[] = [];
  const notes = new Map<string, string[]>();
  const unknown: UnknownColumnError[][] = [];
  try {
    for (const path of paths) {
      terminal.progress(0, 'reading');
      const onNote = (message: string): void => {
        if (!message.startsWith(`${path}: `)) return terminal.note(message);
        const text = message.slice(path.length + 2);
        notes.set(text, [...(notes.get(text) ?? []), path]);
      };
      const read = await readWithKnownColumns(parseOptionsOf(flags), (options) =>
        readTable(path, { ...options, onNote }),
      );
      unknown.push(read.unknown.filter(({ column }) => !loading.optionalColumns?.includes(column)));
      files.push({ path, table: read.result });
    }
    const isInNone = ({ column }: UnknownColumnError): boolean =>
      unknown.every((errors) => errors.some((error) => error.column === column));
    const mistake = unknown[0].find(isInNone);
    if (mistake) throw mistake;
  } finally {
    noteOnce(notes);
  }
  for (const file of files) checkEntries(file, flags, loading.ifNegative);
  return files;
}

export async function loadTables(
  paths: string[],
  flags: ReadFlags & Preparation,
  loading: Loading,
): Promise<{ loaded: Loaded[]; depth?: number }> {
  const files = await readTables(paths, flags, loading);
  const loaded = loading.arrange?.(files) ?? files;
  for (const part of loaded) {
    loading.onRead?.(part.path, part.table);
    const log = flags.log && !flags.normalize;
    part.table = prepareTable(part.path, part.table, { ...flags, log });
  }
  if (!flags.normalize) return { loaded };
  const depth = flags.depth ?? medianDepth(loaded.map(({ table }) => table));
  for (const { table } of loaded) {
    scaleToDepth(table, depth);
    if (flags.log) takeLog(table);
  }
  return { loaded, depth };
}

export function noteEmptySamples(table: Table): Table {
  const missing = new Uint32Array(table.shape[1]);
  forEachEntry(table, (_, j, value) => {
    if (Number.isNaN(value)) missing[j]++;
  });
  const empty = table.columnNames.filter((_, j) => missing[j] === table.shape[0]);
  if (empty.length === table.shape[1]) throw new UserError('every entry of the table is missing.');
  if (empty.length > 0) {
    terminal.note(
      `${counted(empty.length, 'sample')} without any value (${examples(empty)}) will get meaningless factors.`,
    );
  }
  return table;
}
