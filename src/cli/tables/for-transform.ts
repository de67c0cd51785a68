// New samples, laid out as the table that a model was fitted to.
import type { Table } from '../../formats/types.js';
import { repeatColumnFlags } from '../columns.js';
import { UserError } from '../errors.js';
import type { ReadFlags } from '../flags.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { arePlaceholders, loadTables, nameOf, noteEmptySamples } from './load.js';
import type { Loaded, Recipe } from './load.js';
import type { Preparation } from './prepare.js';
import { joinSingleSamples } from './single-samples.js';
import { stack } from './stack.js';

/**
 * Finds the model's row for each row of a new table. A name that several fitted tables have goes to
 * the one of the same file name, or else the one with most features in common, or else the one that
 * was given in the same position.
 */
function findTargets({ path, table }: Loaded, position: number, recipe: Recipe): Int32Array {
  const own = new Set(table.rowNames);
  let modelRows = 0;
  const candidates = recipe.tables
    .map(({ name, features, rows }, t) => ({
      name,
      rows,
      places: features.map((feature) => [feature, modelRows++] as const),
      hasSameName: name === nameOf(path) || name === path,
      shared: features.filter((feature) => own.has(feature)).length,
      isInPosition: t === position,
    }))
    .sort(
      (a, b) =>
        Number(a.hasSameName) - Number(b.hasSameName) ||
        a.shared - b.shared ||
        Number(a.isInPosition) - Number(b.isInPosition),
    );
  const best = candidates.at(-1)!;
  if (best.shared > 0 && arePlaceholders(table.rowNames) && table.shape[0] !== best.rows) {
    throw new UserError(
      `${path} does not name its features, and has ${table.shape[0]} where ${best.name} had ${best.rows}. ` +
        'Give it the same rows, in the same order.',
    );
  }
  // The best candidate comes last, so it wins a name that several have.
  const rowOf = new Map(candidates.flatMap(({ places }) => places));
  if (recipe.normalize && best.shared > 0 && table.shape[0] !== best.rows) {
    terminal.note(
      `depths are summed over the ${counted(table.shape[0], 'row')} of ${path}, but were over ${best.rows} in the fit.`,
    );
  }
  const hasRepeatedNames = best.shared > 0 && rowOf.size < modelRows;
  if (hasRepeatedNames && !best.hasSameName) {
    terminal.note(`the fitted tables share feature names: ${path} stands in for ${best.name}.`);
  }
  return Int32Array.from(table.rowNames, (name) => rowOf.get(name) ?? -1);
}

/** Earlier releases named features by a first column of row numbers, though names stood beside it. */
function isFittedOnRowNumbers(
  { tables: [{ features, rows }], transpose }: Recipe,
  loaded: Loaded[],
): boolean {
  const isNumber = (name: string): boolean => /^\d+$/.test(name);
  const isNamed = ({ table }: Loaded): boolean =>
    table.shape[0] === rows && !table.rowNames.some(isNumber);
  return !transpose && features.every(isNumber) && loaded.every(isNamed);
}

export async function loadForTransform(
  paths: string[],
  flags: ReadFlags & Preparation,
  recipe: Recipe,
  ifNegative?: string,
): Promise<{ table: Table; matched: number }> {
  const { log, keepsSign, normalize, depth } = recipe;
  const transpose = flags.transpose ?? recipe.transpose;
  const features = recipe.tables.flatMap((fitted) => fitted.features);
  const preparation = { log, keepsSign, transpose, normalize, depth };
  const { columns, repeated, numbered } = repeatColumnFlags(recipe.columns, flags);
  if (numbered.length > 0) {
    terminal.note(
      `the fit's --drop-columns ${numbered} is not repeated, since a sample may stand there now. Give it again if it applies.`,
    );
  }
  const isOneTable = recipe.tables.length === 1;
  const load = async (more: ReadFlags = {}): Promise<Loaded[]> => {
    const arrange = (files: Loaded[]): Loaded[] =>
      isOneTable && !transpose ? joinSingleSamples(files, features) : files;
    const loading = { ifNegative, optionalColumns: repeated, arrange };
    return (await loadTables(paths, { ...flags, ...preparation, ...columns, ...more }, loading))
      .loaded;
  };
  let loaded = await load();
  if (isOneTable && columns.nameColumn === undefined && isFittedOnRowNumbers(recipe, loaded)) {
    const byFirstColumn = await load({ nameColumn: 1 });
    const names = new Set(byFirstColumn[0].table.rowNames);
    if (features.every((feature) => names.has(feature))) {
      terminal.note(
        "the model's features are row numbers, so the rows must be in the fitted order.",
      );
      loaded = byFirstColumn;
    }
  }
  const parts = loaded.flatMap((part, position) => {
    const targets = findTargets(part, position, recipe);
    if (targets.some((row) => row >= 0)) return [{ ...part, targets }];
    // --top-features may have kept nothing of a table.
    if (paths.length > 1 && recipe.tables[position]?.features.length === 0) return [];
    throw new UserError(
      `${part.path} has none of the model's features: it has ${examples(part.table.rowNames)} and the model has ` +
        `${examples(features)}. Spell the names alike, choose their column with --name-column, or, if they head the ${transpose ? 'rows' : 'columns'}, add --${transpose ? 'no-' : ''}transpose.`,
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
