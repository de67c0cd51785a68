// The matrices of single-cell files, turned so that genes are rows.
import { CUT_SHORT } from '../errors.js';
import { checkShape } from '../tables/shape.js';
import { Triplets, type SparseRows } from '../tables/triplets.js';
import { blocksOf, type Hdf5File } from './file.js';

export type TableShape = [genes: number, cells: number];

/** The two whole numbers that a file gives for a matrix's shape. */
export function checkStatedShape(file: Hdf5File, path: string, stated: unknown): [number, number] {
  const isSize = (size: unknown): boolean => Number.isInteger(size) && (size as number) >= 0;
  if (Array.isArray(stated) && stated.length === 2 && stated.every(isSize)) {
    return [stated[0], stated[1]];
  }
  return file.fail(`${path} does not state its shape. ${CUT_SHORT}`);
}

/** A dense matrix of cells × genes, as row-major genes × cells. */
export function readDense(file: Hdf5File, path: string): Float64Array {
  const dataset = file.dataset(path, 2);
  const [cells, genes] = dataset.shape!;
  checkShape(file.source.name, genes, cells);
  const values = new Float64Array(genes * cells);
  for (const [start, end] of blocksOf(dataset)) {
    const block = file.numbers(dataset, start, end);
    for (let gene = 0; gene < genes; gene++) {
      for (let cell = start; cell < end; cell++) {
        values[gene * cells + cell] = block[(cell - start) * genes + gene];
      }
    }
  }
  return values;
}

/** SciPy's `data`, `indices` and `indptr`, which list the entries of one cell or gene after another. */
export function readSparse(
  file: Hdf5File,
  path: string,
  [genes, cells]: TableShape,
  listedBy: 'cell' | 'gene',
): SparseRows {
  const data = file.dataset(`${path}/data`);
  const indices = file.dataset(`${path}/indices`);
  const [stored] = data.shape!;
  checkShape(file.source.name, genes, cells, stored);
  const isByCell = listedBy === 'cell';
  const [lines, lineLength] = isByCell ? [cells, genes] : [genes, cells];
  const pointers = file.values(`${path}/indptr`, lines + 1) as number[];
  const refuse = (): never => file.fail(`the indices of ${path} do not fit it. ${CUT_SHORT}`);
  const isRising = pointers.every((at, i) => (i === 0 ? at === 0 : at >= pointers[i - 1]));
  if (!isRising || pointers[lines] !== stored || indices.shape![0] !== stored) refuse();

  const entries = new Triplets(stored);
  let line = 0;
  for (const [start, end] of blocksOf(data)) {
    const values = file.numbers(data, start, end);
    const positions = file.numbers(indices, start, end);
    for (let k = 0; k < end - start; k++) {
      while (pointers[line + 1] <= start + k) line++;
      const position = positions[k];
      if (!(position >= 0 && position < lineLength)) refuse();
      if (isByCell) entries.add(position, line, values[k]);
      else entries.add(line, position, values[k]);
    }
  }
  return entries.compress(genes, cells);
}
