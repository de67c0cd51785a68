// The bridge between tensors and the anchor kernels, which run on the CPU on every backend.
import * as tf from '@tensorflow/tfjs';
import type { FlatArray } from '../checks/arrays.js';
import { checkResult, checkSquare, has, isPrepared } from '../sweep/input.js';
import type { Matrix, SpaceInput } from '../sweep/input.js';
import type { Space } from '../sweep/space.js';

/** A square cost matrix, alone or with a weight for each point, as tensors or plain arrays. */
export type TensorSpace =
  SpaceInput | tf.Tensor | { cost: Matrix | tf.Tensor; weights?: ArrayLike<number> | tf.Tensor };

export function readTensor(caller: string, name: string, tensor: tf.Tensor): FlatArray {
  tensor.throwIfDisposed();
  if (tensor.dtype === 'string' || tensor.dtype === 'complex64') {
    throw new TypeError(`${caller}: ${name} must hold real numbers, not ${tensor.dtype}`);
  }
  try {
    return { values: tensor.dataSync(), shape: tensor.shape };
  } catch (cause) {
    throw new Error(
      `${caller} runs on the CPU, and the ${tf.getBackend()} backend cannot hand over ${name} ` +
        'synchronously. Call await tensor.data() on it first, or pass await tensor.array(). ' +
        "To take gradients, switch with await tf.setBackend('cpu').",
      { cause },
    );
  }
}

/** The cost and the weights of a space, whichever way it was written. */
export function partsOf(input: unknown): { cost: unknown; weights?: unknown } {
  return has(input, 'cost') ? input : { cost: input };
}

/** Named spaces with their tensors read into plain arrays. */
export function readBack(caller: string, inputs: Record<string, unknown>): Record<string, unknown> {
  const read = (name: string, input: unknown): unknown => {
    if (isPrepared(input)) return input;
    if (input instanceof tf.Tensor) return readCost(name, input);
    if (!has(input, 'cost')) return input;
    const { cost, weights } = partsOf(input);
    return {
      ...input,
      cost: cost instanceof tf.Tensor ? readCost(`${name}.cost`, cost) : cost,
      weights:
        weights instanceof tf.Tensor ? readTensor(caller, `${name}.weights`, weights) : weights,
    };
  };
  const readCost = (name: string, cost: tf.Tensor): FlatArray => {
    checkSquare(caller, name, cost.shape);
    return readTensor(caller, name, cost);
  };
  return Object.fromEntries(
    Object.entries(inputs).map(([name, input]) => [name, read(name, input)]),
  );
}

export function toFloat32(caller: string, values: ArrayLike<number>, shape: number[]): tf.Tensor {
  const rounded = new Float32Array(values);
  for (let i = 0; i < rounded.length; i++) checkResult(caller, rounded[i]);
  return tf.tensor(rounded, shape);
}

/**
 * `result` as a tensor that is differentiable in the costs of `inputs`. `gradients` gets the
 * upstream gradient, and returns one for each cost. Ranks are flat, so robust costs get zeros.
 */
export function withCostGradients(
  caller: string,
  inputs: TensorSpace[],
  spaces: Space[],
  result: FlatArray,
  gradients: (upstream: ArrayLike<number>) => Float64Array[],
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
      const all = gradients(readTensor(caller, 'the gradient', upstream).values);
      return sides.map((side, i) => toFloat32(caller, all[side], tensors[i].shape));
    },
  }))(...tensors);
}

/** The chain rule through a scalar. */
export function scaledBy(upstream: ArrayLike<number>, gradients: Float64Array[]): Float64Array[] {
  return gradients.map((gradient) => gradient.map((slope) => slope * upstream[0]));
}
