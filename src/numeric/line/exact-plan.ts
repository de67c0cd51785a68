import { allocateAtoms, allocateStaircase, climbStaircase, sortIntoAtoms } from './atoms.js';
import type { Atoms, Staircase } from './atoms.js';
import type { EntryFunction, ExplicitPlan, Numbers, PlanGradient } from './plan.js';

/** The plan at ε = 0: the monotone one, in which tied values have the same row of Π. */
export class ExactPlan implements ExplicitPlan {
  columnMass: Float64Array = new Float64Array(0);
  private readonly atoms: Atoms;
  private readonly steps: Staircase;
  private readonly atomOf: Uint32Array;
  /** The steps of atom g are firstStep[g] … firstStep[g + 1] − 1. */
  private readonly firstStep: Uint32Array;
  /** The entry of Π at each step. */
  private readonly share: Float64Array;
  private readonly perAtom: Float64Array;

  constructor(n: number, m: number) {
    this.atoms = allocateAtoms(n);
    this.steps = allocateStaircase(n + m);
    this.atomOf = new Uint32Array(n);
    this.firstStep = new Uint32Array(n + 1);
    this.share = new Float64Array(n + m);
    this.perAtom = new Float64Array(n);
  }

  load(x: Numbers, a: Float64Array, b: Float64Array): void {
    const { atoms, steps, firstStep, share } = this;
    sortIntoAtoms(x, a, atoms, this.atomOf);
    climbStaircase(atoms, b, steps);
    for (let g = 0, s = 0; g < atoms.count; g++) {
      let total = 0;
      for (; s < steps.count && steps.atom[s] === g; s++) total += steps.mass[s];
      firstStep[g + 1] = s;
      // An atom of no weight takes the target at its place in the order.
      for (let k = firstStep[g]; k < s; k++) {
        share[k] = total > 0 ? steps.mass[k] / total : Number(k === s - 1);
      }
    }
    if (this.columnMass.length !== b.length) this.columnMass = new Float64Array(b.length);
    this.toTargets(a, this.columnMass);
  }

  toSources(p: Float64Array, offset: number, out: Numbers): void {
    const { steps, share, atomOf } = this;
    const average = this.perAtom.fill(0);
    for (let s = 0; s < steps.count; s++) average[steps.atom[s]] += share[s] * p[steps.target[s]];
    for (let i = 0; i < out.length; i++) out[i] = offset + average[atomOf[i]];
  }

  toTargets(u: Numbers, out: Float64Array): void {
    const { steps, share } = this;
    const total = this.sumOverAtoms(u);
    out.fill(0);
    for (let s = 0; s < steps.count; s++) out[steps.target[s]] += share[s] * total[steps.atom[s]];
  }

  forEachEntry(visit: (i: number, j: number, entry: number) => void): void {
    this.forEachStep((i, s) => visit(i, this.steps.target[s], this.share[s]));
  }

  differentiate(u: Numbers, p: Float64Array, gradient: PlanGradient): boolean {
    const { atom, target, count } = this.steps;
    const total = this.sumOverAtoms(u);
    const perStep = new Float64Array(count);
    for (let s = 0; s < count; s++) perStep[s] = total[atom[s]] * p[target[s]];
    return this.differentiateShares(perStep, gradient);
  }

  differentiateEntries(G: EntryFunction, gradient: PlanGradient): boolean {
    const perStep = new Float64Array(this.steps.count);
    this.forEachStep((i, s) => (perStep[s] += G(i, this.steps.target[s])));
    return this.differentiateShares(perStep, gradient);
  }

  /** The values do not move the plan. A weight moves every later edge between two steps. */
  private differentiateShares(perStep: Float64Array, gradient: PlanGradient): boolean {
    const { atoms, steps, firstStep, share, perAtom } = this;
    for (let g = 0; g < atoms.count; g++) {
      let mean = 0;
      for (let s = firstStep[g]; s < firstStep[g + 1]; s++) mean += share[s] * perStep[s];
      const inverse = atoms.masses[g] > 0 ? 1 / atoms.masses[g] : 0;
      for (let s = firstStep[g]; s < firstStep[g + 1]; s++) {
        perStep[s] = (perStep[s] - mean) * inverse;
      }
    }
    const last = steps.count - 1;
    perAtom[steps.atom[last]] = gradient.b[steps.target[last]] = 0;
    for (let s = last - 1; s >= 0; s--) {
      const g = steps.atom[s];
      const j = steps.target[s];
      const edge = perStep[s] - perStep[s + 1];
      if (steps.atom[s + 1] !== g) perAtom[g] = perAtom[g + 1] + edge;
      else gradient.b[j] = gradient.b[j + 1] + edge;
    }
    for (let i = 0; i < gradient.a.length; i++) gradient.a[i] = perAtom[this.atomOf[i]];
    gradient.x.fill(0);
    return true;
  }

  private sumOverAtoms(u: Numbers): Float64Array {
    const total = this.perAtom.fill(0);
    for (let i = 0; i < u.length; i++) total[this.atomOf[i]] += u[i];
    return total;
  }

  private forEachStep(visit: (i: number, step: number) => void): void {
    const { atomOf, firstStep } = this;
    for (let i = 0; i < atomOf.length; i++) {
      for (let s = firstStep[atomOf[i]]; s < firstStep[atomOf[i] + 1]; s++) visit(i, s);
    }
  }
}
