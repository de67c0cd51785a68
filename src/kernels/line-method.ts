// The method that the portable kernels and the shaders share for the line, and its constants.
// ../numeric/line/solver/measure.ts has the symbols. With κ = 2 / (ε (m − 1)), Π_ij ∝ exp(τ_j + κ j w_i).
//
// A device cannot stop early or backtrack without a read. So it takes the quantile start and a
// Sinkhorn step, and then a fixed number of iterations: a Newton step, and a Sinkhorn step to settle
// the light targets. Cut k lies between targets k − 1 and k. A ridge across each cut, in proportion
// to the mass that has yet to cross it, takes the place of a line search.
//
// τ is kept as the quantile start plus a small correction, and each row's logits are measured
// from one of its likely targets. So float32 only ever rounds small numbers.
import type { LineSettings } from '../numeric/line/settings.js';

/** The most that one step moves a target's potential against its neighbour's. */
export const RADIUS = 4;
/** Up to this many targets, S is formed and eliminated. Past it, conjugate gradients apply it. */
export const FEW_TARGETS = 16;
/** The iterations of conjugate gradients for a Newton step, and for a gradient. */
export const NEWTON_PRODUCTS = 5;
export const GRADIENT_PRODUCTS = 16;
/** The least mass that is divided by. A target with a smaller weight counts as having none. */
export const MIN_MASS = 1e-25;
/** The least share of an atom that the start gives to either side of a cut. */
export const MIN_SPLIT = 1e-9;
/** The potential of a target of no weight. */
export const UNREACHABLE = -1e30;
/** Only an entry of no weight lies further out. The bound keeps its square within float32. */
export const MAX_SCORE = 1e9;
/** At ε = 0, a step under this share of its level is rounding, and would let a huge value leak across. */
export const LEVEL_ROUNDING = 2.5e-7;
/** The most values × targets in a slice whose every entry of Π is computed. */
export const MAX_DEVICE_ENTRIES = 2 ** 26;

/** Under this, float32 cannot place a cut between two values. */
const MIN_EPSILON = 1e-6;

/**
 * Every iteration is launched, needed or not, so `maxIterations` can ask only for so many. By then
 * Newton's method has reached float32's rounding.
 */
const ITERATIONS = { smooth: { usual: 5, most: 8 }, sharp: { usual: 8, most: 12 } };

/** The conductance added across every cut. Elimination copes with less, as it never subtracts. */
export function minConductance(m: number): number {
  return m <= FEW_TARGETS ? 1e-10 : 1e-7;
}

export function checkEpsilon(epsilon: number): void {
  if (epsilon < MIN_EPSILON) {
    throw new RangeError(
      `tfjs-ot: epsilon is ${epsilon}, but GPU kernels need at least ${MIN_EPSILON}. ` +
        "Use 0, which is exact, or setKernels('host')",
    );
  }
}

export interface MethodParameters {
  /** κ */
  kappa: number;
  /** The halvings of the values' range that find each quantile to within about ε / 2. */
  halvings: number;
  iterations: number;
}

export function methodParameters(
  m: number,
  { epsilon, squash, maxIterations }: LineSettings,
): MethodParameters {
  checkEpsilon(epsilon);
  const range = squash ? 1 : 1024;
  const { usual, most } = epsilon >= 0.01 ? ITERATIONS.smooth : ITERATIONS.sharp;
  return {
    kappa: 2 / (epsilon * Math.max(m - 1, 1)),
    halvings: Math.min(24, Math.max(4, Math.ceil(Math.log2((2 * range) / epsilon)))),
    iterations: Math.min(maxIterations ?? usual, most),
  };
}
