// The features that are specific to each factor. Loadings alone would not find them: NMF's are
// largest for whatever is abundant, and QMF leaves the scale of each row free.
import { forEachEntry, isSparse } from '../../formats/tables/shape.js';
import type { Table } from '../../formats/types.js';
import { sum } from '../../numeric/vectors.js';
import { sampleParts, type Factors } from './factors.js';
import type { Recipe } from './load.js';
import { denseRow } from './prepare.js';

export interface Marker {
  feature: number;
  /** Up to 1. */
  score: number;
}

const MARKERS = 10;
/** A feature that is seen in this many samples has its score halved. */
const FEW_SAMPLES = 20;
/** One that is seen in fewer than these, and in under a tenth of the samples, has no score. */
const LEAST_SAMPLES = 10;

/** For each feature, what to divide each sample by: its mean count if the table holds counts. */
function depthsByFeature(
  table: Table,
  { tables }: Pick<Recipe, 'tables'>,
): (Float64Array | undefined)[] {
  const tableOf = tables.flatMap(({ features }, t) => features.map(() => t));
  const tallies = tables.map(({ features }) => ({
    totals: new Float64Array(table.shape[1]),
    present: new Float64Array(table.shape[1]).fill(features.length),
    areCounts: true,
  }));
  forEachEntry(table, (i, j, value) => {
    const tally = tallies[tableOf[i]];
    if (Number.isNaN(value)) tally.present[j]--;
    else {
      tally.totals[j] += value;
      tally.areCounts &&= value >= 0 && Math.abs(value - Math.round(value)) <= 1e-9 * value;
    }
  });
  const depths = tallies.map(({ totals, present, areCounts }) =>
    areCounts ? totals.map((total, j) => total / present[j] || 1) : undefined,
  );
  return tableOf.map((t) => depths[t]);
}

/** A row's entries, which for a sparse row without negatives leave out its zeros. */
function entriesOf(table: Table, row: number): { values: Float64Array; columns?: Uint32Array } {
  if (isSparse(table)) {
    const [start, end] = table.rowPointers.subarray(row, row + 2);
    const values = table.values.subarray(start, end);
    const columns = table.columnIndices.subarray(start, end);
    if (!values.some((value) => value < 0)) return { values, columns };
  }
  return { values: denseRow(table, row) };
}

/** A factor's part p of each sample, with Σ p and Σ p². */
interface FactorParts {
  parts: number[];
  total: number;
  squares: number;
}

/**
 * For each factor, how closely and how exclusively a feature follows it: the correlation of
 * y = √(x / depth) with the factor's part p, times the square of its excess,
 * 1 − (mean of y weighted by 1 − p) / (mean of y weighted by p). The root keeps a few large values
 * from deciding. The square is because abundant features correlate well on a small excess.
 */
function associations(
  { values, columns }: ReturnType<typeof entriesOf>,
  depths: Float64Array | undefined,
  factors: FactorParts[],
): number[] {
  const floor = values.reduce((least, value) => (value < least ? value : least), 0);
  const ys = values.map((x, at) => Math.sqrt((x - floor) / (depths?.[columns?.[at] ?? at] ?? 1)));
  let n = factors[0].parts.length;
  let seen = 0;
  let sumY = 0;
  let sumYY = 0;
  for (const y of ys) {
    if (Number.isNaN(y)) n--;
    if (!(y > 0)) continue;
    seen++;
    sumY += y;
    sumYY += y * y;
  }
  if (seen < Math.min(LEAST_SAMPLES, n / 10)) return factors.map(() => 0);
  const spreadY = sumYY - sumY ** 2 / n;
  return factors.map(({ parts, total: sumP, squares: sumPP }) => {
    let sumPY = 0;
    for (let at = 0; at < ys.length; at++) {
      const p = parts[columns?.[at] ?? at];
      if (Number.isNaN(ys[at])) {
        sumP -= p;
        sumPP -= p * p;
      } else sumPY += p * ys[at];
    }
    const spreadP = sumPP - sumP ** 2 / n;
    // What is left of a constant's spread is rounding.
    if (!(spreadY > 1e-12 * sumYY && spreadP > 1e-12 * sumPP)) return 0;
    const correlation = (sumPY - (sumP * sumY) / n) / Math.sqrt(spreadY * spreadP);
    const excess = 1 - (sumY - sumPY) / (n - sumP) / (sumPY / sumP);
    return correlation > 0 ? (correlation * excess ** 2 * seen) / (seen + FEW_SAMPLES) : 0;
  });
}

/** Each factor's most specific features, best first. It has none if nothing rises with it. */
export function findMarkers(
  fitted: Table,
  recipe: Pick<Recipe, 'tables' | 'log'>,
  factors: Factors,
): Marker[][] {
  const { u, v, shares } = factors;
  // A ratio of logarithms would favour the features that are nearly absent.
  const table = recipe.log ? { ...fitted, values: fitted.values.map((x) => 2 ** x - 1) } : fitted;
  // A lone factor is the depth itself.
  const depths = v.length > 1 ? depthsByFeature(table, recipe) : [];
  const factorParts = sampleParts(factors).map((parts) => ({
    parts,
    total: sum(parts),
    squares: sum(parts.map((p) => p * p)),
  }));
  // These put the loadings on the scale of a sample that is all one factor.
  const scales = v.map((row, k) => (shares[k] > 0 ? sum(row) / shares[k] : 0));
  const markers: Marker[][] = v.map(() => []);
  u.forEach((row, feature) => {
    const loadings = row.map((loading, k) => loading * scales[k]);
    const highest = Math.max(...loadings);
    associations(entriesOf(table, feature), depths[feature], factorParts).forEach(
      (association, k) => {
        // A feature that another factor loads more belongs to that one.
        const score = (association * loadings[k]) / highest;
        if (score > 0) markers[k].push({ feature, score });
      },
    );
  });
  return markers.map((list) => list.sort((a, b) => b.score - a.score).slice(0, MARKERS));
}
