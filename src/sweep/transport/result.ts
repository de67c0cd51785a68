// The result that anchor Wasserstein and Gromov–Wasserstein share.
import { toRows } from '../space/matrices.js';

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

/** The same with its plan row-major. */
export interface PlanSolution extends Omit<TransportResult, 'plan'> {
  plan: Float64Array;
}

export function toResult(solution: PlanSolution, columns: number): TransportResult {
  const { plan, transportCost, value, marginalError, epsilon } = solution;
  return { plan: toRows(plan, columns), transportCost, value, marginalError, epsilon };
}
