import { SolverInstance } from './instance.js';
import { differentiatePlan, writePlan } from './plan-entries.js';
import { JAVASCRIPT, webAssemblyRuntime } from './runtime.js';
import type { Runtime } from './runtime.js';
import type { LineNeeds, LineSettings } from './settings.js';
import type { TransportSolver } from './solver/transport.js';

export type Numbers = Float32Array | Float64Array;

const DEFAULT_MAX_ITERATIONS = 500;
/** The solver counts its iterations in 32 bits. */
const MAX_ITERATIONS = 2 ** 31 - 1;
/** About what the solver holds for each source or target. */
const BYTES_PER_POINT = 36;

/**
 * Transport of one slice at a time, from at most n values to at most m targets on an even grid.
 * `solve` or `restore` a slice, then carry values through its plan, or take gradients. The plan
 * lives in the shared SIMD heap, so it lasts only until that is next borrowed.
 */
export class LineTransport {
  /** τ of the targets that have weight, if `needs.potential`. A warm solve starts from it. */
  readonly potential: Float64Array;
  private runtime?: Runtime;
  private transport?: SolverInstance<TransportSolver>;
  private permutation?: SolverInstance;
  /** Whichever of the two has the present slice. */
  private current!: SolverInstance;
  private sourceCount = 0;
  private targetCount = 0;

  constructor(
    readonly n: number,
    readonly m: number,
    private readonly settings: LineSettings,
    private readonly needs: LineNeeds = {},
    runtime?: Runtime,
  ) {
    this.potential = new Float64Array(needs.potential ? m : 0);
    // The entries are read from the solver's own objects, which WebAssembly does not show.
    this.runtime = needs.entries ? JAVASCRIPT : runtime;
  }

  /** What standardised the slice. A constant one has a deviation of 0. Needs ε > 0. */
  get moments(): { mean: number; deviation: number } {
    const { run, solver } = this.transport!;
    return { mean: run.mean(solver), deviation: run.deviation(solver) };
  }

  /** What the last backward call found, until the next call of any method. */
  get gradient(): Record<'x' | 'weights' | 'targetWeights' | 'carried', Float64Array> {
    const { signal, dWeights, dTargetWeights, carried } = this.current.buffers;
    return {
      x: signal.subarray(0, this.sourceCount),
      weights: dWeights.subarray(0, this.sourceCount),
      targetWeights: dTargetWeights.subarray(0, this.targetCount),
      carried: carried.subarray(0, Math.max(this.sourceCount, this.targetCount)),
    };
  }

  /** What `restore` needs to come back to the slice just solved. Copy it before the next call. */
  save(): Float64Array {
    if (this.settings.epsilon === 0) return this.potential.subarray(0, 0);
    const { run, runtime, solver } = this.transport!;
    const length = run.save(solver);
    return runtime.view(run.saved(solver, length)).subarray(0, length);
  }

  /** Returns the marginal error. If `warm`, the search starts from `potential`. */
  solve(
    x: Numbers,
    weights: Numbers | undefined,
    targetWeights: Numbers,
    warm = false,
    tolerance: number = this.settings.tolerance,
  ): number {
    const keepsPotential = this.needs.potential && this.settings.epsilon > 0;
    try {
      const { run, solver } = this.load(x, weights, targetWeights);
      if (warm) this.tau.set(this.potential);
      const error = run.solve(solver, warm, tolerance);
      if (keepsPotential) this.potential.set(this.tau.subarray(0, this.m));
      return error;
    } catch (error) {
      this.leaveWebAssembly(error);
      return this.solve(x, weights, targetWeights, warm, tolerance);
    }
  }

  restore(
    x: Numbers,
    weights: Numbers | undefined,
    targetWeights: Numbers,
    saved: Float64Array,
  ): void {
    try {
      const { run, runtime, solver } = this.load(x, weights, targetWeights);
      if (saved.length > 0)
        runtime.view(run.saved(this.transport!.solver, saved.length)).set(saved);
      run.restore(solver);
    } catch (error) {
      this.leaveWebAssembly(error);
      this.restore(x, weights, targetWeights, saved);
    }
  }

  /** The h of Π_ij = softmax over j of (h_j − (z_i − y_j)² / ε), with b·h = 0. */
  writeH(h: Numbers): void {
    const { run, solver } = this.transport!;
    run.writePotential(solver);
    this.readSignal(h, this.targetCount);
  }

  /** out = Π q: each source gets the average of its targets' values. */
  toSources(q: Numbers, out: Numbers): void {
    const { run, solver, buffers } = this.current;
    buffers.carried.set(q);
    run.toSources(solver);
    this.readSignal(out, this.sourceCount);
  }

  /** out = Πᵀ (a v) / c: each target gets the average of its sources' values. `increases` says that v rises with x. */
  toTargets(v: Numbers, out: Numbers, increases = false): void {
    const { run, solver, buffers } = this.current;
    buffers.carried.set(v);
    run.toTargets(solver, increases);
    this.readSignal(out, this.targetCount);
  }

  /** This and the other gradients return false if their linear solve fell short. */
  toSourcesGradient(q: Numbers, dOut: Numbers): boolean {
    const { run, solver, buffers } = this.current;
    buffers.carried.set(q);
    buffers.signal.set(dOut);
    return Boolean(run.toSourcesGradient(solver));
  }

  toTargetsGradient(v: Numbers, dOut: Numbers): boolean {
    const { run, solver, buffers } = this.current;
    buffers.carried.set(v);
    buffers.signal.set(dOut);
    return Boolean(run.toTargetsGradient(solver));
  }

  /** Writes Π, row by row, into `out`, which must hold zeros. This and the next need `needs.entries`. */
  writePlan(out: Numbers): void {
    writePlan(this.transport!.solver, out);
  }

  writePlanGradient(dOut: Numbers): boolean {
    return differentiatePlan(this.transport!.solver, dOut);
  }

  private get tau(): Float64Array {
    const { run, runtime, solver } = this.transport!;
    return runtime.view(run.tau(solver));
  }

  private readSignal(out: Numbers, count: number): void {
    out.set(this.current.buffers.signal.subarray(0, count));
  }

  private load(x: Numbers, weights: Numbers | undefined, targetWeights: Numbers): SolverInstance {
    if (!this.runtime?.isCurrent()) {
      this.use(webAssemblyRuntime(BYTES_PER_POINT * (this.n + this.m)) ?? JAVASCRIPT);
    }
    const isPermutation =
      !weights && x.length === targetWeights.length && this.maySort(targetWeights);
    this.current = isPermutation ? this.permutationSolver() : this.transportSolver();
    this.sourceCount = x.length;
    this.targetCount = targetWeights.length;
    const { run, solver, buffers } = this.current;
    run.setSizes(solver, x.length, targetWeights.length, weights !== undefined);
    buffers.x.set(x);
    if (weights) buffers.weights.set(weights);
    if (!isPermutation) buffers.targetWeights.set(targetWeights);
    return this.current;
  }

  /** Whether the plan onto these targets, from as many values of equal weight, is all that a sort tells. */
  private maySort(targetWeights: Numbers): boolean {
    if (this.settings.epsilon > 0 || Object.values(this.needs).includes(true)) return false;
    for (let j = 1; j < targetWeights.length; j++)
      if (targetWeights[j] !== targetWeights[0]) return false;
    return true;
  }

  private permutationSolver(): SolverInstance {
    const runtime = this.runtime!;
    this.permutation ??= new SolverInstance(runtime, runtime.exports.createPermutation(this.n));
    return this.permutation;
  }

  private transportSolver(): SolverInstance<TransportSolver> {
    if (this.transport) return this.transport;
    const { epsilon, squash, tolerance, maxIterations = DEFAULT_MAX_ITERATIONS } = this.settings;
    const {
      potential = false,
      entries = false,
      weightsGradient = false,
      targetWeightsGradient = false,
    } = this.needs;
    const solver = this.runtime!.exports.createTransport(
      this.n,
      this.m,
      epsilon,
      squash,
      tolerance,
      Math.min(maxIterations, MAX_ITERATIONS),
      entries,
      entries || potential,
      weightsGradient,
      targetWeightsGradient,
    );
    this.transport = new SolverInstance(this.runtime!, solver);
    return this.transport;
  }

  private use(runtime: Runtime): void {
    this.runtime = runtime;
    this.transport = undefined;
    this.permutation = undefined;
  }

  /** WebAssembly traps when its memory cannot grow. Any other error is thrown on. */
  private leaveWebAssembly(error: unknown): void {
    if (this.runtime === JAVASCRIPT || (error as Error).name !== 'RuntimeError') throw error;
    this.use(JAVASCRIPT);
  }
}
