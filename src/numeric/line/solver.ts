import type { StoppingRule } from '../../checks/stopping-rule.js';
import { borrowSimdHeap } from '../wasm/heap.js';
import type { HeapSource } from '../wasm/heap.js';
import { LINE_MODULE } from '../wasm/line.generated.js';
import { allocateAtoms, allocateStaircase, binIntoAtoms, sortIntoAtoms } from './atoms.js';
import type { Atoms, Staircase } from './atoms.js';
import { ExactPlan } from './exact-plan.js';
import { Float64Plan } from './float64-plan.js';
import { NewtonSolver } from './newton.js';
import type { ExplicitPlan, Moments, Numbers, Plan, Targets } from './plan.js';
import { SimdPlan } from './simd-plan.js';
import type { LineExports } from './simd-plan.js';
import { quantileStart } from './start.js';

export interface LineSettings extends StoppingRule {
  /** 0 gives the exact, monotone plan. */
  epsilon: number;
  /** Whether the values are standardised and put through the logistic function first. */
  squash: boolean;
}

const DEFAULT_MAX_ITERATIONS = 500;
/** After this many, a warm start gives way to a cold one, and float32 to float64. */
const TRIAL_ITERATIONS = 30;

/** Finds the plan of one slice after another, each in the fastest arithmetic that is right. */
export class LineSolver {
  /** The plan of the last slice. */
  plan!: Plan;
  private a!: Float64Array;
  private targets!: Targets;
  private tau!: Float64Array;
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
    const { epsilon, squash, tolerance } = settings;
    const heap =
      SimdPlan.suits(m, epsilon, tolerance) &&
      heapSource<LineExports>(LINE_MODULE, SimdPlan.bytes(n, m));
    if (heap) this.simd = new SimdPlan(heap, n, m, epsilon, squash);
  }

  /** What standardised the last slice. Needs ε > 0. */
  get moments(): Moments {
    return this.entropicPlan.moments;
  }

  /** Sets the slice. All but `x` are kept, not copied; `tau` is where the potential lives. */
  load(x: Numbers, a: Float64Array, targets: Targets, tau: Float64Array): void {
    this.a = a;
    this.targets = targets;
    this.tau = tau;
    if (this.settings.epsilon === 0) {
      this.exact ??= new ExactPlan(this.n, this.m);
      this.exact.load(x, a, targets.b);
      this.plan = this.exact;
    } else if (this.simd?.load(x, a, targets)) this.plan = this.simd;
    else this.loadFloat64(x);
  }

  /** Solves for the potential, from its present value if `warm`. Returns the marginal error. */
  solve(warm: boolean, tolerance: number): number {
    const { plan, simd, targets, tau } = this;
    if (plan === this.exact) return 0;
    const { maxIterations = DEFAULT_MAX_ITERATIONS } = this.settings;
    if (this.newton?.size !== tau.length) this.newton = new NewtonSolver(tau.length);
    if (!warm) this.start();
    const isLastResort = !warm && plan !== simd;
    const limit = isLastResort ? maxIterations : Math.min(maxIterations, TRIAL_ITERATIONS);
    const error = this.newton.solve(this.entropicPlan, targets.b, tau, tolerance, limit);
    const spentAll = limit === maxIterations && Number.isFinite(error);
    if (error <= tolerance || spentAll || isLastResort) return error;
    if (!warm) this.loadFloat64(simd!.x);
    return this.solve(false, tolerance);
  }

  /** Rebuilds the plan from a potential that `solve` found earlier. */
  restore(): void {
    if (this.plan !== this.exact) this.entropicPlan.evaluate(this.tau);
  }

  /** The same plan, in a form whose entries can be read. */
  explicitPlan(): ExplicitPlan {
    if (this.plan === this.simd) {
      this.loadFloat64(this.simd.x);
      this.restore();
    }
    return this.plan as ExplicitPlan;
  }

  private get entropicPlan(): SimdPlan | Float64Plan {
    return this.plan as SimdPlan | Float64Plan;
  }

  private loadFloat64(x: Numbers): void {
    this.float64 ??= new Float64Plan(this.n, this.settings.epsilon, this.settings.squash);
    this.float64.load(x, this.a, this.targets);
    this.plan = this.float64;
  }

  private start(): void {
    const { n, m, simd } = this;
    const { epsilon } = this.settings;
    let atoms: Atoms;
    if (this.plan === simd) {
      // Bins up to 10 ε wide start Newton as well as a sort does.
      atoms = this.histogram ??= allocateAtoms(Math.ceil(Math.min(32 + 0.1 / epsilon, 64 + 2 * n)));
      binIntoAtoms(simd.w, simd.a, atoms);
    } else {
      atoms = this.sorted ??= allocateAtoms(n);
      sortIntoAtoms(this.entropicPlan.w, this.a, atoms);
    }
    const capacity = atoms.values.length + m;
    if (!this.staircase || this.staircase.mass.length < capacity) {
      this.staircase = allocateStaircase(capacity);
    }
    quantileStart(atoms, this.targets, epsilon, this.staircase, this.tau);
  }
}
