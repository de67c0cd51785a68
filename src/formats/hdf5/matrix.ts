// The matrices of single-cell files, turned so that genes are rows.
import type { Dataset } from 'h5wasm';
import { CUT_SHORT } from '../errors.js';
import { checkShape, forEachEntry } from '../tables/shape.js';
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

/** SciPy's `indptr` and `indices`: where the entries of each line start, and their places in it. */
interface Pattern {
  pointers: Uint32Array;
  positions: Uint32Array;
}

function readPattern(
  file: Hdf5File,
  path: string,
  stored: number,
  [lines, lineLength]: [number, number],
): Pattern {
  const refuse = (): never => file.fail(`the indices of ${path} do not fit it. ${CUT_SHORT}`);
  const pointers = file.values(`${path}/indptr`, lines + 1) as number[];
  const indices = file.dataset(`${path}/indices`);
  const isRising = pointers.every((at, i) => (i === 0 ? at === 0 : at >= pointers[i - 1]));
  if (!isRising || pointers[lines] !== stored || indices.shape![0] !== stored) refuse();
  const positions = new Uint32Array(stored);
  for (const [start, end] of blocksOf(indices)) {
    const block = file.numbers(indices, start, end);
    for (let k = 0; k < block.length; k++) if (!(block[k] >= 0 && block[k] < lineLength)) refuse();
    positions.set(block, start);
  }
  return { pointers: Uint32Array.from(pointers), positions };
}

function readByGene(file: Hdf5File, data: Dataset, { pointers, positions }: Pattern): SparseRows {
  const values = new Float64Array(positions.length);
  for (const [start, end] of blocksOf(data)) values.set(file.numbers(data, start, end), start);
  return { values, columnIndices: positions, rowPointers: pointers };
}

/** A counting sort by gene, which takes the values a block at a time. */
function readByCell(file: Hdf5File, data: Dataset, pattern: Pattern, genes: number): SparseRows {
  const { pointers, positions } = pattern;
  const rowPointers = new Uint32Array(genes + 1);
  for (let k = 0; k < positions.length; k++) rowPointers[positions[k] + 1]++;
  for (let gene = 0; gene < genes; gene++) rowPointers[gene + 1] += rowPointers[gene];
  const nextSlots = rowPointers.slice();
  const values = new Float64Array(positions.length);
  const columnIndices = new Uint32Array(positions.length);
  let cell = 0;
  for (const [start, end] of blocksOf(data)) {
    const block = file.numbers(data, start, end);
    for (let k = start; k < end; k++) {
      while (pointers[cell + 1] <= k) cell++;
      const slot = nextSlots[positions[k]]++;
      values[slot] = block[k - start];
      columnIndices[slot] = cell;
    }
  }
  return { values, columnIndices, rowPointers };
}

/** SciPy allows stored zeros, repeats and any order within a row. A table does not. */
function isCanonical({ values, columnIndices, rowPointers }: SparseRows): boolean {
  for (let row = 0; row + 1 < rowPointers.length; row++) {
    for (let k = rowPointers[row] + 1; k < rowPointers[row + 1]; k++) {
      if (columnIndices[k] <= columnIndices[k - 1]) return false;
    }
  }
  return !values.includes(0);
}

/** A compressed matrix, which lists the entries of one cell after another, or of one gene. */
export function readSparse(
  file: Hdf5File,
  path: string,
  shape: TableShape,
  listedBy: 'cell' | 'gene',
): SparseRows {
  const [genes, cells] = shape;
  const data = file.dataset(`${path}/data`);
  const [stored] = data.shape!;
  checkShape(file.source.name, genes, cells, stored);
  const rows =
    listedBy === 'cell'
      ? readByCell(file, data, readPattern(file, path, stored, [cells, genes]), genes)
      : readByGene(file, data, readPattern(file, path, stored, shape));
  if (isCanonical(rows)) return rows;
  const entries = new Triplets(stored);
  const table = { ...rows, shape, rowNames: [], columnNames: [] };
  forEachEntry(table, (gene, cell, value) => entries.add(gene, cell, value));
  return entries.compress(genes, cells);
}
