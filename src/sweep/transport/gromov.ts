import { checkOptions } from '../../checks/options.js';
import type { StoppingRule } from '../../checks/stopping-rule.js';
import { warnOnce } from '../../checks/warn.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../../numeric/dense/settings.js';
import type { EntropicOptions, EntropicSettings } from '../../numeric/dense/settings.js';
import { checkResult, readSpaces } from '../space/input.js';
import type { RobustOptions, SpaceInput } from '../space/input.js';
import type { Space } from '../space/space.js';
import { ConditionalGradient } from './conditional-gradient.js';
import { Couplings } from './couplings.js';
import { distortionBetween } from './distortion.js';
import type { Distortion } from './distortion.js';
import { descendWithEntropy } from './entropic-descent.js';
import { readHints } from './hints.js';
import type { HintOptions, Hints } from './hints.js';
import { toResult } from './result.js';
import type { PlanSolution, TransportResult } from './result.js';
import { searchForStart } from './search.js';

/** `maxIterations` counts the steps from the chosen start: 1000 at most by default. */
export interface GromovWassersteinOptions extends RobustOptions, EntropicOptions, HintOptions {}

export const GROMOV_OPTIONS = ['robust', 'initialPlan', 'landmarks', ...ENTROPIC_OPTIONS] as const;

/** The default ε, as a share of the product of the two costs' standard deviations. */
const RELATIVE_EPSILON = 0.1;
/** A start whose sums are further than this from the weights is first made feasible. */
const FEASIBLE = 1e-12;

/**
 * Gromov–Wasserstein: a local minimum of Σ (C_ij − C′_kl)² P_ik P_jl + ε Σ P (log P − 1),
 * found by repeated transport on the gradient, from the best of several starts.
 * By default ε is 0.1 times the product of the standard deviations of the two costs.
 * `epsilon: 0` leaves the entropy out, and descends by conditional gradient.
 *
 * @param first A space of n points: its cost matrix, or `{ cost, weights }`.
 * @param second A space of m points.
 * @param options `landmarks` are pairs known to match, and `initialPlan` replaces the starts.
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
  const hints = readHints(caller, options, x.size, y.size);
  return toResult(solveGromov(caller, x, y, settings, hints), y.size);
}

export function solveGromov(
  caller: string,
  first: Space,
  second: Space,
  settings: EntropicSettings,
  { initialPlan, landmarks = [] }: Hints = {},
): PlanSolution {
  const distortion = distortionBetween(first, second);
  checkResult(caller, distortion.scale ** 2);
  const { epsilon = RELATIVE_EPSILON * distortion.scale, tolerance } = settings;
  const rule = { tolerance, maxIterations: settings.maxIterations ?? 1000 };
  const couplings = new Couplings(caller, [first.weights, second.weights], landmarks);
  const start = initialPlan ?? searchForStart(caller, first, second, landmarks);
  const plan =
    epsilon === 0
      ? descendExactly(caller, distortion, couplings, start, rule)
      : descendWithEntropy(caller, distortion, couplings, start, { ...rule, epsilon });
  const transportCost = checkResult(caller, distortion.valueAt(plan));
  const value = transportCost + epsilon * couplings.negativeEntropy(plan);
  return { plan, transportCost, value, marginalError: couplings.errorOf(plan), epsilon };
}

function descendExactly(
  caller: string,
  distortion: Distortion,
  couplings: Couplings,
  start: Float64Array,
  { tolerance, maxIterations }: Required<StoppingRule>,
): Float64Array {
  const transport = couplings.exact;
  const plan =
    couplings.errorOf(start) <= FEASIBLE ? start : transport(distortion.gradientAt(start));
  const descent = new ConditionalGradient({ distortion, transport }, plan, tolerance);
  checkResult(caller, descent.objective);
  if (!descent.descend(maxIterations).isSettled) {
    const fact = `the distortion was still falling after ${maxIterations} steps`;
    warnOnce(caller, 'settling', `${fact}. Raise maxIterations or tolerance.`);
  }
  return plan;
}
