// How many factors a posterior needs. On a nearly exact table the priors hardly act, so factors
// repeat each other or follow the curvature of the scores, and only the spectrum of U V shows it.
import { addScaled, dot, sum } from '../../numeric/vectors.js';
import type { Posterior, Side } from './posterior.js';

const ITERATIONS = 200;
/** The leading directions must hold this share of the variance. */
const LEADING_SHARE = 0.9;
/** Directions under this share of the variance have faded, and the gap before them says nothing. */
const FADED_SHARE = 0.005;
/** The least ratio of two neighbouring eigenvalues that counts as a gap. */
const MIN_GAP = 2;

/** The rows of Σ (b − centre) (b − centre)ᵀ, over the side's lines b. */
function scatter(
  { rank, stride }: Posterior,
  { count, means }: Side,
  isCentred: boolean,
): Float64Array[] {
  const factors = Array.from({ length: rank }, (_, k) => {
    const factor = new Float64Array(count).map((_, line) => means[line * stride + k]);
    const centre = isCentred ? sum(factor) / count : 0;
    return factor.map((value) => value - centre);
  });
  return factors.map((left) => Float64Array.from(factors, (right) => dot(left, right)));
}

/** The squared singular values of U V with its rows centred, by orthogonal iteration. */
export function spectrum(posterior: Posterior): number[] {
  const matrices = [
    scatter(posterior, posterior.features, false),
    scatter(posterior, posterior.samples, true),
  ];
  const basis = matrices[0].map((row, k) => row.map((_, l) => Number(k === l)));
  const values = basis.map(() => 0);
  for (let t = 0; t < ITERATIONS; t++) {
    basis.forEach((vector, k) => {
      for (const matrix of matrices) vector.set(matrix.map((row) => dot(row, vector)));
      for (let l = 0; l < k; l++) addScaled(vector, -dot(basis[l], vector), basis[l]);
      values[k] = Math.sqrt(dot(vector, vector));
      vector.set(vector.map((value) => value / values[k] || 0));
    });
  }
  return values.sort((a, b) => b - a);
}

/** The rank at the spectrum's widest gap, if it has one. Centring hides one factor, which is added. */
export function rankAtGap(posterior: Posterior): number | undefined {
  const values = spectrum(posterior);
  const total = sum(values);
  let widest = MIN_GAP;
  let rank: number | undefined;
  let leading = 0;
  for (let k = 0; k + 2 < values.length && values[k] > FADED_SHARE * total; k++) {
    leading += values[k];
    const gap = values[k] / values[k + 1];
    if (leading < LEADING_SHARE * total || gap <= widest) continue;
    widest = gap;
    rank = k + 2;
  }
  return rank;
}
