// The one table that a model is fitted to, and the recipe that made it.
import { refuseEntries } from '../../formats/tables/places.js';
import type { Table } from '../../formats/types.js';
import { columnFlagsOf } from '../columns.js';
import { UserError } from '../errors.js';
import type { ReadFlags } from '../flags.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { arePlaceholders, loadTables, nameOf, noteEmptySamples } from './load.js';
import type { Loaded, Recipe } from './load.js';
import { rowVariances, type Preparation } from './prepare.js';
import { joinSingleSamples, shareFeatures } from './single-samples.js';
import { stack } from './stack.js';
import { dispersions, type TopBy } from './top-features.js';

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
      // Turning batches of the same features would make samples of their genes.
      const advice = shareFeatures(loaded)
        ? 'Their rows have the same names. If those are features, join the files into one table; only if they are samples, turn the tables with --transpose.'
        : 'Spell the names alike.';
      throw new UserError(
        `${path} shares no sample with the other tables: it has ${examples(table.columnNames)} and they ` +
          `have ${examples(lacked)}. ${advice}`,
      );
    }
    if (lacked.length === 0) continue;
    if (arePlaceholders(table.columnNames)) {
      throw new UserError(
        `${path} does not name its samples, and has fewer than the other tables. Give it a header.`,
      );
    }
    terminal.note(
      `${path} lacks ${counted(lacked.length, 'sample')} (${examples(lacked)}), whose values there count as missing.`,
    );
  }
}

/** Which rows, table after table, are among the `count` of highest score. */
function highest(scoresByTable: Float64Array[], count: number): Set<number> {
  const scores = scoresByTable.flatMap((ofTable) => Array.from(ofTable));
  return new Set([...scores.keys()].sort((a, b) => scores[b] - scores[a]).slice(0, count));
}

export async function loadForFit(
  paths: string[],
  flags: ReadFlags & Preparation & { topFeatures?: number; topBy?: TopBy },
  ifNegative?: string,
): Promise<{ table: Table; recipe: Recipe }> {
  const { topFeatures, topBy = 'variance' } = flags;
  const rawScores: Float64Array[] = [];
  const onRead = (path: string, table: Table): void => {
    if (topBy === 'variance') return;
    refuseEntries(path, table, (value) => value < 0, '--top-by dispersion takes no negatives.');
    rawScores.push(dispersions(table, flags.transpose));
  };
  const arrange = flags.transpose ? undefined : joinSingleSamples;
  const { loaded, depth } = await loadTables(paths, flags, { ifNegative, arrange, onRead });
  checkSharedSamples(loaded);
  const scores = (): Float64Array[] =>
    topBy === 'variance' ? loaded.map(({ table }) => rowVariances(table)) : rawScores;
  const kept = topFeatures === undefined ? undefined : highest(scores(), topFeatures);
  let rowsSeen = 0;
  let rowsKept = 0;
  const parts = loaded.map(({ path, table }) => {
    const targets = new Int32Array(table.rowNames.length).fill(-1);
    for (let row = 0; row < targets.length; row++) {
      if (!kept || kept.has(rowsSeen + row)) targets[row] = rowsKept++;
    }
    rowsSeen += targets.length;
    if (targets.every((row) => row < 0)) terminal.note(`--top-features keeps nothing of ${path}.`);
    return { path, table, targets };
  });
  const isDistinct = new Set(loaded.map(({ path }) => nameOf(path))).size === loaded.length;
  const tables = parts.map(({ path, table, targets }) => ({
    name: isDistinct ? nameOf(path) : path,
    features: table.rowNames.filter((_, i) => targets[i] >= 0),
    rows: table.shape[0],
  }));
  const rowNames = tables.flatMap(({ features }) => features);
  const table = noteEmptySamples(stack(parts, rowNames));
  const { log = false, transpose = false, normalize } = flags;
  const columns = columnFlagsOf(flags);
  const version = normalize || columns ? 2 : 1;
  return { table, recipe: { version, log, transpose, normalize, depth, columns, tables } };
}
