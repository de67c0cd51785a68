// Cell Ranger's .h5: one group `matrix` since version 3, and before that a group for each genome.
import { describeValue } from '../../checks/describe.js';
import { cleanName, distinctNames } from '../names.js';
import type { Table } from '../types.js';
import type { Hdf5File } from './file.js';
import { checkStatedShape, readSparse } from './matrix.js';

export function findCellRangerGroups(file: Hdf5File): string[] {
  return file
    .list('/')
    .filter((name) => file.find(`${name}/barcodes`) && file.find(`${name}/indptr`));
}

function chooseGroup(file: Hdf5File, groups: string[]): string {
  if (groups.length === 1) return groups[0];
  const { layer } = file.source.options;
  if (layer !== undefined && groups.includes(layer)) return layer;
  return file.fail(
    'it holds a matrix for each genome. Set the option `layer` to one of ' +
      `${groups.map(describeValue).join(', ')}.`,
  );
}

/** The same table as the run's folder gives, with rows named by gene symbol. */
export function readCellRanger(file: Hdf5File, groups: string[]): Table {
  const group = chooseGroup(file, groups);
  const shape = checkStatedShape(file, group, file.values(`${group}/shape`, 2));
  const matrix = readSparse(file, group, shape, 'cell');
  const namesOf = (what: string, path: string, size: number): string[] => {
    const names = file.values(`${group}/${path}`, size).map((name) => cleanName(String(name)));
    return distinctNames(file.source, what, names);
  };
  const symbols = file.find(`${group}/features`) ? 'features/name' : 'gene_names';
  const rowNames = namesOf('row', symbols, shape[0]);
  return { ...matrix, shape, rowNames, columnNames: namesOf('column', 'barcodes', shape[1]) };
}
