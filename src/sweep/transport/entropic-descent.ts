// Gromov–Wasserstein with entropy, by repeated entropic transport on the gradient.
import { warnNotConverged, warnOnce } from '../../checks/warn.js';
import type { EntropicSettings } from '../../numeric/dense/settings.js';
import { absoluteDifference, addScaled, dot } from '../../numeric/vectors.js';
import type { Couplings } from './couplings.js';
import type { Distortion } from './distortion.js';

/** The plan has settled when a step moves it by less than this many times the tolerance. */
const SETTLED = 10;

/** Returns the last transport's plan. It overwrites `plan`, which is its start. */
export function descendWithEntropy(
  caller: string,
  distortion: Distortion,
  couplings: Couplings,
  plan: Float64Array,
  settings: Required<EntropicSettings>,
): Float64Array {
  const { tolerance, maxIterations } = settings;
  let target = plan;
  let lastStep = new Float64Array(plan.length);
  let rate = 1;
  let change = Infinity;
  for (let round = 0; round < maxIterations && change > SETTLED * tolerance; round++) {
    target = couplings.entropic(distortion.gradientAt(plan), settings);
    change = absoluteDifference(target, plan);
    const step = target.slice();
    addScaled(step, -1, plan);
    rate = nextRate(rate, step, lastStep);
    addScaled(plan, rate, step);
    lastStep = step;
  }
  const error = couplings.errorOf(target);
  if (!(error <= tolerance)) {
    warnNotConverged(caller, error, tolerance);
  } else if (change > SETTLED * tolerance) {
    const fact = `the plan still moved by ${change.toPrecision(2)} in its last step`;
    warnOnce(caller, 'settling', `${fact}. Raise maxIterations or epsilon.`);
  }
  return target;
}

/**
 * How far to go along a step. Steps that shrink along one line form a geometric series, so its sum
 * is taken at once. The same rule shortens steps that would swing between two plans for ever.
 */
function nextRate(rate: number, step: Float64Array, lastStep: Float64Array): number {
  const overlap = dot(step, lastStep);
  const ratio = overlap / dot(lastStep, lastStep);
  const isSeries = ratio < 0.98 && ratio * overlap > 0.98 * dot(step, step);
  const oscillates = ratio < -0.8;
  return isSeries || oscillates ? Math.min(rate / (1 - ratio), 8) : Math.min(1.05 * rate, 1);
}
