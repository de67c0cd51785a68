// A model's factors as rows of CSV.
import type { Cell } from '../format.js';
import type { Recipe } from './load.js';

export function factorNames(rank: number): string[] {
  return Array.from({ length: rank }, (_, k) => `factor_${k + 1}`);
}

/** float32 holds seven digits; the rest would be noise. */
const rounded = (value: number): number => Number(value.toPrecision(7));

/** The factors of each sample, from `v`, which is [rank, samples]. */
export function bySample(v: number[][]): number[][] {
  return v[0].map((_, j) => v.map((row) => rounded(row[j])));
}

export function sampleRows(samples: string[], v: number[][]): Cell[][] {
  return [
    ['sample', ...factorNames(v.length)],
    ...bySample(v).map((row, j) => [samples[j], ...row]),
  ];
}

/** With several tables, a column says which one each feature is from. */
export function featureRows({ tables }: Recipe, u: number[][]): Cell[][] {
  const labels = (feature: string, table: string): string[] =>
    tables.length > 1 ? [feature, table] : [feature];
  const names = tables.flatMap(({ name, features }) =>
    features.map((feature) => labels(feature, name)),
  );
  return [
    [...labels('feature', 'table'), ...factorNames(u[0].length)],
    ...u.map((row, i) => [...names[i], ...row.map(rounded)]),
  ];
}
