// What the trainers have in common: Adam fused on the host or by autodiff on a device, and a solver.
import type * as tf from '@tensorflow/tfjs';
import type { Split } from '../data/split.js';
import type { ModelDefinition } from '../definitions/definition.js';
import { scaleWeights } from '../network/units.js';
import type { Weights, WeightSpec } from '../network/weights.js';
import type { Architecture } from '../settings.js';
import { dealBatches } from './batches.js';
import type { Rates } from './learning-rate.js';
import type { WeightState } from './optimizer-state.js';

export interface Job {
  definition: ModelDefinition;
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

/** `parts.weights` are in the data's unit. */
export function createJob(
  parts: Omit<Job, 'specs' | 'batches' | 'lossUnit'>,
  batchSize = parts.definition.batchSize(parts.architecture),
): Job {
  const { definition, architecture, split } = parts;
  const specs = definition.graph.weights(architecture);
  return {
    ...parts,
    specs,
    batches: dealBatches(architecture, batchSize),
    weights: scaleWeights(specs, parts.weights, 1 / split.matrix.scale),
    lossUnit: lossUnitOf(architecture, split),
  };
}

export function lossUnitOf({ loss }: Architecture, split: Split): number {
  return loss === 'kl' ? split.unit : split.squaredUnit;
}

/** The term in `lossUnit` lets a fit that began near zero loss fluctuate. */
export function hasDiverged(loss: number, firstLoss: number, lossUnit: number): boolean {
  return !Number.isFinite(loss) || loss > 10 * firstLoss + 0.1 * lossUnit;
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
