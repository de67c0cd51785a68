// Masks, which leave entries out of a tensor whatever they hold.
import * as tf from '@tensorflow/tfjs-core';
import { entryError } from '../checks/arrays.js';
import type { EntryTest } from '../checks/arrays.js';
import type { FlatArray, NestedNumbers } from '../checks/read-array.js';
import { toTensor } from './input.js';
import { untracked } from './tape.js';

type NestedBooleans = boolean | readonly NestedBooleans[];

/** True or 1 keeps an entry, and false or 0 leaves it out. */
export type MaskInput = tf.Tensor | NestedNumbers | NestedBooleans;

export interface Mask {
  /** Zeros and ones, off the gradient tape: a mask is often a comparison, which has no gradient. */
  tensor: tf.Tensor;
  /** The same, unless it is on a GPU. */
  values?: ArrayLike<number>;
}

/** Call it inside `tf.tidy`. */
export function readMask(caller: string, input: MaskInput): Mask {
  let values: ArrayLike<number> | undefined;
  const check = (_: string, name: string, array: FlatArray): void => {
    values = array.values;
    for (let i = 0; i < values.length; i++) {
      if (values[i] !== 0 && values[i] !== 1) {
        throw entryError(caller, name, array, i, 'it must be true or false, or 1 or 0');
      }
    }
  };
  const tensor = untracked(() => toTensor(caller, 'mask', toNumbers(input), check).clone());
  return { tensor, values };
}

function toNumbers(input: unknown): tf.Tensor | NestedNumbers {
  if (typeof input === 'boolean') return Number(input);
  return (Array.isArray(input) ? input.map(toNumbers) : input) as NestedNumbers;
}

/**
 * Tells which entries of a tensor of `shape` are left out by a mask whose sides are `maskShape`.
 * If the mask is on a GPU, any of them may be.
 */
export function leftOutBy(
  { values }: Mask,
  maskShape: readonly number[],
  shape: readonly number[],
): EntryTest {
  if (!values) return () => true;
  return (index) => {
    let at = 0;
    for (let axis = shape.length - 1, stride = 1, rest = index; axis >= 0; axis--) {
      at += ((rest % shape[axis]) % maskShape[axis]) * stride;
      stride *= maskShape[axis];
      rest = Math.floor(rest / shape[axis]);
    }
    return values[at] === 0;
  };
}

/** Zeros where `mask` is 0, in the result and in its gradient, even in place of NaN. */
export function applyMask(tensor: tf.Tensor, mask: tf.Tensor): tf.Tensor {
  const keep = untracked(() => tf.cast(mask, 'bool'));
  return tf.customGrad((...args) => {
    (args.at(-1) as tf.GradSaveFunc)([keep]);
    return {
      value: tf.where(keep, tensor, 0),
      gradFunc: (upstream: tf.Tensor, [saved]: tf.Tensor[]) => tf.where(saved, upstream, 0),
    };
  })(tensor);
}
