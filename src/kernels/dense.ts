// What a backend provides for entropic transport with any cost. No gradient is recorded through
// these functions: the ops call them with the tape off.
import type * as tf from '@tensorflow/tfjs-core';

/** Weights may be zero, and each row of them sums to 1. */
export interface Marginals {
  /** [batch, n] */
  weights: tf.Tensor;
  /** [batch, m] */
  targetWeights: tf.Tensor;
}

export interface DenseInputs extends Marginals {
  /** [batch, n, m] */
  cost: tf.Tensor;
}

export interface CloudInputs extends Marginals {
  /** [batch, n, dimensions] */
  x: tf.Tensor;
  /** [batch, m, dimensions] */
  y: tf.Tensor;
}

export interface DenseSettings {
  /**
   * If undefined, each problem takes RELATIVE_EPSILON times the standard deviation of its cost
   * under weights ⊗ targetWeights (times 1 if that is 0), and the gradient flows through it.
   */
  epsilon?: number;
  tolerance: number;
  /** If undefined, the backend's own default. */
  maxIterations?: number;
}

/** The outputs that have a gradient. */
export interface DenseOutputs {
  /** [batch, n, m]: exp((f ⊕ g − cost) / ε), and exactly 0 where a weight is. */
  plan: tf.Tensor;
  /** [batch] */
  transportCost: tf.Tensor;
  /** [batch]: Σ a f + Σ b g − ε */
  value: tf.Tensor;
  /** [batch, n], with Σ a f = Σ b g. A zero weight counts as exp(LOG_OF_ZERO) in its potential. */
  f: tf.Tensor;
  /** [batch, m] */
  g: tf.Tensor;
}

export interface DenseSolution extends DenseOutputs {
  /** [batch] */
  marginalError: tf.Tensor;
  /** Whatever the same backend's `gradient` needs. */
  state: tf.Tensor[];
}

export interface DivergenceSolution {
  /** [batch]: value(x, y) − ½ value(x, x) − ½ value(y, y), on squared distances. */
  divergence: tf.Tensor;
  /** [batch]: the largest of the three. */
  marginalError: tf.Tensor;
  /** Of each problem's divergence. It needs only the plans and potentials. */
  gradients: CloudInputs;
}

/** Gradients for weights may be off by a constant in each row, which normalising removes. */
export interface DenseKernels {
  solve(inputs: DenseInputs, settings: DenseSettings): DenseSolution;
  /** The gradient of Σ upstream · output. The op passes one output at a time. */
  gradient(
    inputs: DenseInputs,
    state: tf.Tensor[],
    upstream: Partial<DenseOutputs>,
    settings: DenseSettings,
  ): DenseInputs;
  divergence(
    inputs: CloudInputs,
    settings: DenseSettings & { epsilon: number },
  ): DivergenceSolution;
}
