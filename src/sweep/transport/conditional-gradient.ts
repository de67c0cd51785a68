// Gromov–Wasserstein without entropy, by conditional gradient (Frank–Wolfe).
import { addScaled, dot } from '../../numeric/vectors.js';
import type { Distortion } from './distortion.js';

/** A gain under this share of the distortion's scale is rounding. */
const ROUNDING = 1e-13;

export interface DescentProblem {
  distortion: Distortion;
  /** The plan that is best for a linear cost. */
  transport(cost: Float64Array): Float64Array;
  /** A linear cost to add to the distortion. */
  bias?: Float64Array;
}

/**
 * Each step heads for the plan that is best for the gradient, and goes as far as lowers the
 * objective most. A descent can be paused, so that several starts can race.
 */
export class ConditionalGradient {
  objective: number;
  isSettled = false;
  private readonly gradient: Float64Array;
  /** Brings `gradient` up to the plan. It waits for the next step, which the loser of a race never takes. */
  private updateGradient?: () => void;

  /** `plan` is the start, and is overwritten. It must be feasible. */
  constructor(
    private readonly problem: DescentProblem,
    readonly plan: Float64Array,
    private readonly tolerance: number,
  ) {
    const { distortion, bias } = problem;
    this.gradient = distortion.gradientAt(plan);
    this.objective = distortion.valueAt(plan, this.gradient);
    if (bias) {
      this.objective += dot(bias, plan);
      addScaled(this.gradient, 1, bias);
    }
  }

  /** No plan can be better. */
  get isPerfect(): boolean {
    return this.objective <= ROUNDING * this.problem.distortion.scale;
  }

  descend(maxSteps: number): this {
    for (let count = 0; count < maxSteps && !this.isSettled; count++) this.step();
    return this;
  }

  private step(): void {
    const { plan, gradient } = this;
    const { distortion, transport } = this.problem;
    this.updateGradient?.();
    this.updateGradient = undefined;
    const step = transport(gradient);
    addScaled(step, -1, plan);

    // Along the step, the objective changes by slope · t + curvature · t² / 2.
    const slope = dot(gradient, step);
    const { curvature, gradientChange } = distortion.along(step);
    const rate = curvature > 0 ? Math.min(Math.max(-slope / curvature, 0), 1) : 1;
    const gain = -rate * (slope + (rate * curvature) / 2);
    const isGain = gain > ROUNDING * distortion.scale;
    if (isGain) {
      addScaled(plan, rate, step);
      this.updateGradient = () => addScaled(gradient, rate, gradientChange());
      this.objective = Math.max(this.objective - gain, 0);
    }
    // Whole steps go from vertex to vertex, and come to an end. Shorter ones can zigzag for ever.
    this.isSettled = !isGain || (rate < 1 && gain <= this.tolerance * this.objective);
  }
}
