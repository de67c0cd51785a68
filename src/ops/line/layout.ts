import * as tf from '@tensorflow/tfjs-core';
import { describeValue } from '../../checks/describe.js';
import { checkNumber } from '../../checks/options.js';
import { sizeOf } from '../../checks/read-array.js';

/** The axes that an `axis` option names, counted from the front and in increasing order. */
export function checkAxes(caller: string, axis: unknown, rank: number): number[] {
  const range = { integer: true, min: -rank, max: rank - 1 };
  if (!Array.isArray(axis)) return [(checkNumber(caller, 'axis', axis, range) + rank) % rank];
  const axes = axis.map((one, k) => (checkNumber(caller, `axis[${k}]`, one, range) + rank) % rank);
  if (axes.length === 0 || new Set(axes).size < axes.length) {
    const listed = axis.map(describeValue).join(', ');
    throw new RangeError(`${caller}: axis is [${listed}], but must name each of its axes once`);
  }
  return axes.sort((left, right) => left - right);
}

/** How a tensor of any rank is seen as a matrix with one row for each slice along some axes. */
export class SliceLayout {
  /** The length of a slice. */
  readonly n: number;
  /** Where a slice lies once its axes are merged into the first of them. */
  readonly axis: number;
  /** The tensor's shape after that merge. */
  readonly mergedShape: number[];
  /** The shape of the grid of slices: the tensor's, without the axes. */
  readonly batchShape: number[];

  constructor(
    readonly shape: readonly number[],
    readonly axes: number[],
  ) {
    this.n = sizeOf(axes.map((axis) => shape[axis]));
    this.axis = axes[0];
    this.batchShape = shape.filter((_, axis) => !axes.includes(axis));
    this.mergedShape = this.batchShape.toSpliced(this.axis, 0, this.n);
  }

  /** From the tensor's shape to [slices, n, ...trailing]. Further axes of `tensor` trail. */
  toRows(tensor: tf.Tensor): tf.Tensor {
    const trailing = tensor.shape.slice(this.shape.length);
    const { sides, inSlice } = groupAxes(this.shape, this.axes);
    const rows = permute(
      tensor,
      [...sides, sizeOf(trailing)],
      [...slicesLast(inSlice), sides.length],
    );
    return tf.reshape(rows, [-1, this.n, ...trailing]);
  }

  /** The inverse of `toRows`, for a result that has one entry for each of the tensor's. */
  fromRows(rows: tf.Tensor): tf.Tensor {
    return fromRows(rows, this.shape, this.axes);
  }

  /** As `toRows`, for a tensor of the merged shape with any length along `axis`. */
  targetsToRows(tensor: tf.Tensor): tf.Tensor {
    return new SliceLayout(tensor.shape, [this.axis]).toRows(tensor);
  }

  /** From [slices, m, ...trailing] to the merged shape, with m along `axis`. */
  targetsFromRows(rows: tf.Tensor): tf.Tensor {
    return fromRows(rows, this.mergedShape.with(this.axis, rows.shape[1]!), [this.axis]);
  }
}

function fromRows(rows: tf.Tensor, shape: readonly number[], axes: number[]): tf.Tensor {
  const trailing = rows.shape.slice(2);
  const { sides, inSlice } = groupAxes(shape, axes);
  const order = slicesLast(inSlice);
  const inverse = sides.map((_, group) => order.indexOf(group));
  const rowSides = [...order.map((group) => sides[group]), sizeOf(trailing)];
  return tf.reshape(permute(rows, rowSides, [...inverse, sides.length]), [...shape, ...trailing]);
}

/** Merges neighbouring axes of one kind and drops sides of 1, since GPU backends stop at rank 6. */
function groupAxes(
  shape: readonly number[],
  axes: number[],
): { sides: number[]; inSlice: boolean[] } {
  const sides: number[] = [];
  const inSlice: boolean[] = [];
  shape.forEach((side, axis) => {
    if (side === 1) return;
    if (inSlice.at(-1) === axes.includes(axis)) {
      sides[sides.length - 1] *= side;
    } else {
      sides.push(side);
      inSlice.push(axes.includes(axis));
    }
  });
  return { sides, inSlice };
}

function slicesLast(inSlice: boolean[]): number[] {
  const groups = [...inSlice.keys()];
  return [...groups.filter((k) => !inSlice[k]), ...groups.filter((k) => inSlice[k])];
}

function permute(tensor: tf.Tensor, sides: number[], order: number[]): tf.Tensor {
  if (order.every((axis, k) => axis === k)) return tensor;
  return tf.transpose(tf.reshape(tensor, sides), order);
}
