// The terms of the value that come from one side's penalty ρ, as functions of a potential f.
import type { Side } from './side.js';

/** At a weight of 0 the ratio of mass to weight is infinite. Its logarithm is held to this. */
const MAX_LOG_RATIO = 20;

function logRatio({ penalty, shares }: Side, potential: number, point: number): number {
  return shares[point] > 0 ? -potential / penalty : Math.min(-potential / penalty, MAX_LOG_RATIO);
}

/** The mass that a point sends, over its weight: exp(−f / ρ). */
export function massRatio(side: Side, potential: number, point: number): number {
  return Math.exp(logRatio(side, potential, point));
}

/** The slope of the value in a point's weight: ρ (1 − exp(−f / ρ)), which tends to f. */
export function weightSlope(side: Side, potential: number, point: number): number {
  if (side.penalty === Infinity) return potential;
  return -side.penalty * Math.expm1(logRatio(side, potential, point));
}

/** The slope of the value in log ρ, for each unit of a point's weight: its part of ρ KL. */
export function penaltySlope(penalty: number, potential: number): number {
  if (penalty === Infinity) return 0;
  return -penalty * Math.expm1(-potential / penalty) - potential * Math.exp(-potential / penalty);
}
