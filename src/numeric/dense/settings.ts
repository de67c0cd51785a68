// The options of the dense solver as users give them, and their check.
import { checkNumber } from '../../checks/options.js';
import { checkStoppingRule, STOPPING_OPTIONS } from '../../checks/stopping-rule.js';
import type { StoppingOptions, StoppingRule } from '../../checks/stopping-rule.js';

/** The bottom of float32's range, which keeps cost / ε finite in float64. */
const MIN_EPSILON = 1e-38;

export interface EntropicOptions extends StoppingOptions {
  /** The entropic smoothing. By default it follows the scale of the costs. 0 is exact transport. */
  epsilon?: number;
}

export const ENTROPIC_OPTIONS = ['epsilon', ...STOPPING_OPTIONS] as const;

export interface EntropicSettings extends StoppingRule {
  epsilon?: number;
}

export function entropicSettings(caller: string, options: EntropicOptions): EntropicSettings {
  const { epsilon } = options;
  if (epsilon !== undefined && checkNumber(caller, 'epsilon', epsilon, { min: 0 }) > 0) {
    checkNumber(caller, 'epsilon', epsilon, { min: MIN_EPSILON });
  }
  return { epsilon, ...checkStoppingRule(caller, options) };
}
