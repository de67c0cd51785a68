// A model's factors: as rows of CSV, and as parts of each sample.
import { sum } from '../../numeric/vectors.js';
import type { Cell } from '../format.js';
import type { Recipe } from './load.js';

export interface Factors {
  /** [features, rank] */
  u: number[][];
  /** [rank, samples] */
  v: number[][];
  shares: number[];
}

/**
 * Each factor's part of each sample, [rank, samples]. A sample's parts sum to 1, which takes out its
 * depth. A lone factor would be all of every sample, so it is given as a part of its largest value.
 */
export function sampleParts({ v, shares }: Pick<Factors, 'v' | 'shares'>): number[][] {
  if (v.length === 1) {
    const largest = v[0].reduce((most, value) => Math.max(most, value), 0);
    return [v[0].map((value) => value / largest || 0)];
  }
  // A row of V has no scale of its own.
  const scaled = v.map((row, k) => {
    const total = sum(row);
    return row.map((value) => (shares[k] * value) / total || 0);
  });
  const totals = v[0].map((_, j) => sum(scaled.map((row) => row[j])));
  return scaled.map((row) => row.map((value, j) => value / totals[j] || 0));
}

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
