// From files to the one table that a model sees: for a fit, and again for new samples.
import { basename, resolve } from 'node:path';
import { refuseEntries } from '../../formats/tables/places.js';
import { forEachEntry } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { readTable } from '../../node/read.js';
import { UserError } from '../errors.js';
import { parseOptionsOf, type ReadFlags } from '../flags.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { prepareTable, rowVariances, type Preparation } from './prepare.js';
import { stack, type Part } from './stack.js';

/** How the fitted table was made. It is saved with the model, so later releases must read it. */
export interface Recipe extends Required<Preparation> {
  version: 1;
  /** The model's rows are these features, table after table. */
  tables: { name: string; features: string[] }[];
}

type Loaded = Omit<Part, 'targets'>;

/** The models work in float32. */
const MAX_VALUE = 1e15;

const nameOf = (path: string): string => basename(resolve(path));

/** `ifNegative` is the advice for a negative entry, where the model takes none. */
async function loadTables(
  paths: string[],
  flags: ReadFlags & Preparation,
  ifNegative?: string,
): Promise<Loaded[]> {
  const loaded: Loaded[] = [];
  for (const path of paths) {
    terminal.progress(0, 'reading');
    const table = await readTable(path, { ...parseOptionsOf(flags), onNote: terminal.note });
    const limit = flags.log ? Number.MAX_VALUE : MAX_VALUE;
    const advice =
      'Entries must be within ±1e15: rescale the table, or write NA for a missing value.';
    refuseEntries(path, table, (value) => Math.abs(value) > limit, advice);
    if (ifNegative && !flags.log) refuseEntries(path, table, (value) => value < 0, ifNegative);
    loaded.push({ path, table: prepareTable(path, table, flags) });
  }
  return loaded;
}

function checkSharedSamples(loaded: Loaded[]): void {
  if (loaded.length < 2) return;
  const tablesOf = new Map<string, number>();
  for (const { table } of loaded) {
    for (const name of table.columnNames) tablesOf.set(name, (tablesOf.get(name) ?? 0) + 1);
  }
  for (const { path, table } of loaded) {
    const own = new Set(table.columnNames);
    const lacked = [...tablesOf.keys()].filter((name) => !own.has(name));
    if (table.columnNames.every((name) => tablesOf.get(name) === 1)) {
      throw new UserError(
        `${path} shares no sample with the other tables: it has ${examples(table.columnNames)} and they ` +
          `have ${examples(lacked)}. Spell the names alike, or add --transpose if samples are in rows.`,
      );
    }
    if (lacked.length === 0) continue;
    if (table.columnNames.every((name, j) => name === String(j + 1))) {
      throw new UserError(
        `${path} does not name its samples, and has fewer than the other tables. Give it a header.`,
      );
    }
    terminal.note(
      `${path} lacks ${counted(lacked.length, 'sample')} (${examples(lacked)}), whose values there count as missing.`,
    );
  }
}

function noteEmptySamples(table: Table): Table {
  const missing = new Uint32Array(table.shape[1]);
  forEachEntry(table, (_, j, value) => Number.isNaN(value) && missing[j]++);
  const empty = table.columnNames.filter((_, j) => missing[j] === table.shape[0]);
  if (empty.length === table.shape[1]) throw new UserError('every entry of the table is missing.');
  if (empty.length > 0) {
    terminal.note(
      `${counted(empty.length, 'sample')} without any value (${examples(empty)}) will get meaningless factors.`,
    );
  }
  return table;
}

/** Which rows, table after table, are among the `count` of highest variance. */
function mostVariable(loaded: Loaded[], count: number): Set<number> {
  const variances = loaded.flatMap(({ table }) => Array.from(rowVariances(table)));
  return new Set([...variances.keys()].sort((a, b) => variances[b] - variances[a]).slice(0, count));
}

export async function loadForFit(
  paths: string[],
  flags: ReadFlags & Preparation & { topFeatures?: number },
  ifNegative?: string,
): Promise<{ table: Table; recipe: Recipe }> {
  const loaded = await loadTables(paths, flags, ifNegative);
  checkSharedSamples(loaded);
  const kept =
    flags.topFeatures === undefined ? undefined : mostVariable(loaded, flags.topFeatures);
  let [seen, next] = [0, 0];
  const parts = loaded.map(({ path, table }) => {
    const targets = Int32Array.from(table.rowNames, () =>
      kept?.has(seen++) === false ? -1 : next++,
    );
    if (targets.every((row) => row < 0)) terminal.note(`--top-features keeps nothing of ${path}.`);
    return { path, table, targets };
  });
  const isDistinct = new Set(paths.map(nameOf)).size === paths.length;
  const tables = parts.map(({ path, table, targets }) => ({
    name: isDistinct ? nameOf(path) : path,
    features: table.rowNames.filter((_, i) => targets[i] >= 0),
  }));
  const table = noteEmptySamples(
    stack(
      parts,
      tables.flatMap(({ features }) => features),
    ),
  );
  return { table, recipe: { version: 1, log: !!flags.log, transpose: !!flags.transpose, tables } };
}

/**
 * Finds the model's row for each row of a new table. A name that several fitted tables have goes to
 * the one of the same file name, or else the one with most features in common, or else the one that
 * was given in the same position.
 */
function findTargets({ path, table }: Loaded, position: number, recipe: Recipe): Int32Array {
  const own = new Set(table.rowNames);
  let start = 0;
  const candidates = recipe.tables.map(({ name, features }, t) => ({
    rows: features.map((feature) => [feature, start++] as const),
    likeness:
      (name === nameOf(path) || name === path
        ? Infinity
        : features.filter((feature) => own.has(feature)).length) + (t === position ? 0.5 : 0),
  }));
  const rowOf = new Map(
    candidates.sort((a, b) => a.likeness - b.likeness).flatMap(({ rows }) => rows),
  );
  return Int32Array.from(table.rowNames, (name) => rowOf.get(name) ?? -1);
}

export async function loadForTransform(
  paths: string[],
  flags: ReadFlags & Preparation,
  recipe: Recipe,
  ifNegative?: string,
): Promise<{ table: Table; matched: number }> {
  const { log } = recipe;
  const transpose = flags.transpose ?? recipe.transpose;
  const features = recipe.tables.flatMap((fitted) => fitted.features);
  const loaded = await loadTables(paths, { ...flags, log, transpose }, ifNegative);
  const parts = loaded.map((part, position) => {
    const targets = findTargets(part, position, recipe);
    if (targets.some((row) => row >= 0)) return { ...part, targets };
    throw new UserError(
      `${part.path} has none of the model's features: it has ${examples(part.table.rowNames)} and the model has ` +
        `${examples(features)}. Spell the names alike, or turn the table with --${transpose ? 'no-' : ''}transpose.`,
    );
  });
  const found = new Set(parts.flatMap(({ targets }) => Array.from(targets)));
  const absent = features.filter((_, row) => !found.has(row));
  if (absent.length > 0) {
    terminal.note(
      `the files lack ${absent.length} of the model's ${counted(features.length, 'feature')} (${examples(absent)}), which count as missing.`,
    );
  }
  return {
    table: noteEmptySamples(stack(parts, features)),
    matched: features.length - absent.length,
  };
}
