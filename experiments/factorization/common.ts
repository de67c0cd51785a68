import { join } from 'node:path';
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import type { DenseTable } from 'tfjs-ot/formats';
import { readTable } from 'tfjs-ot/node';
import { syntheticData } from '../../examples/synthetic.js';

tf.enableProdMode();

export const MODELS = { NMF, QMF, QMFQ };

export interface Matrix {
  values: Float64Array;
  shape: [number, number];
}

/** The paper's two sizes of synthetic data. */
export const SMALL = { features: 160, samples: 80, rank: 8, noise: 0 };
export const LARGE = { features: 500, samples: 256, rank: 10, noise: 10 };
export const synthetic = (size: typeof SMALL, seed: number) => syntheticData({ ...size, seed });

/** --data holds the tables that are not bundled. --cache is a folder for the baselines' losses. */
export const { data, cache } = parseArgs({
  options: { data: { type: 'string' }, cache: { type: 'string' } },
}).values;

export const ACC = 'data/tcga-acc';
export const read = (...path: string[]) => readTable(join(...path)) as Promise<DenseTable>;

export function mapValues(
  { values, shape }: Matrix,
  change: (value: number, at: number) => number,
): Matrix {
  return { values: values.map(change), shape };
}

export const logged = (x: Matrix) => mapValues(x, (value) => Math.log2(1 + value));

export function stack(tables: Matrix[]): Matrix {
  const values = Float64Array.from(tables.flatMap((table) => [...table.values]));
  const samples = tables[0].shape[1];
  return { values, shape: [values.length / samples, samples] };
}

/** Both tables of tcga-acc, as log2(1 + x). */
export async function loggedAcc(): Promise<Matrix> {
  return logged(stack([await read(ACC, 'expression.tsv'), await read(ACC, 'mirna.tsv')]));
}

export const mean = (values: number[]) =>
  values.reduce((sum, value) => sum + value) / values.length;
export const printRow = (...cells: unknown[]) => console.log(`| ${cells.join(' | ')} |`);
