// .h5ad, in the layouts of anndata 0.6, 0.7, and 0.8 onward.
import { describeValue } from '../../checks/describe.js';
import { checkLimit, CUT_SHORT } from '../errors.js';
import { cleanName, distinctNames } from '../names.js';
import { note } from '../source.js';
import { findStatedColumns } from '../tables/column-options.js';
import type { Column, Table } from '../types.js';
import { attributeOf, isDataset, type Hdf5File } from './file.js';
import { checkStatedShape, readDense, readSparse, type TableShape } from './matrix.js';

/** Where a matrix is, and the data frame of its genes. */
interface Layer {
  matrix: string;
  genes: string;
}

/** So many values are enough to tell counts from what has been normalised. */
const SAMPLE_SIZE = 10_000;

/** By the names that the option `layer` takes. */
function findLayers(file: Hdf5File): Map<string, Layer> {
  const candidates: [string, Layer][] = [
    ['X', { matrix: 'X', genes: 'var' }],
    ...file
      .list('layers')
      .map((name): [string, Layer] => [name, { matrix: `layers/${name}`, genes: 'var' }]),
    ['raw', { matrix: 'raw/X', genes: 'raw/var' }],
    ['raw', { matrix: 'raw.X', genes: 'raw.var' }],
  ];
  const layers = new Map<string, Layer>();
  for (const [name, layer] of candidates) {
    const node = file.find(layer.matrix);
    // Some releases write a matrix that is None as an empty dataset.
    if (!node || (isDataset(node) && !node.shape)) continue;
    layers.set(layers.has(name) ? layer.matrix : name, layer);
  }
  return layers;
}

function readCategorical(
  file: Hdf5File,
  codes: string,
  categories: string,
  size: number,
): unknown[] {
  const [count] = file.dataset(valuesPathOf(file, categories)).shape!;
  checkLimit(file.source.name, 'rows', count);
  const names = readColumn(file, categories, count);
  return file.values(codes, size).map((code) => names[code as number] ?? '');
}

/** A nullable column is a group of `values` and `mask`. */
function valuesPathOf(file: Hdf5File, path: string): string {
  return file.find(`${path}/values`) ? `${path}/values` : path;
}

/** A column of a data frame. A missing value is ''. */
function readColumn(file: Hdf5File, path: string, size: number): unknown[] {
  if (file.find(`${path}/codes`)) {
    return readCategorical(file, `${path}/codes`, `${path}/categories`, size);
  }
  const values = file.values(valuesPathOf(file, path), size);
  if (!file.find(`${path}/mask`)) return values;
  const isMissing = file.values(`${path}/mask`, size);
  return values.map((value, i) => (isMissing[i] ? '' : value));
}

/** The index of the data frame at `path`, or the column that is `wanted`. */
function readNames(file: Hdf5File, path: string, size: number, wanted?: Column): unknown[] {
  const frame = file.find(path) ?? file.fail(`it has no ${path}. ${CUT_SHORT}`);
  // Up to 0.6 a data frame is a list of records, each starting with its index.
  const columns = isDataset(frame)
    ? (frame.metadata.compound_type?.members ?? []).map(({ name }) => name)
    : [...new Set([String(attributeOf(frame, '_index') ?? '_index'), ...frame.keys()])];
  const stated = { ...file.source, options: { nameColumn: wanted } };
  const { name: column = 0 } = findStatedColumns(stated, columns, columns.length);
  if (isDataset(frame)) return file.values(path, size).map((record) => [record].flat()[column]);
  const categoriesIn07 = `${path}/__categories/${columns[column]}`;
  return file.find(categoriesIn07)
    ? readCategorical(file, `${path}/${columns[column]}`, categoriesIn07, size)
    : readColumn(file, `${path}/${columns[column]}`, size);
}

function readMatrix(file: Hdf5File, path: string): Omit<Table, 'rowNames' | 'columnNames'> {
  const node = file.find(path)!;
  if (isDataset(node)) {
    const values = readDense(file, path);
    return { values, shape: [node.shape![1], node.shape![0]] };
  }
  const format = String(attributeOf(node, 'encoding-type') ?? attributeOf(node, 'h5sparse_format'));
  if (!/^cs[rc]/.test(format)) file.fail(`${path} is neither dense, CSR nor CSC. Save it as one.`);
  const stated = attributeOf(node, 'shape') ?? attributeOf(node, 'h5sparse_shape');
  const [cells, genes] = checkStatedShape(file, path, stated);
  const shape: TableShape = [genes, cells];
  return { ...readSparse(file, path, shape, format.startsWith('csr') ? 'cell' : 'gene'), shape };
}

const isCount = (value: number): boolean => Number.isInteger(value) && value >= 0;

/** Whether a matrix starts with counts. One that cannot be read does not. */
function startsWithCounts(file: Hdf5File, path: string): boolean {
  try {
    const dataset = file.find(`${path}/data`)
      ? file.dataset(`${path}/data`)
      : file.dataset(path, 2);
    const [length, width = 1] = dataset.shape!;
    checkLimit(file.source.name, 'rows', width);
    const end = Math.min(length, Math.ceil(SAMPLE_SIZE / width));
    return Array.from(file.numbers(dataset, 0, end)).every(isCount);
  } catch {
    return false;
  }
}

/** Scanpy overwrites X as it goes, so the counts that a factorisation wants are often elsewhere. */
function noteOtherLayers(file: Hdf5File, layers: Map<string, Layer>, x: Float64Array): void {
  const others = [...layers.keys()].filter((name) => name !== 'X');
  if (others.length === 0) return;
  const listed = `The file also holds ${others.map(describeValue).join(', ')}`;
  if (x.every((value) => isCount(value) || Number.isNaN(value))) {
    return note(file.source, `X was read. ${listed}: to read one, set the option \`layer\`.`);
  }
  const state = x.some((value) => value < 0) ? 'scaled (it has negative values)' : 'not counts';
  const counts = others.find((name) => startsWithCounts(file, layers.get(name)!.matrix));
  const advice = counts
    ? `For the counts, set the option \`layer\` to ${describeValue(counts)}.`
    : `${listed}: to read one, set the option \`layer\`.`;
  note(file.source, `X was read, and is ${state}. ${advice}`);
}

export function readAnnData(file: Hdf5File): Table {
  const { source } = file;
  const layers = findLayers(file);
  if (layers.size === 0) file.fail('it holds annotations, but no matrix. Save it with X.');
  const wanted = source.options.layer ?? 'X';
  const layer =
    layers.get(wanted) ??
    file.fail(
      `it has no matrix ${describeValue(wanted)}. Set the option \`layer\` to one of ` +
        `${[...layers.keys()].map(describeValue).join(', ')}.`,
    );
  const matrix = readMatrix(file, layer.matrix);
  const [genes, cells] = matrix.shape;
  const namesOf = (path: string, size: number, column?: Column): string[] =>
    readNames(file, path, size, column).map((name) => cleanName(String(name)));
  const rowNames = distinctNames(
    source,
    'row',
    namesOf(layer.genes, genes, source.options.nameColumn),
  );
  const columnNames = distinctNames(source, 'column', namesOf('obs', cells));
  if (source.options.layer === undefined) noteOtherLayers(file, layers, matrix.values);
  return { ...matrix, rowNames, columnNames };
}
