import { borrowSimdHeap } from '../wasm.js';
import type { SimdHeap } from '../wasm.js';
import { allocateAtoms, allocateStaircase, binIntoAtoms, sortIntoAtoms } from './atoms.js';
import type { Atoms, Staircase } from './atoms.js';
import { ExactPlan } from './exact-plan.js';
import { Float64Plan } from './float64-plan.js';
import { NewtonSolver } from './newton.js';
import type { ExplicitPlan, Plan, PlanGradient, Targets } from './plan.js';
import { SimdPlan } from './simd-plan.js';
import type { LineExports } from './simd-plan.js';
import { backpropagateSquash, standardize } from './standardize.js';
import type { Moments } from './standardize.js';
import { quantileStart } from './start.js';

export interface LineSettings {
  /** 0 gives the exact, monotone plan. */
  epsilon: number;
  /** Whether the values are standardised and put through the logistic function first. */
  squash: boolean;
  tolerance: number;
  maxIterations?: number;
}

/** Gives memory for the SIMD plan, or undefined to stay in float64. */
export type HeapSource = (bytes: number) => SimdHeap<LineExports> | undefined;

const DEFAULT_MAX_ITERATIONS = 500;
/** A slice that float32 has not solved by now goes to float64. */
const SIMD_ITERATIONS = 30;

/** Finds the plan of one slice after another, each in the fastest arithmetic that is right. */
export class LineSolver {
  /** The plan of the last slice. */
  plan!: Plan;
  /** The mean and the deviation that squashed the last slice. */
  moments: Moments = { mean: 0, deviation: 0 };
  private x!: Float64Array;
  private a!: Float64Array;
  private targets!: Targets;
  private tau!: Float64Array;
  private readonly scores: Float64Array;
  private readonly w: Float64Array;
  private readonly simd?: SimdPlan;
  // Made on first use, since most batches need only one kind.
  private exact?: ExactPlan;
  private float64?: Float64Plan;
  private newton?: NewtonSolver;
  private histogram?: Atoms;
  private sorted?: Atoms;
  private staircase?: Staircase;

  constructor(
    private readonly n: number,
    private readonly m: number,
    private readonly settings: LineSettings,
    heapSource: HeapSource = borrowSimdHeap,
  ) {
    const { epsilon, tolerance } = settings;
    this.scores = new Float64Array(n);
    this.w = new Float64Array(n);
    const heap = SimdPlan.suits(m, epsilon, tolerance) && heapSource(SimdPlan.bytes(n, m));
    if (heap) this.simd = new SimdPlan(heap, n, m, epsilon);
  }

  /** Sets the slice. The arrays are kept, not copied; `tau` is where the potential lives. */
  load(x: Float64Array, a: Float64Array, targets: Targets, tau: Float64Array): void {
    this.x = x;
    this.a = a;
    this.targets = targets;
    this.tau = tau;
    if (this.settings.epsilon === 0) {
      this.exact ??= new ExactPlan(this.n, this.m);
      this.exact.load(x, a, targets.b);
      this.plan = this.exact;
      return;
    }
    if (this.settings.squash) this.moments = standardize(x, a, this.scores);
    if (!this.loadSimd()) this.loadFloat64();
  }

  /** Solves for the potential, from its present value if `warm`. Returns the marginal error. */
  solve(warm: boolean): number {
    const { plan, simd, targets, tau } = this;
    if (plan === this.exact) return 0;
    const { tolerance, maxIterations = DEFAULT_MAX_ITERATIONS } = this.settings;
    if (this.newton?.size !== tau.length) this.newton = new NewtonSolver(tau.length);
    if (!warm) this.start();
    const limit = plan === simd || warm ? Math.min(maxIterations, SIMD_ITERATIONS) : maxIterations;
    const entropic = plan === simd ? simd : this.float64!;
    const error = this.newton.solve(entropic, targets.b, tau, tolerance, limit);
    if (error <= tolerance || (limit === maxIterations && Number.isFinite(error))) return error;
    if (!warm && plan !== simd) return error;
    if (!warm) this.loadFloat64();
    return this.solve(false);
  }

  /** Rebuilds the plan from a potential that `solve` found earlier. */
  restore(): void {
    if (this.plan === this.simd) this.simd.evaluate(this.tau);
    else if (this.plan === this.float64) this.float64.evaluate(this.tau);
  }

  /** The same plan, in a form whose entries can be read. */
  explicitPlan(): ExplicitPlan {
    if (this.plan === this.simd) {
      this.loadFloat64();
      this.restore();
    }
    return this.plan as ExplicitPlan;
  }

  /** Turns a gradient for the plan's own `w` into one for the slice's values, in place. */
  backpropagate(gradient: PlanGradient): void {
    if (!this.settings.squash || this.plan === this.exact) return;
    const { scores, w, a, moments } = this;
    backpropagateSquash(scores, w, a, moments.deviation, gradient.w, gradient.a);
  }

  private loadSimd(): boolean {
    const { simd, x, w } = this;
    if (!simd?.accepts(this.targets)) return false;
    if (this.settings.squash) simd.squash(this.scores, w);
    else {
      for (let i = 0; i < w.length; i++) if (Math.abs((w[i] = x[i] - 0.5)) > 0.5) return false;
    }
    simd.load(w, this.a, this.targets);
    this.plan = simd;
    return true;
  }

  private loadFloat64(): void {
    const { x, w, scores, settings } = this;
    for (let i = 0; i < w.length; i++) {
      w[i] = settings.squash ? 0.5 * Math.tanh(0.5 * scores[i]) : x[i] - 0.5;
    }
    this.float64 ??= new Float64Plan(this.n, settings.epsilon);
    this.float64.load(w, this.a, this.targets);
    this.plan = this.float64;
  }

  private start(): void {
    const { n, m, w, a } = this;
    const { epsilon } = this.settings;
    let atoms: Atoms;
    if (this.plan === this.simd) {
      // Bins about ε wide are as good as a sort: the plan does not tell closer values apart.
      atoms = this.histogram ??= allocateAtoms(Math.ceil(Math.min(32 + 1 / epsilon, 64 + 2 * n)));
      binIntoAtoms(w, a, atoms);
    } else {
      atoms = this.sorted ??= allocateAtoms(n);
      sortIntoAtoms(w, a, atoms);
    }
    const capacity = atoms.values.length + m;
    if (!this.staircase || this.staircase.mass.length < capacity) {
      this.staircase = allocateStaircase(capacity);
    }
    quantileStart(atoms, this.targets, epsilon, this.staircase, this.tau);
  }
}
