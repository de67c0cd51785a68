// What the tables of a fit and the tables of new samples both go through.
import { basename, resolve } from 'node:path';
import { refuseEntries } from '../../formats/tables/places.js';
import { forEachEntry } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { MAX_VALUE } from '../../models/data/data-matrix.js';
import { readTable } from '../../node/read.js';
import { UserError } from '../errors.js';
import { parseOptionsOf, type ReadFlags } from '../flags.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { medianDepth, scaleToDepth } from './depth.js';
import { prepareTable, takeLog, type Preparation } from './prepare.js';
import type { Part } from './stack.js';

/** How the fitted table was made. It is saved with the model, so later releases must read it. */
export interface Recipe extends Preparation {
  /** Version 2 adds `normalize` and `depth`, and is written only with them. */
  version: 1 | 2;
  log: boolean;
  transpose: boolean;
  /** The model's rows are these features, table after table. `rows` is how many each file had. */
  tables: { name: string; features: string[]; rows: number }[];
}

export type Loaded = Omit<Part, 'targets'>;

export const nameOf = (path: string): string => basename(resolve(path));

/** Whether the names are 1, 2, 3, …, as the readers give when a file has none. */
export function arePlaceholders(names: string[]): boolean {
  return names.every((name, k) => name === String(k + 1));
}

/**
 * `ifNegative` is the advice for a negative entry, where the model takes none. `onRead` sees each
 * table as its file has it.
 */
export async function loadTables(
  paths: string[],
  flags: ReadFlags & Preparation,
  ifNegative?: string,
  onRead?: (path: string, table: Table) => void,
): Promise<{ loaded: Loaded[]; depth?: number }> {
  const loaded: Loaded[] = [];
  for (const path of paths) {
    terminal.progress(0, 'reading');
    const table = await readTable(path, { ...parseOptionsOf(flags), onNote: terminal.note });
    const limit = flags.log ? Number.MAX_VALUE : MAX_VALUE;
    const advice =
      'Entries must be within ±1e15: rescale the table, or write NA for a missing value.';
    refuseEntries(path, table, (value) => Math.abs(value) > limit, advice);
    if (ifNegative && (!flags.log || flags.keepsSign))
      refuseEntries(path, table, (value) => value < 0, ifNegative);
    if (flags.normalize) {
      refuseEntries(path, table, (value) => value < 0, '--normalize depth takes no negatives.');
    }
    onRead?.(path, table);
    const log = flags.log && !flags.normalize;
    loaded.push({ path, table: prepareTable(path, table, { ...flags, log }) });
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
