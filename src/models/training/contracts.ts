// What a trainer is given, and what it must do. A model's definition names these.
import type * as tf from '@tensorflow/tfjs';
import type { Split } from '../data/split.js';
import type { Encoder, Weights, WeightSpec } from '../network/weights.js';
import type { Architecture } from '../settings.js';
import type { Rates } from './learning-rate.js';
import type { WeightState } from './optimizer-state.js';

export interface Start {
  architecture: Architecture;
  /** In the data's unit. */
  weights: Weights<Float32Array>;
  encoder?: Encoder;
  /** How long to train, if a rehearsal has decided it. */
  epochs?: number;
}

export interface Workload {
  architecture: Architecture;
  specs: WeightSpec[];
  split: Split;
  /** The rows of each batch. The first is the largest. */
  batches: Int32Array[];
  /** For the split's scaled table, as the losses are. */
  weights: Weights<Float32Array>;
  weightStates: Weights<WeightState<Float32Array>>;
  /** The size of a typical entry's loss. Gradients are divided by it, so the data's unit drops out. */
  lossUnit: number;
}

/** Summed losses: numbers on the host, and a vector that has not been read back on a device. */
export type Losses = number[] | tf.Tensor;

export interface Trainer {
  /** One Adam step on a batch. Returns its training loss before the step. */
  step(batch: number, rates: Rates): Losses | Promise<Losses>;
  /** The batch's training and held-out losses. */
  evaluate(batch: number): Losses | Promise<Losses>;
  /** New tensors of the present weights, in the data's own unit. */
  snapshot(): Weights<tf.Tensor>;
  /** Leaves Adam's state in the job's `weightStates`, and frees the rest. */
  finish(): Promise<void>;
}

/** Adam on the host, where any features can be evaluated. */
export interface RowTrainer extends Trainer {
  step(batch: number, rates: Rates): number[] | Promise<number[]>;
  evaluateRows(rows: Int32Array): number[] | Promise<number[]>;
}

/** A trainer that needs no learning rate. Its one batch is all the features. */
export interface Solver extends Trainer {
  readonly hasConverged: boolean;
  /** Returns the training loss after the step. */
  step(): Promise<number[]>;
  /** The summed loss of each feature's held-out entries. */
  heldOutLosses(): Promise<Float64Array>;
}
