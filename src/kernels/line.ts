// The contract for transport on the line, which each family of backends meets.
import type * as tf from '@tensorflow/tfjs-core';
import type { LineSettings } from '../numeric/line/solver.js';

/**
 * What is read from the row-stochastic plan Π of each slice:
 * - `toSources`: Π · carried, from [slices or 1, m] to [slices, n];
 * - `toTargets`: Πᵀ (a · carried) / Πᵀ a, from [slices, n] to [slices, m], and finite where b is 0;
 * - `plan`: Π itself, [slices, n, m], with nothing carried.
 */
export type Readout = 'toSources' | 'toTargets' | 'plan';

export interface LineKernelSettings extends LineSettings {
  readout: Readout;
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
}

export interface LineSolution {
  output: tf.Tensor;
  /** Σ |c − b|, [slices] */
  marginalError: tf.Tensor;
  /** h, [slices, m]: very negative where b is 0, and meaningless at ε = 0. */
  potential: tf.Tensor;
}

export interface LineKernels {
  /** `saved` is whatever `backward` needs beside the inputs. */
  forward(inputs: LineInputs, settings: LineKernelSettings): LineSolution & { saved: tf.Tensor[] };
  /** The gradient of each input that is present, in that input's shape. */
  backward(
    inputs: LineInputs,
    saved: tf.Tensor[],
    dOutput: tf.Tensor,
    settings: LineKernelSettings,
  ): LineInputs;
}

type InputName = keyof LineInputs;

/** The inputs that are present, in a fixed order, since tf.js passes tensors as lists. */
export function presentInputs(inputs: { [Name in InputName]?: unknown }): InputName[] {
  return (['x', 'weights', 'targetWeights', 'carried'] as const).filter((name) => inputs[name]);
}

export function namedInputs(names: InputName[], tensors: tf.Tensor[]): LineInputs {
  const inputs: Partial<LineInputs> = {};
  names.forEach((name, k) => (inputs[name] = tensors[k]));
  return inputs as LineInputs;
}
