// The options that say when a transport solver stops.
import { checkNumber } from './options.js';

export const DEFAULT_TOLERANCE = 1e-5;

export interface StoppingOptions {
  /** The marginal error at which the solver stops. Default: 1e-5. */
  tolerance?: number;
  /** The most iterations to take. The default depends on the solver and the backend. */
  maxIterations?: number;
}

export const STOPPING_OPTIONS = ['tolerance', 'maxIterations'] as const;

export interface StoppingRule extends StoppingOptions {
  tolerance: number;
}

export function checkStoppingRule(caller: string, options: StoppingOptions): StoppingRule {
  const { tolerance = DEFAULT_TOLERANCE, maxIterations } = options;
  checkNumber(caller, 'tolerance', tolerance, { min: 0 });
  if (maxIterations !== undefined) {
    checkNumber(caller, 'maxIterations', maxIterations, { integer: true, min: 1 });
  }
  return { tolerance, maxIterations };
}
