// The options of the dense solver as users give them, and their check.
import { checkNumber } from '../../checks/options.js';
import { DEFAULT_TOLERANCE } from './solve.js';

/** The bottom of float32's range, which keeps cost / ε finite in float64. */
const MIN_EPSILON = 1e-38;

export interface EntropicOptions {
  /** The entropic smoothing. By default it follows the scale of the costs. */
  epsilon?: number;
  /** The marginal error at which the solver stops: 1e-5 by default. */
  tolerance?: number;
  maxIterations?: number;
}

export const ENTROPIC_OPTIONS = ['epsilon', 'tolerance', 'maxIterations'] as const;

export type EntropicSettings = EntropicOptions & { tolerance: number };

export function entropicSettings(caller: string, options: EntropicOptions): EntropicSettings {
  const { epsilon, tolerance = DEFAULT_TOLERANCE, maxIterations } = options;
  if (epsilon !== undefined) checkNumber(caller, 'epsilon', epsilon, { min: MIN_EPSILON });
  checkNumber(caller, 'tolerance', tolerance, { min: 0 });
  if (maxIterations !== undefined) {
    checkNumber(caller, 'maxIterations', maxIterations, { integer: true, min: 1 });
  }
  return { epsilon, tolerance, maxIterations };
}
