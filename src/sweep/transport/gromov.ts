import { checkOptions } from '../../checks/options.js';
import { warnNotConverged, warnOnce } from '../../checks/warn.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../../numeric/dense/settings.js';
import type { EntropicOptions, EntropicSettings } from '../../numeric/dense/settings.js';
import { solveTransport } from '../../numeric/dense/solve.js';
import type { TransportSolution } from '../../numeric/dense/solve.js';
import { sumRowPairs } from '../../numeric/row-pairs.js';
import { absoluteDifference, addScaled, dot } from '../../numeric/vectors.js';
import { checkResult, readSpaces } from '../space/input.js';
import type { RobustOptions, SpaceInput } from '../space/input.js';
import type { Space } from '../space/space.js';
import { descendExactly } from './conditional-gradient.js';
import { distortionBetween } from './distortion.js';
import type { GromovProblem } from './distortion.js';
import { toResult } from './result.js';
import type { PlanSolution, TransportResult } from './result.js';

/** `maxIterations` counts the transport problems that are solved: 1000 at most by default. */
export interface GromovWassersteinOptions extends RobustOptions, EntropicOptions {}

export const GROMOV_OPTIONS = ['robust', ...ENTROPIC_OPTIONS] as const;

/** The default ε, as a share of the product of the two costs' standard deviations. */
const RELATIVE_EPSILON = 0.1;
/** The plan has settled when a step moves it by less than this many times the tolerance. */
const SETTLED = 10;

/**
 * Gromov–Wasserstein: a local minimum of Σ (C_ij − C′_kl)² P_ik P_jl + ε Σ P (log P − 1),
 * found by repeated transport on the gradient, from the product of the weights.
 * By default ε is 0.1 times the product of the standard deviations of the two costs.
 * `epsilon: 0` leaves the entropy out, and descends by conditional gradient.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @returns The n × m plan, and the objective with and without its entropy.
 * @throws If a space or an option is not valid, or the costs overflow.
 * @example
 * ```js
 * import { gromovWasserstein } from 'tfjs-ot/sweep';
 *
 * const pair = (gap) => [[0, gap], [gap, 0]];
 * console.log(gromovWasserstein(pair(1), pair(3), { epsilon: 0 }).transportCost); // 2
 * ```
 */
export function gromovWasserstein(
  first: SpaceInput,
  second: SpaceInput,
  options: GromovWassersteinOptions = {},
): TransportResult {
  const caller = 'gromovWasserstein';
  checkOptions(caller, options, GROMOV_OPTIONS);
  const settings = entropicSettings(caller, options);
  const [x, y] = readSpaces(caller, { first, second }, options.robust);
  return toResult(solveGromov(caller, x, y, settings), y.size);
}

export function solveGromov(
  caller: string,
  first: Space,
  second: Space,
  settings: EntropicSettings,
): PlanSolution {
  const distortion = distortionBetween(first, second);
  checkResult(caller, distortion.scale ** 2);
  const { epsilon = RELATIVE_EPSILON * distortion.scale, tolerance } = settings;
  const { maxIterations = 1000 } = settings;
  const problem = { distortion, weights: first.weights, targetWeights: second.weights };
  // a ⊗ b
  const start = sumRowPairs(first.weights, second.weights, 1, 'product');
  const solution =
    epsilon === 0
      ? descendExactly(caller, problem, start, { tolerance, maxIterations })
      : descendWithEntropy(caller, problem, start, { epsilon, tolerance, maxIterations });
  checkResult(caller, solution.transportCost);
  return solution;
}

/** Repeated entropic transport on the gradient. It overwrites `plan`, which is its start. */
function descendWithEntropy(
  caller: string,
  { distortion, weights, targetWeights }: GromovProblem,
  plan: Float64Array,
  { epsilon, tolerance, maxIterations }: Required<EntropicSettings>,
): PlanSolution {
  let solution!: TransportSolution;
  let lastStep = new Float64Array(plan.length);
  let rate = 1;
  let change = Infinity;
  for (let round = 0; round < maxIterations && change > SETTLED * tolerance; round++) {
    const problem = { cost: distortion.gradientAt(plan), weights, targetWeights };
    solution = solveTransport(problem, { epsilon, tolerance, start: solution });
    change = absoluteDifference(solution.plan, plan);
    const step = solution.plan.slice();
    addScaled(step, -1, plan);
    rate = nextRate(rate, step, lastStep);
    addScaled(plan, rate, step);
    lastStep = step;
  }
  if (!(solution.marginalError <= tolerance)) {
    warnNotConverged(caller, solution.marginalError, tolerance);
  } else if (change > SETTLED * tolerance) {
    const fact = `the plan still moved by ${change.toPrecision(2)} in its last step`;
    warnOnce(caller, 'settling', `${fact}. Raise maxIterations or epsilon.`);
  }
  const transportCost = distortion.valueAt(solution.plan, distortion.gradientAt(solution.plan));
  return {
    ...solution,
    transportCost,
    value: transportCost + solution.value - solution.transportCost,
  };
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
