/** Costs past this are scaled down, so that sums of them stay finite. */
const LARGEST_COST = 2 ** 960;

export interface CostRange {
  /** NaN if any cost is. */
  least: number;
  /** Of the finite costs. */
  greatest: number;
  hasInfinity: boolean;
}

export function costRange(costs: Float64Array): CostRange {
  let least = Infinity;
  let greatest = -Infinity;
  let hasInfinity = false;
  for (let at = 0; at < costs.length; at++) {
    const cost = costs[at];
    if (cost >= least && cost <= greatest) continue;
    least = Math.min(least, cost);
    if (cost === Infinity) hasInfinity = true;
    else if (cost > greatest) greatest = cost;
  }
  return { least, greatest, hasInfinity };
}

/** A power of two that brings the costs to where their sums cannot overflow: nearly always 1. */
export function safeScale({ least, greatest }: CostRange): number {
  return Math.max(greatest, -least) > LARGEST_COST ? 2 ** -64 : 1;
}

/** A cost that no path of this many arcs in the range can make up for. */
export function prohibitiveCost(least: number, greatest: number, arcs: number): number {
  return greatest + arcs * (greatest - least || Math.abs(greatest) || 1);
}
