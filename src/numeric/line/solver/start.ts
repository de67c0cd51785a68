import { Measure } from './measure.js';
import { logEach } from './passes.js';
import { Staircase } from './staircase.js';

/** Stands in for a mass of zero in a ratio. */
const NO_MASS: number = 1e-100;

/**
 * The quantile start, which is the solution in the limit of small ε. Targets j and j + 1 are
 * equally likely at one value t. That is the source which the two share, moved so that the source
 * splits as in the monotone plan, but not past half-way to the next source. `slope` is 2 / ε.
 */
export function quantileStart(
  sources: Measure,
  targets: Measure,
  slope: number,
  steps: Staircase,
  tau: Float64Array,
): void {
  const w = sources.position;
  const y = targets.position;
  steps.climb(sources, targets);
  // Until it is overwritten, τ_j holds how the source at the cut before j splits.
  tau[0] = 1;
  for (let s = 1; s < steps.count; s++) {
    const j = steps.target[s];
    if (j !== steps.target[s - 1])
      tau[j] = (steps.mass[s - 1] + NO_MASS) / (steps.mass[s] + NO_MASS);
  }
  logEach(tau, targets.count, tau);
  for (let s = 1; s < steps.count; s++) {
    const j = steps.target[s];
    if (j === steps.target[s - 1]) continue;
    const i = steps.source[s];
    const kappa = slope * (y[j] - y[j - 1]);
    let rise = kappa * w[i] + tau[j];
    if (i > 0) rise = Math.max(rise, (kappa * (w[i - 1] + w[i])) / 2);
    if (i < sources.count - 1) rise = Math.min(rise, (kappa * (w[i] + w[i + 1])) / 2);
    tau[j] = tau[j - 1] - rise;
  }
}
