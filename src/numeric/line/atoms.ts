import { argsort } from '../sort.js';
import type { Numbers } from './plan.js';

/** A distribution on the line: increasing values with their masses. */
export interface Atoms {
  count: number;
  values: Float64Array;
  masses: Float64Array;
}

export function allocateAtoms(capacity: number): Atoms {
  return { count: 0, values: new Float64Array(capacity), masses: new Float64Array(capacity) };
}

/** One atom for each distinct value. `atomOf`, if given, receives each entry's atom. */
export function sortIntoAtoms(
  w: Numbers,
  a: Float64Array,
  atoms: Atoms,
  atomOf?: Uint32Array,
): void {
  const { values, masses } = atoms;
  const order = argsort(w);
  let last = -1;
  for (let k = 0; k < order.length; k++) {
    const i = order[k];
    if (last < 0 || w[i] !== values[last]) {
      values[++last] = w[i];
      masses[last] = 0;
    }
    masses[last] += a[i];
    if (atomOf) atomOf[i] = last;
  }
  atoms.count = last + 1;
}

/** A histogram of values within ±½, with an atom at the mean of each bin that holds mass. */
export function binIntoAtoms(w: Float32Array, a: Float32Array, atoms: Atoms): void {
  const { values, masses } = atoms;
  const lastBin = values.length - 1;
  values.fill(0);
  masses.fill(0);
  for (let i = 0; i < w.length; i++) {
    const bin = ((w[i] + 0.5) * lastBin) | 0;
    masses[bin] += a[i];
    values[bin] += a[i] * w[i];
  }
  let count = 0;
  for (let bin = 0; bin <= lastBin; bin++) {
    if (masses[bin] === 0) continue;
    values[count] = values[bin] / masses[bin];
    masses[count++] = masses[bin];
  }
  atoms.count = count;
}

/**
 * The monotone plan, as the steps of a staircase from the first atom and target to the last.
 * Each step changes either the atom or the target, so a corner is a step of mass zero.
 */
export interface Staircase {
  count: number;
  atom: Uint32Array;
  target: Uint32Array;
  mass: Float64Array;
}

/** `capacity` is the number of atoms plus the number of targets. */
export function allocateStaircase(capacity: number): Staircase {
  return {
    count: 0,
    atom: new Uint32Array(capacity),
    target: new Uint32Array(capacity),
    mass: new Float64Array(capacity),
  };
}

/** Overlaps below this share are rounding, and would let a huge value leak into its neighbour. */
const SLIVER = 1e-6;

export function climbStaircase(
  { count, masses }: Atoms,
  b: Float64Array,
  staircase: Staircase,
): void {
  let g = 0;
  let j = 0;
  // What is left of the current atom and target. Unlike running totals, these do not drift.
  let supply = masses[0];
  let demand = b[0];
  staircase.count = count + b.length - 1;
  for (let s = 0; s < staircase.count; s++) {
    let mass = Math.min(supply, demand);
    const nextAtom = j === b.length - 1 || (g < count - 1 && supply <= demand);
    supply -= mass;
    demand -= mass;
    if (mass < SLIVER * Math.min(masses[g], b[j])) mass = 0;
    staircase.atom[s] = g;
    staircase.target[s] = j;
    staircase.mass[s] = mass;
    if (s + 1 === staircase.count) break;
    if (nextAtom) supply = masses[++g];
    else demand = b[++j];
  }
}
