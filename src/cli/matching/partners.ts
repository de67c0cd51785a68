// What a plan says of each sampled point, and how far it can be trusted.
import { dot, sum } from '../../numeric/vectors.js';
import { submatrix } from '../../sweep/transport/outline.js';
import type { NamedSpace } from '../shapes/space.js';

/** Entries of a plan that are this close count as tied. */
const TIE = 1e-6;

export interface Partner {
  /** In the second sample. */
  row: number;
  /** The part of the point's mass that goes there. */
  share: number;
  /** How many others get as much. */
  ties: number;
}

export function partnersIn(plan: number[][]): Partner[] {
  return plan.map((masses) => {
    const largest = masses.reduce((x, y) => Math.max(x, y));
    const best = [...masses.keys()].filter((j) => masses[j] >= largest * (1 - TIE));
    const share = Number((largest / sum(masses)).toPrecision(6));
    return { row: best[0], share, ties: best.length - 1 };
  });
}

/** The number of partners among which a typical point is spread: the plan's perplexity. */
export function spreadOf(plan: number[][]): number {
  const entropies = plan.map((masses) => {
    const total = sum(masses);
    return -sum(masses.map((mass) => (mass > 0 ? (mass / total) * Math.log(mass / total) : 0)));
  });
  return Math.exp(sum(entropies) / plan.length);
}

/**
 * The correlation of the distance between two points with that between their partners. Undefined
 * if either is the same for all pairs.
 */
export function distanceCorrelation(
  x: NamedSpace,
  y: NamedSpace,
  partners: Partner[],
): number | undefined {
  const rows = partners.map(({ row }) => row);
  const deviations = (matrix: Float64Array): Float64Array => {
    const offDiagonal = matrix.filter((_, at) => at % (rows.length + 1) !== 0);
    const mean = sum(offDiagonal) / offDiagonal.length;
    return offDiagonal.every((value) => value === offDiagonal[0])
      ? offDiagonal.fill(0)
      : offDiagonal.map((value) => value - mean);
  };
  const own = deviations(x.cost.values);
  const theirs = deviations(submatrix(y.cost.values, y.points.length, rows, rows));
  const correlation = dot(own, theirs) / Math.sqrt(dot(own, own)) / Math.sqrt(dot(theirs, theirs));
  return Number.isFinite(correlation) ? Number(correlation.toFixed(6)) : undefined;
}
