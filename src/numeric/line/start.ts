import { climbStaircase } from './atoms.js';
import type { Atoms, Staircase } from './atoms.js';
import type { Targets } from './plan.js';

/**
 * The quantile start, which is the solution in the limit of small ε. Targets j and j + 1 are
 * equally likely at one value t. That is the atom which the two share, moved so that the atom
 * splits as in the monotone plan, but not past half-way to the next atom.
 */
export function quantileStart(
  atoms: Atoms,
  { b, y }: Targets,
  epsilon: number,
  staircase: Staircase,
  tau: Float64Array,
): void {
  climbStaircase(atoms, b, staircase);
  const { atom, target, mass } = staircase;
  const { values, count } = atoms;
  tau[0] = 0;
  for (let s = 0; s + 1 < staircase.count; s++) {
    const j = target[s];
    if (target[s + 1] === j) continue;
    const g = atom[s];
    const slope = (2 * (y[j + 1] - y[j])) / epsilon;
    let t = values[g] + Math.log((mass[s] + 1e-100) / (mass[s + 1] + 1e-100)) / slope;
    if (g > 0) t = Math.max(t, (values[g - 1] + values[g]) / 2);
    if (g < count - 1) t = Math.min(t, (values[g] + values[g + 1]) / 2);
    tau[j + 1] = tau[j] - slope * t;
  }
}
