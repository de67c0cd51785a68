// What the two trainers, fused on the host and by autodiff on a device, have in common.
import type * as tf from '@tensorflow/tfjs';
import type { Architecture } from './settings.js';
import type { Split } from './split.js';
import type { WeightName, Weights } from './weights.js';

/** Adam's running means of one weight's gradient and of its square, and the penalty's centre. */
export type Moments<Value> = Record<'first' | 'second' | 'start', Value>;

export interface Job {
  architecture: Architecture;
  split: Split;
  /** The rows of each batch. The first is the largest. */
  batches: Int32Array[];
  weights: Weights<Float32Array>;
  /** Empty for the weights that are not trained. */
  moments: Weights<Moments<Float32Array>>;
  /** The size of a typical entry's loss. Dividing by it frees Adam from the data's unit. */
  lossUnit: number;
}

/** Adam's step sizes, with the correction for its first steps folded in. */
export interface Rates {
  /** For the weights that have a row for each feature, and so move once an epoch. */
  rows: number;
  logV: number;
}

/** Summed losses: numbers on the host, and a vector that has not been read back on a device. */
export type Losses = number[] | tf.Tensor;

export interface Trainer {
  /** One Adam step on a batch. Returns its training loss before the step. */
  step(batch: number, rates: Rates): Losses;
  /** The batch's training and held-out losses. */
  evaluate(batch: number): Losses;
  /** New tensors of the present weights. */
  snapshot(): Weights<tf.Tensor>;
  /** Leaves Adam's state in the job's `moments`, and frees the rest. */
  finish(): Promise<void>;
}

export const ADAM = { beta1: 0.9, beta2: 0.99, epsilon: 1e-12 };

/**
 * A feature's gradient gains this, times its mean loss, times its distance from the start. That is
 * a Gaussian prior under unknown noise: it holds noisy features back, and lets clean ones go.
 */
export function penaltyOn(name: WeightName, { kind, penalty }: Architecture): number {
  if (kind === 'nmf' || name === 'logV') return 0;
  return name === 'logU' ? 0 : penalty;
}
