import * as tf from '@tensorflow/tfjs-core';
import { checkFinite, entryError } from '../checks/arrays.js';
import { checkTensor, readArray } from '../checks/read-array.js';
import type { FlatArray, NestedNumbers } from '../checks/read-array.js';
import { describeShape } from '../checks/describe.js';
import { usesHostKernels } from '../kernels/backend.js';

/** A tensor, or plain or typed arrays of numbers. */
export type TensorInput = tf.Tensor | NestedNumbers;

export type ValueCheck = (caller: string, name: string, array: FlatArray) => void;

const FLOAT32_MAX = 3.4028235e38;

/**
 * An argument as a float32 tensor, with its values checked. A tensor on a GPU is not read back,
 * so there only plain arrays have their values checked. Call it inside `tf.tidy`.
 */
export function toTensor(
  caller: string,
  name: string,
  input: TensorInput,
  checkValues: ValueCheck = checkFinite,
): tf.Tensor {
  if (!(input instanceof tf.Tensor)) {
    const array = readArray(caller, name, input, checkNotEmpty);
    const overflow = array.values.findIndex((x) => Math.abs(x) > FLOAT32_MAX && isFinite(x));
    if (overflow >= 0) throw entryError(caller, name, array, overflow, 'it must fit in float32');
    const values = new Float32Array(array.values);
    checkValues(caller, name, { values, shape: array.shape });
    return tf.tensor(values, [...array.shape]);
  }
  checkTensor(caller, name, input);
  checkNotEmpty(caller, name, input.shape);
  const tensor = input.dtype === 'float32' ? input : tf.cast(input, 'float32');
  if (usesHostKernels()) {
    checkValues(caller, name, { values: tensor.dataSync(), shape: tensor.shape });
  }
  return tensor;
}

function checkNotEmpty(caller: string, name: string, shape: readonly number[]): void {
  if (shape.includes(0)) {
    throw new RangeError(`${caller}: ${name} is empty: its shape is ${describeShape(shape)}`);
  }
}
