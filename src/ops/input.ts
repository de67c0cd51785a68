import * as tf from '@tensorflow/tfjs-core';
import { checkFinite, entryError } from '../checks/arrays.js';
import type { EntryTest } from '../checks/arrays.js';
import { checkTensor, readArray } from '../checks/read-array.js';
import type { FlatArray, NestedNumbers } from '../checks/read-array.js';
import { describeShape } from '../checks/describe.js';
import { usesHostKernels } from '../kernels/backend.js';

/** A tensor, or plain or typed arrays of numbers. */
export type TensorInput = tf.Tensor | NestedNumbers;

export type ValueCheck = (caller: string, name: string, array: FlatArray) => void;

/** An argument whose shape is known: a tensor of real numbers, or the numbers of plain arrays. */
export function readInput(
  caller: string,
  name: string,
  input: TensorInput | FlatArray,
): tf.Tensor | FlatArray {
  if (!(input instanceof tf.Tensor)) return readArray(caller, name, input, checkNotEmpty);
  checkTensor(caller, name, input);
  checkNotEmpty(caller, name, input.shape);
  return input;
}

/**
 * An argument as a float32 tensor, with its values checked. A tensor on a GPU is not read back,
 * so there only plain arrays have their values checked. Call it inside `tf.tidy`.
 */
export function toTensor(
  caller: string,
  name: string,
  input: TensorInput | FlatArray,
  checkValues: ValueCheck = checkFinite,
  isIgnored?: EntryTest,
): tf.Tensor {
  const given = readInput(caller, name, input);
  if (given instanceof tf.Tensor) {
    const tensor = given.dtype === 'float32' ? given : tf.cast(given, 'float32');
    if (usesHostKernels()) {
      checkValues(caller, name, { values: tensor.dataSync(), shape: tensor.shape });
    }
    return tensor;
  }
  const values = new Float32Array(given.values);
  for (let i = 0; i < values.length; i++) {
    const overflows = Math.abs(values[i]) === Infinity && Number.isFinite(given.values[i]);
    if (overflows && !isIgnored?.(i))
      throw entryError(caller, name, given, i, 'it must fit in float32');
  }
  checkValues(caller, name, { values, shape: given.shape });
  return tf.tensor(values, [...given.shape]);
}

function checkNotEmpty(caller: string, name: string, shape: readonly number[]): void {
  if (shape.includes(0)) {
    throw new RangeError(`${caller}: ${name} is empty: its shape is ${describeShape(shape)}`);
  }
}
