// The result that the two entropic distances share.
import type { TransportSolution } from '../../numeric/dense/solve.js';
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

export function toResult(solution: TransportSolution): TransportResult {
  const { plan, g, transportCost, value, marginalError, epsilon } = solution;
  return { plan: toRows(plan, g.length), transportCost, value, marginalError, epsilon };
}
