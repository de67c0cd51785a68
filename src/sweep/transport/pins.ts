// To pin point i to point j is to ask that partners lie as far from j as their points lie from i.
import type { Space } from '../space/space.js';
import type { Pair } from './couplings.js';
import { TIE } from './outline.js';

/** cost[k, l] += weight · the mean of (C_ik − C′_jl)² and (C_ki − C′_lj)² */
export function addPin(
  cost: Float64Array,
  x: Space,
  y: Space,
  [i, j]: Pair,
  weight: number,
): Float64Array {
  const [n, m] = [x.size, y.size];
  const outward = new Float64Array(y.cost.subarray(j * m, (j + 1) * m));
  const inward = outward.map((_, l) => y.cost[l * m + j]);
  for (let k = 0, at = 0; k < n; k++) {
    const from = x.cost[i * n + k];
    const to = x.cost[k * n + i];
    for (let l = 0; l < m; l++, at++) {
      const outGap = from - outward[l];
      const inGap = to - inward[l];
      cost[at] += (weight / 2) * (outGap * outGap + inGap * inGap);
    }
  }
  return cost;
}

/**
 * Each point that has several best partners is pinned to the first. Later points then choose in
 * keeping with it, so that a symmetric space gets one of its matchings and not a mixture of them.
 */
export function breakTies(cost: Float64Array, x: Space, y: Space): Float64Array {
  const m = y.size;
  for (let i = 0; i < x.size; i++) {
    const row = cost.subarray(i * m, (i + 1) * m);
    let least = Infinity;
    for (let j = 0; j < m; j++) least = Math.min(least, row[j]);
    const isBest = (value: number): boolean => value <= least + TIE;
    const first = row.findIndex(isBest);
    if (row.subarray(first + 1).some(isBest)) addPin(cost, x, y, [i, first], 1);
  }
  return cost;
}
