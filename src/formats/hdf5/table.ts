// Which kind of HDF5 file this is, by what it holds.
import type { Source } from '../source.js';
import { withoutDroppedColumns } from '../tables/drop-columns.js';
import type { Table } from '../types.js';
import { readAnnData } from './anndata.js';
import { findCellRangerGroups, readCellRanger } from './cell-ranger.js';
import { withHdf5, type Hdf5File } from './file.js';

/** Kinds that we do not read, by a path that only they have. */
const FOREIGN: [path: string, problem: string][] = [
  ['row_attrs', 'a loom file. Convert it with read_loom and write_h5ad in anndata.'],
  ['mod', 'a MuData file (.h5mu). Save one modality with write_h5ad.'],
  ['assays', 'an h5Seurat file. Convert it to .h5ad, or export the counts as a 10x folder.'],
  ['0/DATA', 'a GCTX file. Convert it to GCT.'],
  ['observation/matrix', 'a BIOM table. Export it with biom convert --to-tsv.'],
  ['umi', "Cell Ranger's list of molecules. Read its feature-barcode matrix."],
];

function readByKind(file: Hdf5File): Table {
  const foreign = FOREIGN.find(([path]) => file.find(path));
  if (foreign) file.fail(`this is ${foreign[1]}`);
  if (file.find('obs') && file.find('var')) {
    // Here the option `nameColumn` means a column of var.
    const options = { ...file.source.options, nameColumn: undefined };
    return withoutDroppedColumns({ ...file.source, options }, readAnnData(file));
  }
  const groups = findCellRangerGroups(file);
  if (groups.length > 0) return withoutDroppedColumns(file.source, readCellRanger(file, groups));
  return file.fail(
    "this HDF5 file is neither .h5ad nor Cell Ranger's. Export the matrix as .npy, Matrix Market or CSV.",
  );
}

export function parseHdf5(source: Source): Promise<Table> {
  return withHdf5(source, readByKind);
}
