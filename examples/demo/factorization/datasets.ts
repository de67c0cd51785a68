import { range } from 'd3';
import { isSparse, parseTableAsync, type InputFile, type Table } from 'tfjs-ot/formats';
import expression from '../../../data/tcga-acc/expression.tsv';
import mirna from '../../../data/tcga-acc/mirna.tsv';
import { syntheticData } from '../../synthetic.js';

const MAX_ENTRIES = 20_000_000;
const MAX_FEATURES = 100_000;

export interface Dataset {
  name: string;
  table: Table;
  /** The true quantile function of each feature, where it is known. */
  truth?: number[][];
  notes: string[];
}

function synthetic(noise: number): Dataset {
  const { values, shape, quantiles } = syntheticData({ noise });
  const rowNames = range(shape[0]).map((i) => `feature ${i + 1}`);
  const columnNames = range(shape[1]).map((j) => `sample ${j + 1}`);
  const table = { values, shape, rowNames, columnNames };
  return { name: 'The synthetic table', table, truth: quantiles, notes: [] };
}

async function fromFiles(files: InputFile[]): Promise<Dataset> {
  const name = files.length === 1 ? files[0].name : 'the 10x folder';
  const notes: string[] = [];
  const table = await parseTableAsync(files, { onNote: (note) => notes.push(note) });
  const [features, samples] = table.shape;
  if (features > MAX_FEATURES || features * samples > MAX_ENTRIES) {
    throw new Error(
      `${name}: ${features} × ${samples} is past this page's limits of ${MAX_FEATURES} ` +
        `rows and ${MAX_ENTRIES / 1e6} million cells. The tfjs-ot command takes more.`,
    );
  }
  return { name, table, notes };
}

async function bundled(name: string): Promise<Dataset> {
  const response = await fetch(name);
  if (!response.ok) throw new Error(`${name} did not load: ${response.statusText}.`);
  return fromFiles([{ name, bytes: await response.arrayBuffer() }]);
}

const BUILT_IN = {
  synthetic: () => synthetic(0),
  noisy: () => synthetic(10),
  expression: () => bundled(expression),
  mirna: () => bundled(mirna),
};
export type Source = keyof typeof BUILT_IN | InputFile[];

export async function loadDataset(source: Source, takesLog: boolean): Promise<Dataset> {
  const dataset = await (Array.isArray(source) ? fromFiles(source) : BUILT_IN[source]());
  if (!takesLog) return dataset;
  const { table, truth } = dataset;
  const log = (x: number): number => Math.sign(x) * Math.log2(1 + Math.abs(x));
  const values = table.values.map(log);
  return { ...dataset, table: { ...table, values }, truth: truth?.map((row) => row.map(log)) };
}

export function readRow(table: Table, row: number): Float64Array {
  const samples = table.shape[1];
  if (!isSparse(table)) return table.values.subarray(row * samples, (row + 1) * samples);
  const values = new Float64Array(samples);
  for (let at = table.rowPointers[row]; at < table.rowPointers[row + 1]; at++) {
    values[table.columnIndices[at]] = table.values[at];
  }
  return values;
}
