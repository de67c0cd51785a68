// Files of one sample each, as HTSeq, STAR, Salmon and their kin write them, joined side by side.
import { basename, dirname, resolve } from 'node:path';
import { baseName } from '../../formats/source.js';
import { headingKey, MEASURES, TAXON_MEASURE } from '../../formats/tables/headings.js';
import { isSparse } from '../../formats/tables/shape.js';
import { UserError } from '../errors.js';
import { counted, examples } from '../format.js';
import { terminal } from '../terminal.js';
import { arePlaceholders, type Loaded } from './load.js';
import { stack } from './stack.js';

/** What the tools put after a sample's name, or in place of it. */
const TOOL_SUFFIX =
  /(^|[._-])(quant(\.genes)?|abundance|genes|isoforms|(htseq[._-]?)?counts?|htseq|rna_seq\.augmented_star_gene_counts)$|[._-]?ReadsPerGene\.out$/i;

/** Whether every table has some of the first one's row names, and one in ten of its own at least. */
export function shareFeatures([first, ...others]: Loaded[]): boolean {
  const names = new Set(first.table.rowNames);
  return others.every(({ table: { rowNames } }) => {
    const shared = rowNames.filter((name) => names.has(name)).length;
    return 10 * shared >= Math.min(names.size, rowNames.length);
  });
}

/** By their headings, or else by their files, their folders or their paths: the first that differ. */
function nameSamples(files: Loaded[]): string[] {
  const folderOf = (path: string): string => basename(dirname(resolve(path)));
  const stemOf = (path: string): string =>
    baseName(path)
      .replace(/\.[^.]*$/, '')
      .replace(TOOL_SUFFIX, '') || folderOf(path);
  const headingOf = ({ path, table: { columnNames } }: Loaded): string =>
    arePlaceholders(columnNames) || MEASURES.includes(headingKey(columnNames[0]))
      ? stemOf(path)
      : columnNames[0];
  const paths = files.map(({ path }) => path);
  const names = [files.map(headingOf), paths.map(stemOf), paths.map(folderOf), paths].find(
    (list) => new Set(list).size === files.length,
  );
  if (names) return names;
  throw new UserError(`${paths.find((path, k) => paths.indexOf(path) < k)} is given twice.`);
}

/**
 * One table in place of files that each hold one sample of the same features. Others stay as they are.
 * Where a tool lists only the taxa that it found, the rest are zero, those of `fittedFeatures` too.
 */
export function joinSingleSamples(files: Loaded[], fittedFeatures: string[] = []): Loaded[] {
  if (files.some(({ table }) => table.shape[1] !== 1 || isSparse(table))) return files;
  if (files.length === 1 && arePlaceholders(files[0].table.rowNames)) return files;
  const listsOnlyFound = files.every(({ table }) =>
    TAXON_MEASURE.test(headingKey(table.columnNames[0])),
  );
  if (!listsOnlyFound && !shareFeatures(files)) return files;
  const samples = nameSamples(files);
  const listed = files.flatMap(({ table }) => table.rowNames);
  const known = new Set(fittedFeatures);
  // With no taxon in common, the names are spelt otherwise, and zeros would hide that.
  const isFilled = listsOnlyFound && listed.some((name) => known.has(name));
  const features = [...new Set(isFilled ? listed.concat(fittedFeatures) : listed)];
  const partial = files.filter(({ table }) => table.shape[0] < features.length);
  const unnamed = partial.find(({ table }) => arePlaceholders(table.rowNames));
  if (unnamed) {
    throw new UserError(
      `${unnamed.path} does not name its features, and has fewer than the other files. Add a column of names.`,
    );
  }
  const rowOf = new Map(features.map((name, row) => [name, row]));
  const parts = files.map(({ path, table }, k) => ({
    path,
    table: { ...table, columnNames: [samples[k]] },
    targets: Int32Array.from(table.rowNames, (name) => rowOf.get(name)!),
  }));
  const table = stack(parts, features);
  if (listsOnlyFound) table.values.forEach((value, k) => (table.values[k] = value || 0));
  if (files.length === 1) return [{ path: files[0].path, table }];

  terminal.note(
    `${counted(files.length, 'file')} of one sample each were joined side by side, as ${examples(samples)}.`,
  );
  if (partial.length > 0) {
    const paths = examples(partial.map(({ path }) => path));
    terminal.note(
      `features that a file lacks (${paths}) count as ${listsOnlyFound ? 'zero' : 'missing'} there.`,
    );
  }
  return [{ path: `${files[0].path} and ${counted(files.length - 1, 'more file')}`, table }];
}
