// What a backend provides for transport with any cost. No gradient is recorded through these
// functions: the ops call them with the tape off.
//
// For weights a and b and penalties ρ₁ and ρ₂, with KL(p | a) = Σ p log(p / a) − p + a,
//
//     value = min over P of <P, C> + ε Σ P (log P − 1) + ρ₁ KL(P 1 | a) + ρ₂ KL(Pᵀ 1 | b)
//           = Σ a ρ₁ (1 − exp(−f / ρ₁)) + Σ b ρ₂ (1 − exp(−g / ρ₂)) − ε Σ P
//
// at P = exp((f ⊕ g − C) / ε), whose rows sum to a exp(−f / ρ₁) and columns to b exp(−g / ρ₂).
// An infinite penalty holds its marginal exactly: its part of the second line is Σ a f. Transport is
// balanced when both are infinite.
import type * as tf from '@tensorflow/tfjs-core';

/** Weights may be zero. Each row sums to 1, unless there is a `marginalPenalty`. */
export interface Marginals {
  /** [batch, n] */
  weights: tf.Tensor;
  /** [batch, m] */
  targetWeights: tf.Tensor;
}

export interface DenseInputs extends Marginals {
  /**
   * [batch, n, m], or [1, n, m] for one cost that the batch shares. Its gradient has the same shape.
   * Infinity forbids a pair: there the plan and the gradient are 0, and <P, C> has no term.
   */
  cost: tf.Tensor;
}

/** A guess at the potentials. A poor one may cost time, but must not change the answer. */
export interface WarmStart {
  /** [batch, n] */
  f: tf.Tensor;
  /** [batch, m] */
  g: tf.Tensor;
}

export interface CloudInputs extends Marginals {
  /** [batch, n, dimensions] */
  x: tf.Tensor;
  /** [batch, m, dimensions] */
  y: tf.Tensor;
  /**
   * [batch]: a factor on both penalties, which has a gradient like any other input. It comes only
   * with a `marginalPenalty`, when an op has rescaled the points to suit its default ε.
   */
  penaltyScale?: tf.Tensor;
}

export interface MapInputs extends CloudInputs {
  /** [batch, count, dimensions]: the points to map. There may be millions. */
  at: tf.Tensor;
  /** [batch, m, channels]: what each target carries. Its gradient is apart from that of y. */
  values: tf.Tensor;
}

export interface DenseSettings {
  /**
   * If undefined, each problem takes RELATIVE_EPSILON times the standard deviation of its finite
   * costs under weights ⊗ targetWeights, scaled to sum to 1 over those (times 1 if the deviation is
   * 0), and the gradient flows through it. The ops send 0 to the host's kernels alone.
   */
  epsilon?: number;
  /** [ρ₁, ρ₂], both positive. One of them may be Infinity. If undefined, transport is balanced. */
  marginalPenalty?: readonly [number, number];
  tolerance: number;
  /** If undefined, the backend's own default. */
  maxIterations?: number;
}

export interface CloudSettings extends DenseSettings {
  epsilon: number;
  /**
   * The cost is ‖x − y‖², or ‖x − y‖ with a gradient of 0 where points coincide. The ops turn the
   * cosine distance into the first.
   */
  metric: 'sqeuclidean' | 'euclidean';
}

export interface MapSettings extends CloudSettings {
  /** Says that `at` holds the points of x. Only ε = 0 needs to know. */
  atSources: boolean;
}

/** The outputs that have a gradient. */
export interface DenseOutputs {
  /** [batch, n, m]: exp((f ⊕ g − cost) / ε), and exactly 0 where a weight is. */
  plan: tf.Tensor;
  /** [batch]: <P, C> */
  transportCost: tf.Tensor;
  /** [batch]. When balanced, it is Σ a f + Σ b g − ε. */
  value: tf.Tensor;
  /**
   * [batch, n]. When balanced, the potentials are shifted to Σ a f = Σ b g; otherwise they are unique.
   * A zero weight counts as exp(LOG_OF_ZERO) in its potential. A point under a finite penalty whose
   * pairs are all forbidden sends nothing, and has the potential −LOG_OF_ZERO ρ.
   */
  f: tf.Tensor;
  /** [batch, m] */
  g: tf.Tensor;
}

export interface DenseSolution extends DenseOutputs {
  /** [batch]: the L1 distance of the plan's sums from what they should be, over the plan's mass. */
  marginalError: tf.Tensor;
  /** Whatever the same backend's `gradient` needs. */
  state: tf.Tensor[];
}

export interface DivergenceSolution {
  /**
   * [batch]: OT(x, y) − ½ OT(x, x) − ½ OT(y, y), each with the penalties [ρ₁, ρ₂]. OT is the value
   * for the cost C_ij − ε log(a_i b_j), which measures the entropy against a ⊗ b, so that splitting
   * a point in two changes nothing. When balanced, the logarithms cancel among the three terms.
   */
  divergence: tf.Tensor;
  /** [batch]: the largest of the three. */
  marginalError: tf.Tensor;
  /** Of each problem's divergence. It needs only the plans and potentials. */
  gradients: CloudInputs;
}

export interface MapSolution {
  /**
   * [batch, count, channels]: Σ_j softmax_j((g_j − cost(at, y_j)) / ε) values_j, over the targets that
   * have weight. g is the potential that `solve` finds for the cost between x and y.
   */
  mapped: tf.Tensor;
  /** [batch] */
  marginalError: tf.Tensor;
  /** Whatever the same backend's `mapGradient` needs. */
  state: tf.Tensor[];
}

/**
 * When balanced, gradients for weights may be off by a constant in each row, which normalising
 * removes. Kernels that can read their input throw if forbidden pairs leave no feasible plan.
 */
export interface DenseKernels {
  solve(inputs: DenseInputs, settings: DenseSettings, initial?: WarmStart): DenseSolution;
  /** The gradient of Σ upstream · output. The op passes one output at a time. */
  gradient(
    inputs: DenseInputs,
    state: tf.Tensor[],
    upstream: Partial<DenseOutputs>,
    settings: DenseSettings,
  ): DenseInputs;
  /** `needsGradients` is false when `gradients` will not be read. */
  divergence(
    inputs: CloudInputs,
    settings: CloudSettings & { needsGradients?: boolean },
  ): DivergenceSolution;
  map(inputs: MapInputs, settings: MapSettings): MapSolution;
  /** The gradient of Σ upstream · mapped, through g too. */
  mapGradient(
    inputs: MapInputs,
    state: tf.Tensor[],
    upstream: tf.Tensor,
    settings: MapSettings,
  ): MapInputs;
}
