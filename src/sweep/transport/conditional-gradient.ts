// Gromov–Wasserstein without entropy, by conditional gradient (Frank–Wolfe).
import type { StoppingRule } from '../../checks/stopping-rule.js';
import { warnOnce } from '../../checks/warn.js';
import { ExactSolver } from '../../numeric/exact/solve.js';
import { addScaled, dot } from '../../numeric/vectors.js';
import { checkResult } from '../space/input.js';
import type { GromovProblem } from './distortion.js';
import type { PlanSolution } from './result.js';

/** A gain under this share of the distortion's scale is rounding. */
const ROUNDING = 1e-13;

/**
 * Each step heads for the plan that is best for the gradient, and goes as far as lowers the
 * distortion most. It overwrites `plan`, which is its start and must have the right sums.
 */
export function descendExactly(
  caller: string,
  { distortion, weights, targetWeights }: GromovProblem,
  plan: Float64Array,
  { tolerance, maxIterations }: Required<StoppingRule>,
): PlanSolution {
  const solver = new ExactSolver(caller, weights, targetWeights);
  const gradient = distortion.gradientAt(plan);
  const step = new Float64Array(plan.length);
  let value = checkResult(caller, distortion.valueAt(plan, gradient));
  let isSettled = false;
  for (let round = 0; round < maxIterations && !isSettled; round++) {
    const { sources, targets, masses } = solver.solve(gradient);
    step.fill(0);
    masses.forEach((mass, k) => (step[sources[k] * targetWeights.length + targets[k]] = mass));
    addScaled(step, -1, plan);

    // Along the step, the distortion changes by slope · t + curvature · t² / 2.
    const gradientChange = distortion.gradientAt(step);
    const slope = dot(gradient, step);
    const curvature = dot(gradientChange, step);
    const rate = curvature > 0 ? Math.min(Math.max(-slope / curvature, 0), 1) : 1;
    const gain = -rate * (slope + (rate * curvature) / 2);
    if (gain > 0) {
      addScaled(plan, rate, step);
      addScaled(gradient, rate, gradientChange);
      value -= gain;
    }
    // Whole steps go from vertex to vertex, and come to an end. Shorter ones can zigzag for ever.
    isSettled = gain <= ROUNDING * distortion.scale || (rate < 1 && gain <= tolerance * value);
  }
  if (!isSettled) {
    const fact = `the distortion was still falling after ${maxIterations} steps`;
    warnOnce(caller, 'settling', `${fact}. Raise maxIterations or tolerance.`);
  }
  const transportCost = distortion.valueAt(plan, gradient);
  const marginalError = solver.marginalError(plan);
  return { plan, transportCost, value: transportCost, marginalError, epsilon: 0 };
}
