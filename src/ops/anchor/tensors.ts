// Turns the results of the anchor kernels, which run on the CPU, into tensors on any backend.
import * as tf from '@tensorflow/tfjs-core';
import type { FlatArray } from '../../checks/read-array.js';
import { checkResult, partsOf } from '../../sweep/space/input.js';
import type { SpaceInput } from '../../sweep/space/input.js';
import { readTensor } from '../../checks/read-array.js';
import type { FloatArray } from '../../sweep/space/matrices.js';
import type { Space } from '../../sweep/space/space.js';

/** A Float32Array is taken over, and not copied. */
export function toFloat32(caller: string, values: ArrayLike<number>, shape: number[]): tf.Tensor {
  const rounded = values instanceof Float32Array ? values : new Float32Array(values);
  for (let i = 0; i < rounded.length; i++) checkResult(caller, rounded[i]);
  return tf.tensor(rounded, shape);
}

/**
 * `result` as a tensor that is differentiable in the costs of `inputs`. `gradients` gets the
 * upstream gradient, and returns one for each cost. Ranks are flat, so robust costs get zeros.
 */
export function withCostGradients(
  caller: string,
  inputs: SpaceInput[],
  spaces: Pick<Space, 'robust'>[],
  result: FlatArray,
  gradients: (upstream: ArrayLike<number>) => FloatArray[],
): tf.Tensor {
  const costs = inputs.map((input) => partsOf(input).cost);
  const sides = [...costs.keys()].filter((side) => costs[side] instanceof tf.Tensor);
  const tensors = sides.map((side) => costs[side] as tf.Tensor);
  const forward = (): tf.Tensor => toFloat32(caller, result.values, [...result.shape]);
  if (tensors.length === 0) return forward();
  return tf.customGrad(() => ({
    value: forward(),
    gradFunc: (upstream: tf.Tensor) => {
      if (spaces[0].robust) return tensors.map(({ shape }) => tf.zeros(shape));
      const all = gradients(readTensor(caller, 'the gradient', upstream));
      return sides.map((side, i) => toFloat32(caller, all[side], tensors[i].shape));
    },
  }))(...tensors);
}

/** The chain rule through a scalar. */
export function scaledBy(upstream: ArrayLike<number>, gradients: FloatArray[]): FloatArray[] {
  const factor = upstream[0];
  if (factor === 1) return gradients;
  return gradients.map((gradient) => {
    const scaled = new Float32Array(gradient.length);
    for (let at = 0; at < scaled.length; at++) scaled[at] = factor * gradient[at];
    return scaled;
  });
}
