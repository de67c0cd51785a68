// The tables, the folds and the score of the held-out experiment.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomLcg } from 'd3-random';
import type { Factorization } from 'tfjs-ot';
import { ACC, cache, data, LARGE, loggedAcc, mapValues, mean, read } from './common.js';
import { SMALL, synthetic } from './common.js';
import type { Matrix } from './common.js';

const rowsOf = ({ values, shape: [features, samples] }: Matrix) =>
  Array.from({ length: features }, (_, i) => [...values.subarray(i * samples, (i + 1) * samples)]);

function mostVariable(x: Matrix, count: number): Matrix {
  const rows = rowsOf(x)
    .map((row) => ({ row, variance: mean(row.map((value) => value ** 2)) - mean(row) ** 2 }))
    .sort((a, b) => b.variance - a.variance)
    .slice(0, count);
  return { values: Float64Array.from(rows.flatMap(({ row }) => row)), shape: [count, x.shape[1]] };
}

export const TABLES: Record<string, () => Matrix | Promise<Matrix>> = {
  '`tcga-acc` expression, raw': () => read(ACC, 'expression.tsv'),
  '`tcga-acc` miRNA, raw': () => read(ACC, 'mirna.tsv'),
  '`tcga-acc` both, log': loggedAcc,
  synthetic: () => synthetic(SMALL, 1),
  'synthetic with noise': () => synthetic(LARGE, 1),
  ...(data && {
    '`tcga-brca` methylation': () => read(data!, 'omics/tcga-brca/methylation.tsv.gz'),
    '`tcga-brca` miRNA': () => read(data!, 'omics/tcga-brca/mirna.tsv.gz'),
    '`all`, 2,000 genes': async () =>
      mostVariable(await read(data!, 'omics/all/expression.tsv.gz'), 2000),
  }),
};

/** From a table with NaN for the held-out entries, to a value for every entry. */
export type Predictor = (training: Matrix) => Promise<ArrayLike<number>>;

/** Fits the model, and disposes of it. Also gives the rank that it had. */
export async function reconstruction(
  model: Factorization,
  x: Matrix,
  onRank?: (rank: number) => void,
): Promise<Float32Array> {
  await model.fit(x);
  onRank?.(model.settings.rank);
  const y = model.reconstruct();
  const values = await y.data<'float32'>();
  y.dispose();
  model.dispose();
  return values;
}

export const featureMeans: Predictor = async (training) =>
  rowsOf(training).flatMap((row) => row.fill(mean(row.filter((value) => !Number.isNaN(value)))));

/** Each feature's held-out KL, summed over `folds` of the ten into which `seed` deals the entries. */
export async function heldOutLosses(x: Matrix, predict: Predictor, seed: number, folds: number) {
  const random = randomLcg((seed * Math.E) % 1);
  const foldOf = x.values.map(() => Math.floor(10 * random()));
  const losses: number[] = Array(x.shape[0]).fill(0);
  for (let fold = 0; fold < folds; fold++) {
    const y = await predict(mapValues(x, (value, at) => (foldOf[at] === fold ? NaN : value)));
    x.values.forEach((value, at) => {
      if (foldOf[at] !== fold) return;
      // The floor keeps a prediction of zero from costing infinitely much.
      const predicted = Math.max(y[at], 1e-3);
      const loss = (value && value * Math.log(value / predicted)) - value + predicted;
      losses[Math.floor(at / x.shape[1])] += loss;
    });
  }
  return losses;
}

/** The mean over the features of their loss over that of their mean. */
export function score(losses: number[], ofMeans: number[]): number {
  return mean(losses.flatMap((loss, row) => (ofMeans[row] > 1e-6 ? [loss / ofMeans[row]] : [])));
}

export async function cached(key: string, compute: () => Promise<number[]>): Promise<number[]> {
  if (!cache) return compute();
  const path = join(cache, `${key.replace(/\W+/g, '-')}.json`);
  if (existsSync(path)) return JSON.parse(readFileSync(path, 'utf8'));
  const losses = await compute();
  mkdirSync(cache, { recursive: true });
  writeFileSync(path, JSON.stringify(losses));
  return losses;
}
