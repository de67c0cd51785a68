import type { StoppingRule } from '../../checks/stopping-rule.js';

export interface LineSettings extends StoppingRule {
  /** 0 gives the exact, monotone plan. */
  epsilon: number;
  /** Whether the values are standardised and put through the logistic function first. */
  squash: boolean;
}

/** What a caller will ask of a transport, beside outputs and the gradients of x and of what is carried. */
export interface LineNeeds {
  /** The potential at every target, to report it or to start from it. */
  potential?: boolean;
  /** The entries of the plan. */
  entries?: boolean;
  weightsGradient?: boolean;
  targetWeightsGradient?: boolean;
}
