// The plans between two weighted sets of points, in which landmarks hold some of the mass in place.
import type { EntropicSettings } from '../../numeric/dense/settings.js';
import { solveTransport } from '../../numeric/dense/solve.js';
import type { TransportSolution } from '../../numeric/dense/solve.js';
import { ExactSolver, marginalError } from '../../numeric/exact/solve.js';
import { sum } from '../../numeric/vectors.js';

/** A point of the first space, and one of the second. */
export type Pair = readonly [number, number];

/** What a landmark leaves of a weight, below this share of it, is rounding. */
const ROUNDING = 1e-12;

/** Each solve starts from the one before. */
export class Couplings {
  /** The weights that the landmarks leave free, and their total. */
  private readonly weights: Float64Array;
  private readonly targetWeights: Float64Array;
  private readonly freeMass: number;
  private readonly fixed: { at: number; mass: number }[];
  private exactSolver?: ExactSolver;
  private lastSolution?: TransportSolution;

  /** A landmark takes all the weight of its lighter point. */
  constructor(
    private readonly caller: string,
    private readonly sums: readonly [Float64Array, Float64Array],
    landmarks: readonly Pair[] = [],
  ) {
    const [a, b] = sums.map((weights) => weights.slice());
    this.fixed = landmarks.map(([i, j], k) => {
      const mass = Math.min(a[i], b[j]);
      if (mass === 0) {
        const point = a[i] === 0 ? `${i} of first` : `${j} of second`;
        throw new RangeError(
          `${caller}: landmarks[${k}] names point ${point}, which has no weight, or none that earlier landmarks leave`,
        );
      }
      a[i] = a[i] - mass > ROUNDING * sums[0][i] ? a[i] - mass : 0;
      b[j] = b[j] - mass > ROUNDING * sums[1][j] ? b[j] - mass : 0;
      return { at: i * b.length + j, mass };
    });
    this.weights = a;
    this.targetWeights = b;
    this.freeMass = landmarks.length === 0 ? 1 : Math.min(sum(a), sum(b));
  }

  /** The plan with the least cost. */
  readonly exact = (cost: Float64Array): Float64Array => {
    const plan = new Float64Array(cost.length);
    if (this.freeMass > 0) {
      this.exactSolver ??= new ExactSolver(this.caller, this.weights, this.targetWeights);
      const { sources, targets, masses } = this.exactSolver.solve(cost);
      const width = this.targetWeights.length;
      masses.forEach((mass, k) => (plan[sources[k] * width + targets[k]] = mass));
    }
    return this.withLandmarks(plan);
  };

  /** The same, with entropy on the mass that is free. */
  entropic(cost: Float64Array, { epsilon, tolerance }: EntropicSettings): Float64Array {
    if (this.freeMass === 0) return this.exact(cost);
    const problem = { cost, weights: this.weights, targetWeights: this.targetWeights };
    this.lastSolution = solveTransport(problem, { epsilon, tolerance, start: this.lastSolution });
    return this.withLandmarks(this.lastSolution.plan);
  }

  /** Σ P (log P − 1), over the mass that is free. */
  negativeEntropy(plan: Float64Array): number {
    const free = plan.slice();
    for (const { at, mass } of this.fixed) free[at] -= mass;
    let total = 0;
    for (const mass of free) if (mass > 0) total += mass * (Math.log(mass) - 1);
    return total;
  }

  /** The L1 error of a plan's sums, on the worse side, plus what its landmarks lack. */
  errorOf(plan: Float64Array): number {
    const lacking = this.fixed.map(({ at, mass }) => Math.max(mass - plan[at], 0));
    return marginalError(plan, ...this.sums) + sum(lacking);
  }

  private withLandmarks(plan: Float64Array): Float64Array {
    if (this.fixed.length === 0) return plan;
    for (let at = 0; at < plan.length; at++) plan[at] *= this.freeMass;
    for (const { at, mass } of this.fixed) plan[at] += mass;
    return plan;
  }
}
