// Reads the arguments that run along the slices of an operator on the line, as matrices of rows.
import * as tf from '@tensorflow/tfjs-core';
import { checkFinite, checkNonNegative, checkWeights } from '../../checks/arrays.js';
import type { EntryTest } from '../../checks/arrays.js';
import { describeShape } from '../../checks/describe.js';
import { sameShape } from '../../checks/read-array.js';
import type { FlatArray } from '../../checks/read-array.js';
import { readInput, toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { applyMask, leftOutBy, readMask } from '../mask.js';
import type { MaskInput } from '../mask.js';
import { untracked } from '../tape.js';
import type { SliceLayout } from './layout.js';

export type AxisCheck = (caller: string, name: string, array: FlatArray, axis: number) => void;

/** Every result is [slices or 1, length]. Use it inside `tf.tidy`. */
export class SliceArguments {
  readonly mask?: tf.Tensor;
  /** Whether the mask leaves out an entry of the tensor, by its flat index. */
  readonly isMasked?: EntryTest;

  /** `name` is that of the tensor whose slices these are. */
  constructor(
    private readonly caller: string,
    private readonly name: string,
    private readonly layout: SliceLayout,
    maskInput?: MaskInput,
  ) {
    if (maskInput === undefined) return;
    const mask = readMask(caller, maskInput);
    const sides = this.sourceSides('mask', mask.tensor.shape);
    this.isMasked = leftOutBy(mask, sides, layout.shape);
    this.mask = untracked(() => this.sourcesToRows(mask.tensor, sides));
  }

  /** The weights of the values, with zeros where they are masked. */
  weights(input: TensorInput): tf.Tensor {
    const { caller, layout, mask } = this;
    const given = readInput(caller, 'weights', input);
    const sides = this.sourceSides('weights', given.shape);
    const isMasked = sameShape(sides, layout.shape) ? this.isMasked : undefined;
    const check = (_: string, name: string, array: FlatArray): void => {
      // Otherwise a slice with no weight is found from the rows.
      if (mask || layout.axes.length > 1) checkNonNegative(caller, name, array, isMasked);
      else checkWeights(caller, name, array, array.shape.length === 1 ? 0 : layout.axis);
    };
    const rows = this.sourcesToRows(toTensor(caller, 'weights', given, check, isMasked), sides);
    return mask
      ? applyMask(repeat(rows, [Math.max(rows.shape[0], mask.shape[0]), layout.n]), mask)
      : rows;
  }

  /** Finite numbers, shaped as the tensor is, perhaps with further axes. Masked ones may be anything. */
  values(name: string, input: tf.Tensor | FlatArray): tf.Tensor {
    const width = tf.util.sizeFromShape(input.shape.slice(this.layout.shape.length));
    const { isMasked } = this;
    const isIgnored = isMasked && ((index: number) => isMasked(Math.floor(index / width)));
    const check = (caller: string, _: string, array: FlatArray): void =>
      checkFinite(caller, name, array, isIgnored, 'it must be finite. To leave it out, use mask');
    return this.layout.toRows(toTensor(this.caller, name, input, check, isIgnored));
  }

  /** One value for each target: a vector, or the merged shape with the targets along its axis. */
  perTarget(name: string, input: TensorInput, check: AxisCheck, length?: number): tf.Tensor {
    const { axis, mergedShape } = this.layout;
    const given = readInput(this.caller, name, input);
    const { shape } = given;
    const ownAxis = shape.length === 1 ? 0 : axis;
    const m = shape[ownAxis];
    const full = mergedShape.with(axis, m);
    if (m !== (length ?? m) || (shape.length !== 1 && !broadcasts(shape, full))) {
      throw this.shapeError(name, shape, length ?? 'm', [
        ...mergedShape.slice(0, axis),
        length ?? 'm',
        ...mergedShape.slice(axis + 1),
      ]);
    }
    const tensor = toTensor(this.caller, name, given, (caller, _, array) =>
      check(caller, name, array, ownAxis),
    );
    if (tensor.size === m) return tf.reshape(tensor, [1, m]);
    return this.layout.targetsToRows(repeat(tensor, full));
  }

  /** The shape of an argument that has an entry for each value, at the tensor's own rank. */
  private sourceSides(name: string, given: readonly number[]): number[] {
    const { shape, axes, n } = this.layout;
    if (given.length === 1 && given[0] === n) {
      return shape.map((side, axis) => (axes.includes(axis) ? side : 1));
    }
    // A mask may be repeated along any axis, as one for time steps is along their features.
    const spansSlice = name === 'mask' || axes.every((axis) => given[axis] === shape[axis]);
    if (spansSlice && broadcasts(given, shape)) return [...given];
    throw this.shapeError(name, given, n, shape);
  }

  private sourcesToRows(tensor: tf.Tensor, sides: number[]): tf.Tensor {
    const { shape, axes, n } = this.layout;
    const isOneSlice = sides.every(
      (side, axis) => side === (axes.includes(axis) ? shape[axis] : 1),
    );
    return isOneSlice ? tf.reshape(tensor, [1, n]) : this.layout.toRows(repeat(tensor, shape));
  }

  private shapeError(
    name: string,
    given: readonly number[],
    length: number | string,
    full: readonly (number | string)[],
  ): RangeError {
    const { shape, axes } = this.layout;
    const along = axes.length > 1 ? `axes ${describeShape(axes)}` : `axis ${axes[0]}`;
    const either = full.length > 1 ? ` or [${full.join(', ')}]` : '';
    return new RangeError(
      `${this.caller}: ${name} has shape ${describeShape(given)}, but ${this.name} of shape ` +
        `${describeShape(shape)} along ${along} needs [${length}]${either}`,
    );
  }
}

function broadcasts(shape: readonly number[], full: readonly number[]): boolean {
  return shape.length === full.length && shape.every((side, k) => side === 1 || side === full[k]);
}

/** The gradient of broadcastTo, which is tile's, stops at rank 4. That of add does not. */
function repeat(tensor: tf.Tensor, shape: readonly number[]): tf.Tensor {
  return sameShape(tensor.shape, shape) ? tensor : tf.add(tensor, tf.zeros([...shape]));
}
