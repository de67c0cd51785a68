// What a model consists of. The rest of the code calls a definition, and never asks which it is.
import type * as tf from '@tensorflow/tfjs';
import type { BayesianFit } from '../bayes/fit.js';
import type { Split } from '../data/split.js';
import type { Observed, UnrolledWeights } from '../network/graph.js';
import type { Encoder, Weights, WeightSpec } from '../network/weights.js';
import type { Architecture, OptionKey } from '../settings.js';
import type { RowTrainer, Solver, Workload } from '../training/contracts.js';
import type { FusedStep, StepSetup } from '../training/host/step.js';
import type { OptimizerState } from '../training/optimizer-state.js';
import type { SampleTransform, TableTransform } from '../transform/samples.js';

/**
 * A model's weights, and its differentiable ops on some rows of them. The layer needs only this
 * part, so a bundle that trains no model can leave the rest out.
 */
export interface ModelGraph {
  /** In the order in which they are saved. */
  weights(architecture: Architecture): WeightSpec[];
  reconstruct(architecture: Architecture, weights: Weights<tf.Tensor>): tf.Tensor;
  /** The frozen maps from U V to the reconstruction. Absent if U V is the reconstruction. */
  freeze?(architecture: Architecture, weights: Weights<tf.Tensor>): tf.Tensor;
  /**
   * Computes the factors from the rows `x` of the data, given the column sums of the whole of U.
   * Absent if the factors are trained directly. If present, the network takes `x` as an input.
   */
  unroll?(
    architecture: Architecture,
    weights: Weights<tf.Tensor>,
    x: Observed,
    columnSums: tf.Tensor,
  ): UnrolledWeights;
}

export interface StartSetup {
  architecture: Architecture;
  split: Split;
  /** All zero, for the start to fill. */
  weights: Weights<Float32Array>;
  /** An abort cuts the start short, and still leaves weights that can be used. */
  signal?: AbortSignal;
  threads?: number;
}

export interface TransformSetup {
  architecture: Architecture;
  weights: Weights<Float32Array>;
  /** Computes and reads what the graph's `freeze` gives, for all the features. */
  readFrozenMaps(): Promise<Float32Array>;
}

export interface ModelDefinition {
  optionKeys: readonly OptionKey[];
  /** Whether it can fit negative entries, under a loss that allows them. */
  fitsNegatives: boolean;
  graph: ModelGraph;
  /** The start of a fit that is not regularised. */
  start(setup: StartSetup): Promise<void>;
  /** Starts from a posterior's factors instead. Absent if the model cannot be regularised. */
  startFrom?(setup: StartSetup, fit: BayesianFit, encoder: Encoder): Promise<void>;
  /** The most features in a step, unless `fit` is told otherwise. */
  batchSize(architecture: Architecture): number;
  /** The training step on the host. On a device, the graph is differentiated instead. */
  createStep(setup: StepSetup): FusedStep;
  /** Takes those steps on several threads, if the table is large enough for that. */
  createTrainer?(job: Workload, threads: number): RowTrainer | undefined;
  /** What trains it on the host in Adam's place, unless `fit` is given one of Adam's options. */
  createSolver?(job: Workload, optimizer: OptimizerState, threads: number): Solver;
  /** Measures the loss on the host, without the memory that training needs. */
  createEvaluator(setup: StepSetup): Pick<FusedStep, 'evaluate'>;
  /** The function from a new sample to its column of V, or from all of them to V. */
  createTransform(setup: TransformSetup): Promise<SampleTransform | TableTransform>;
}
