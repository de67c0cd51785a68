import { maxInt } from '../../integers.js';
import type { Int } from '../../integers.js';
import { SLACK } from './measure.js';

/** What a caller and a slice's solver hand each other. The caller fills in the front of each array. */
export class SliceBuffers {
  n: Int = 0;
  m: Int = 0;
  /** Whether `weights` was filled in. If not, they are equal. */
  hasWeights: boolean = false;
  /** The inputs of a solve, which may overwrite them. */
  readonly x: Float64Array;
  weights: Float64Array = new Float64Array(0);
  targetWeights: Float64Array = new Float64Array(0);
  /** What a readout carries, and after a gradient, its gradient. */
  readonly carried: Float64Array;
  /** A readout's output, or that output's gradient, and after a gradient, that of x. */
  readonly signal: Float64Array;
  /** Empty unless the settings ask for them. */
  dWeights: Float64Array = new Float64Array(0);
  dTargetWeights: Float64Array = new Float64Array(0);

  constructor(maxSources: Int, maxTargets: Int) {
    const longest = maxInt(maxSources, maxTargets) + SLACK;
    this.x = new Float64Array(maxSources + SLACK);
    this.carried = new Float64Array(longest);
    this.signal = new Float64Array(longest);
  }
}

/**
 * Transport of one slice at a time, from n values to m targets on an even grid: `solve` or `restore`
 * it, and then carry values through its plan, or take gradients. Weights need not sum to 1. Targets
 * of no weight leave the system, and get a gradient of zero.
 */
export abstract class SliceSolver {
  constructor(readonly buffers: SliceBuffers) {}

  /** Returns the marginal error, which is NaN if an input is not finite. */
  abstract solve(warm: boolean, tolerance: number): number;
  abstract restore(): void;
  /** signal = Π carried: each source gets the average of its targets' values. */
  abstract toSources(): void;
  /** signal = Πᵀ (a · carried) / c. If `increases`, the carried values rise with x, and so will the result. */
  abstract toTargets(increases: boolean): void;
  /** These two return false if their linear solve fell short. */
  abstract toSourcesGradient(): boolean;
  abstract toTargetsGradient(): boolean;
}
