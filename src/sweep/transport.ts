// What the two entropic distances share: their options and the shape of their result.
import { checkNumber } from '../checks/options.js';
import { DEFAULT_TOLERANCE } from '../numeric/dense/solve.js';
import type { TransportSolution } from '../numeric/dense/solve.js';
import { toRows } from './matrices.js';

export interface EntropicOptions {
  /** The entropic smoothing. By default it follows the scale of the costs. */
  epsilon?: number;
  /** The marginal error at which the solver stops: 1e-5 by default. */
  tolerance?: number;
  maxIterations?: number;
}

export const ENTROPIC_OPTIONS = ['epsilon', 'tolerance', 'maxIterations'] as const;

export type EntropicSettings = EntropicOptions & { tolerance: number };

export interface TransportResult {
  /** Rows sum to the first space's weights, and columns to the second's. */
  plan: number[][];
  /** The objective without its entropy. Use this as the distance. */
  transportCost: number;
  /** `transportCost` + ε Σ P (log P − 1) */
  value: number;
  marginalError: number;
  /** The one that was given or chosen. */
  epsilon: number;
}

export function entropicSettings(caller: string, options: EntropicOptions): EntropicSettings {
  const { epsilon, tolerance = DEFAULT_TOLERANCE, maxIterations } = options;
  if (epsilon !== undefined) checkNumber(caller, 'epsilon', epsilon, { above: 0 });
  checkNumber(caller, 'tolerance', tolerance, { min: 0 });
  if (maxIterations !== undefined) {
    checkNumber(caller, 'maxIterations', maxIterations, { integer: true, min: 1 });
  }
  return { epsilon, tolerance, maxIterations };
}

export function toResult(solution: TransportSolution): TransportResult {
  const { plan, g, transportCost, value, marginalError, epsilon } = solution;
  return { plan: toRows(plan, g.length), transportCost, value, marginalError, epsilon };
}
