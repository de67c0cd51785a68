// The scores by which --top-features ranks features.
import { forEachEntry } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { sum } from '../../numeric/vectors.js';

export const TOP_BY = ['variance', 'dispersion'] as const;
export type TopBy = (typeof TOP_BY)[number];

/**
 * Each feature's mean squared Pearson residual, (x − μ)² / μ, where μ is the feature's rate times the
 * sample's total. For Poisson counts it is about 1, whatever their mean. Missing entries are left out.
 * With `transpose`, the features are the table's columns.
 */
export function dispersions(table: Table, transpose = false): Float64Array {
  const [features, samples] = transpose ? table.shape.toReversed() : table.shape;
  const forEachCount = (visit: (feature: number, sample: number, x: number) => void): void =>
    forEachEntry(table, transpose ? (i, j, x) => visit(j, i, x) : visit);
  const totals = new Float64Array(features);
  const depths = new Float64Array(samples);
  forEachCount((feature, sample, x) => {
    totals[feature] += x || 0;
    depths[sample] += x || 0;
  });
  // The number and the summed depth of the samples in which each feature is present.
  const counts = new Float64Array(features).fill(samples);
  const exposures = new Float64Array(features).fill(sum(depths));
  forEachCount((feature, sample, x) => {
    if (!Number.isNaN(x)) return;
    counts[feature]--;
    exposures[feature] -= depths[sample];
  });
  // Begin as if every count were zero. Each then adds its μ, and those sum to the feature's total.
  const squares = totals.slice();
  forEachCount((feature, sample, x) => {
    if (!(x > 0)) return;
    const expected = (totals[feature] / exposures[feature]) * depths[sample];
    // The cap keeps one stray count from lifting a rare feature to the top.
    squares[feature] += Math.min((x - expected) ** 2 / expected, samples) - expected;
  });
  return squares.map((total, feature) => total / counts[feature] || 0);
}
