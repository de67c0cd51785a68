// Data sets that are several files.
import { FormatError } from './errors.js';
import { baseName } from './source.js';

/** The files of a 10x folder, perhaps behind a prefix as GEO gives them. */
export const TEN_X = {
  matrix: /matrix\.mtx$/i,
  features: /(features|genes)\.tsv$/i,
  barcodes: /barcodes\.tsv$/i,
};

/** The files of a TU graph collection. */
export const TU = {
  edges: /_A\.txt$/i,
  indicator: /_graph_indicator\.txt$/i,
  labels: /_graph_labels\.txt$/i,
};

export function hasRole(name: string, role: RegExp): boolean {
  // macOS leaves a ._ twin beside each file on a foreign disk.
  return role.test(baseName(name)) && !baseName(name).startsWith('.');
}

/** The one file that has `role`. A file and its gzipped twin count as one. */
export function findMember<File extends { name: string }>(
  files: readonly File[],
  role: RegExp,
): File | undefined {
  const found = files.filter(({ name }) => hasRole(name, role));
  const other = found.find(({ name }) => baseName(name) !== baseName(found[0].name));
  if (other) {
    const problem = `${baseName(other.name)} lies beside it. Give each data set its own folder.`;
    throw new FormatError(found[0].name, problem);
  }
  return found[0];
}
