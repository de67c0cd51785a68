// tsx experiments/factorization/meaning.ts [--data FOLDER]
// Whether the factors mean something: do seeds agree on them, and do they separate known cell types?
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomLcg } from 'd3-random';
import { NMF, QMF } from 'tfjs-ot';
import type { Factorization, TableInput } from 'tfjs-ot';
import { readTable } from 'tfjs-ot/node';
import { data, loggedAcc, mean, printRow } from './common.js';

const RESTARTS = 20;
const ITERATIONS = 50;

/** The rows of V, each with mean 0 and variance 1. */
async function standardFactors(model: Factorization, x: TableInput): Promise<number[][]> {
  await model.fit(x);
  return (await model.factors().v.array()).map((row) => {
    const centre = mean(row);
    const deviation = Math.sqrt(mean(row.map((value) => (value - centre) ** 2)));
    return row.map((value) => (value - centre) / deviation || 0);
  });
}

/** For each factor of one fit, its highest correlation with a factor of another. */
function agreement(first: number[][], second: number[][]): number[] {
  return first.map((a) => Math.max(...second.map((b) => mean(a.map((value, i) => value * b[i])))));
}

/** Lloyd's algorithm, from the best of some random starts. */
function kMeans(points: number[][], count: number): number[] {
  const random = randomLcg(0.5);
  const distance = (a: number[], b: number[]) => a.reduce((sum, x, k) => sum + (x - b[k]) ** 2, 0);
  const runs = Array.from({ length: RESTARTS }, () => {
    let centres = Array.from({ length: count }, () => points[Math.floor(random() * points.length)]);
    let clusters: number[] = [];
    for (let t = 0; t < ITERATIONS; t++) {
      clusters = points.map((point) => {
        const distances = centres.map((centre) => distance(point, centre));
        return distances.indexOf(Math.min(...distances));
      });
      centres = centres.map((centre, c) => {
        const own = points.filter((_, i) => clusters[i] === c);
        return own.length ? centre.map((_, k) => mean(own.map((point) => point[k]))) : centre;
      });
    }
    return {
      clusters,
      cost: mean(points.map((point, i) => distance(point, centres[clusters[i]]))),
    };
  });
  return runs.sort((a, b) => a.cost - b.cost)[0].clusters;
}

function adjustedRandIndex(first: unknown[], second: unknown[]): number {
  const pairsWithin = (labels: unknown[]): number => {
    const sizes = new Map<unknown, number>();
    for (const label of labels) sizes.set(label, (sizes.get(label) ?? 0) + 1);
    return [...sizes.values()].reduce((sum, size) => sum + (size * (size - 1)) / 2, 0);
  };
  const both = pairsWithin(first.map((label, i) => `${label}|${second[i]}`));
  const [a, b] = [first, second].map(pairsWithin);
  const expected = (a * b) / pairsWithin(first.map(() => 0));
  return (both - expected) / ((a + b) / 2 - expected);
}

const acc = await loggedAcc();
printRow('model', 'mean correlation', 'of the first five', 'lowest');
for (const [Model, rank] of [
  [NMF, 10],
  [QMF, 10],
  [QMF, undefined],
] as const) {
  const fits: number[][][] = [];
  for (const seed of [1, 2, 3]) fits.push(await standardFactors(new Model({ rank, seed }), acc));
  const pairs = fits.map((fit, k) => agreement(fit, fits[(k + 1) % fits.length]));
  const leading = pairs.flatMap((pair) => pair.slice(0, 5));
  const figures = [mean(pairs.flat()), mean(leading), Math.min(...pairs.flat())];
  printRow(`${Model.name}, rank ${rank ?? 'chosen'}`, ...figures.map((value) => value.toFixed(2)));
}

if (data) {
  const folder = join(data, 'counts/pbmc-facs');
  const cells = await readTable(folder);
  const lines = readFileSync(join(folder, 'labels.tsv'), 'utf8').trim().split('\n').slice(1);
  const labels = lines.map((line) => line.split('\t')[2]);
  const model = new QMF({ rank: 10 });
  await model.fit(cells);
  const v = await model.factors().v.array();
  const sizes = v[0].map((_, i) => v.reduce((sum, row) => sum + row[i], 0));
  // A cell's factors, as shares of their sum, which takes out its depth.
  const points = sizes.map((size, i) => v.map((row) => row[i] / size));
  const index = adjustedRandIndex(kMeans(points, new Set(labels).size), labels);
  printRow(`\`pbmc-facs\`, rank ${v.length}: adjusted Rand index`, index.toFixed(3));
}
