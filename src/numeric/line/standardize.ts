import type { Moments, Numbers } from './plan.js';

/** Only an entry of no weight lies further out. The bound keeps its square within float32. */
const MAX_SCORE = 1e9;

/** Measured from one of its own values, a constant slice has a variance of exactly zero. */
export function firstWeighted(x: Numbers, a: Numbers): number {
  let i = 0;
  while (a[i] === 0) i++;
  return x[i];
}

/** scores = (x − mean) / deviation, both weighted by `a`. */
export function standardize(x: Float64Array, a: Float64Array, scores: Float64Array): Moments {
  const n = x.length;
  const origin = firstWeighted(x, a);
  let shift = 0;
  for (let i = 0; i < n; i++) shift += a[i] * (x[i] - origin);
  const mean = origin + shift;
  let variance = 0;
  for (let i = 0; i < n; i++) variance += a[i] * (x[i] - mean) * (x[i] - mean);
  const deviation = Math.sqrt(variance);
  const inverse = deviation > 0 ? 1 / deviation : 0;
  for (let i = 0; i < n; i++) {
    const score = (x[i] - mean) * inverse;
    scores[i] = score > MAX_SCORE ? MAX_SCORE : score < -MAX_SCORE ? -MAX_SCORE : score;
  }
  return { mean, deviation };
}

/**
 * Takes the gradient `dw` of w = logistic(scores) − ½ back through the mean and the deviation.
 * It becomes the gradient of x, and the weights' part is added to `da`.
 */
export function backpropagateSquash(
  scores: Float64Array,
  w: Float64Array,
  a: Float64Array,
  deviation: number,
  dw: Float64Array,
  da: Float64Array,
): void {
  let total = 0;
  let moment = 0;
  for (let i = 0; i < w.length; i++) {
    dw[i] *= 0.25 - w[i] * w[i];
    total += dw[i];
    moment += dw[i] * scores[i];
  }
  const inverse = deviation > 0 ? 1 / deviation : 0;
  for (let i = 0; i < w.length; i++) {
    dw[i] = (dw[i] - a[i] * (total + scores[i] * moment)) * inverse;
    da[i] -= scores[i] * (total + 0.5 * scores[i] * moment);
  }
}
