// The contract for transport on the line, which each family of backends meets.
import type * as tf from '@tensorflow/tfjs-core';
import type { LineSettings } from '../numeric/line/settings.js';

/**
 * What is read from the row-stochastic plan Π of each slice:
 * - `toSources`: Π · carried, from [slices or 1, m] to [slices, n];
 * - `toTargets`: Πᵀ (a · carried) / Πᵀ a, from [slices, n] to [slices, m], and finite where b is 0;
 * - `plan`: Π itself, [slices, n, m], with nothing carried.
 */
export type Readout = 'toSources' | 'toTargets' | 'plan';

export interface LineKernelSettings extends LineSettings {
  readout: Readout;
  /** Says that a `toTargets` output rises but for rounding, and asks for that rounding to be undone. */
  increasing?: boolean;
  /** Asks for `potential`. */
  withPotential?: boolean;
  /** The inputs that need no gradient. */
  constants?: InputName[];
}

/** Float32 matrices. Weights are not normalised, and may be zero. One row serves every slice. */
export interface LineInputs {
  /** [slices, n] */
  x: tf.Tensor;
  /** [slices or 1, n]; uniform if absent. */
  weights?: tf.Tensor;
  /** [slices or 1, m] */
  targetWeights: tf.Tensor;
  carried?: tf.Tensor;
  /**
   * [slices or 1, n], of zeros and ones. A source at 0 is absent, whatever it holds: its output and
   * gradients are 0. So are all those of a slice that has no source.
   */
  mask?: tf.Tensor;
  /**
   * [slices or 1, 1]. A slice has only this many targets, which span [0, 1] by themselves. The
   * outputs and gradients of the others are 0, and `potential` means nothing.
   */
  targetCounts?: tf.Tensor;
}

const DIFFERENTIABLE = ['x', 'weights', 'targetWeights', 'carried'] as const;
export type InputName = (typeof DIFFERENTIABLE)[number];
export type LineGradients = Partial<Record<InputName, tf.Tensor>>;

export interface LineSolution {
  output: tf.Tensor;
  /** Σ |c − b|, [slices] */
  marginalError: tf.Tensor;
  /** h, [slices, m], if it was asked for: very negative where b is 0, and meaningless at ε = 0. */
  potential?: tf.Tensor;
}

export interface LineKernels {
  /** `saved` is whatever `backward` needs beside the inputs. */
  forward(inputs: LineInputs, settings: LineKernelSettings): LineSolution & { saved: tf.Tensor[] };
  /** The gradient of each of the `variableInputs`, in that input's shape. */
  backward(
    inputs: LineInputs,
    saved: tf.Tensor[],
    dOutput: tf.Tensor,
    settings: LineKernelSettings,
  ): LineGradients;
}

type AnyInputs = { [Name in InputName]?: unknown };

/** The differentiable inputs that are present, in a fixed order. */
export function presentInputs(inputs: AnyInputs): InputName[] {
  return DIFFERENTIABLE.filter((name) => inputs[name]);
}

/** Those of them that need a gradient. */
export function variableInputs(inputs: AnyInputs, { constants }: LineKernelSettings): InputName[] {
  return presentInputs(inputs).filter((name) => !constants?.includes(name));
}

/** Whether an input has an entry for each target, and not for each source. */
export function isPerTarget(name: InputName, readout: Readout): boolean {
  return name === 'targetWeights' || (name === 'carried' && readout === 'toSources');
}
