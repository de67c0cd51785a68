import * as tf from '@tensorflow/tfjs-core';
import { checkWeights } from '../../checks/arrays.js';
import type { FlatArray } from '../../checks/read-array.js';
import { describeShape } from '../../checks/describe.js';
import { checkNumber } from '../../checks/options.js';
import type { LineSolution, Readout } from '../../kernels/line.js';
import type { LineSettings } from '../../numeric/line/solver.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { lineSettings } from './options.js';
import type { LineOptions } from './options.js';
import { transportOnLine } from './transport.js';

/** The most values × targets in one slice: a full sort of 8192, or 4 million values onto 16. */
const MAX_SLICE_ENTRIES = 2 ** 26;
/** The most entries in a whole plan that is returned: 1 GiB. */
const MAX_PLAN_ENTRIES = 2 ** 28;

type AxisCheck = (caller: string, name: string, array: FlatArray, axis: number) => void;

/**
 * The checked arguments of an operator on the line, with its tensor of any rank seen as a matrix
 * of slices along `axis`. Use it inside `tf.tidy`.
 */
export class Slices<Options extends LineOptions = LineOptions> {
  readonly settings: LineSettings;
  readonly shape: number[];
  readonly axis: number;
  readonly n: number;
  /** [slices, n] */
  readonly x: tf.Tensor;
  /** [slices or 1, n] */
  readonly weights?: tf.Tensor;
  /** What the kernel sees: `x`, or what a custom squash made of it. */
  private readonly keys: tf.Tensor;

  constructor(
    private readonly caller: string,
    input: TensorInput,
    options: Options,
    ownKeys: readonly (keyof Options & string)[] = [],
    private readonly name = 'x',
  ) {
    this.settings = lineSettings(caller, options, ownKeys);
    const tensor = toTensor(caller, name, input);
    const { rank } = tensor;
    if (rank === 0) throw new RangeError(`${caller}: ${name} is a scalar, but must have an axis`);
    const { axis = -1, weights, squash } = options;
    checkNumber(caller, 'axis', axis, { integer: true, min: -rank, max: rank - 1 });
    this.shape = tensor.shape;
    this.axis = (axis + rank) % rank;
    this.n = this.shape[this.axis];
    this.keys = this.x = this.toRows(tensor);
    if (weights !== undefined) this.weights = this.along('weights', weights, checkWeights, this.n);
    if (typeof squash === 'function' && this.settings.epsilon > 0) {
      this.keys = toTensor(caller, `squash(${name})`, squash(this.x));
      if (!tf.util.arraysEqual(this.keys.shape, this.x.shape)) {
        const [from, to] = [this.x.shape, this.keys.shape].map(describeShape);
        throw new RangeError(`${caller}: squash must keep the shape ${from}, but gave ${to}`);
      }
    }
  }

  /**
   * An argument that runs along the axis, as [slices or 1, length]. It is one vector for all
   * slices, or has the slices' own shape apart from the axis (a side of 1 is repeated).
   */
  along(name: string, input: TensorInput, check: AxisCheck, length?: number): tf.Tensor {
    const tensor = toTensor(this.caller, name, input, (caller, _, array) => {
      this.checkShape(name, array.shape, length);
      check(caller, name, array, array.shape.length === 1 ? 0 : this.axis);
    });
    this.checkShape(name, tensor.shape, length);
    const size = tensor.shape[tensor.rank === 1 ? 0 : this.axis];
    if (tensor.size === size) return tf.reshape(tensor, [1, size]);
    const full = this.shape.with(this.axis, size);
    // The gradient of broadcastTo, which is tile's, stops at rank 4. That of add does not.
    const repeats = !tf.util.arraysEqual(tensor.shape, full);
    return this.toRows(repeats ? tf.add(tensor, tf.zeros(full)) : tensor);
  }

  /** Equal weights for `count` targets, as [1, count]. */
  uniformTargets(count: number = this.n): tf.Tensor {
    checkNumber(this.caller, 'numTargets', count, { integer: true, min: 1 });
    this.checkSize(count);
    return tf.ones([1, count]);
  }

  /** Solves each slice against the targets, and reads its plan. */
  transport(readout: Readout, targetWeights: tf.Tensor, carried?: tf.Tensor): LineSolution {
    const m = targetWeights.shape[1]!;
    this.checkSize(m);
    if (readout === 'plan' && this.x.size * m > MAX_PLAN_ENTRIES) {
      throw new RangeError(
        `${this.caller}: the plans would hold ${this.x.size * m} entries, past the limit of ` +
          `${MAX_PLAN_ENTRIES}. Lower numTargets, or pass fewer slices`,
      );
    }
    const inputs = { x: this.keys, weights: this.weights, targetWeights, carried };
    return transportOnLine(this.caller, inputs, { ...this.settings, readout });
  }

  /** The plans P = diag(a) Π, as [slices, n, m]. */
  plans(targetWeights: tf.Tensor): LineSolution {
    const solution = this.transport('plan', targetWeights);
    const { weights } = this;
    const a = weights ? tf.expandDims(tf.div(weights, tf.sum(weights, 1, true)), 2) : 1 / this.n;
    return { ...solution, output: tf.mul(solution.output, a) };
  }

  /** The shape of the slices' grid: the tensor's, without the axis. */
  get batchShape(): number[] {
    return this.shape.toSpliced(this.axis, 1);
  }

  /** From the tensor's layout to [slices, length, ...trailing]. Extra axes of `tensor` trail. */
  toRows(tensor: tf.Tensor): tf.Tensor {
    const { axis, shape } = this;
    const trailing = tensor.shape.slice(shape.length);
    const length = tensor.shape[axis];
    const inner = tf.util.sizeFromShape(shape.slice(axis + 1));
    if (inner === 1) return tf.reshape(tensor, [-1, length, ...trailing]);
    return tf.reshape(swapMiddleAxes(tensor, length, inner, trailing), [-1, length, ...trailing]);
  }

  /** The inverse of `toRows`, for rows of any length. */
  fromRows(rows: tf.Tensor): tf.Tensor {
    const { axis, shape } = this;
    const [, length, ...trailing] = rows.shape;
    const inner = tf.util.sizeFromShape(shape.slice(axis + 1));
    const ordered = inner === 1 ? rows : swapMiddleAxes(rows, inner, length, trailing);
    return tf.reshape(ordered, [...shape.with(axis, length), ...trailing]);
  }

  private checkShape(name: string, shape: readonly number[], length?: number): void {
    const fitsAxis = (side: number): boolean => length === undefined || side === length;
    const fits =
      shape.length === 1
        ? fitsAxis(shape[0])
        : shape.length === this.shape.length &&
          shape.every((side, k) =>
            k === this.axis ? fitsAxis(side) : side === 1 || side === this.shape[k],
          );
    if (fits) return;
    const each = this.shape.map((side, k) => (k === this.axis ? (length ?? 'm') : side));
    const either = each.length > 1 ? ` or [${each.join(', ')}]` : '';
    throw new RangeError(
      `${this.caller}: ${name} has shape ${describeShape(shape)}, but ${this.name} of shape ` +
        `${describeShape(this.shape)} along axis ${this.axis} needs [${length ?? 'm'}]${either}`,
    );
  }

  private checkSize(m: number): void {
    if ((this.settings.epsilon > 0 ? this.n * m : m) <= MAX_SLICE_ENTRIES) return;
    throw new RangeError(
      `${this.caller}: ${this.n} values × ${m} targets is past the limit of ${MAX_SLICE_ENTRIES} ` +
        'for a slice. Use fewer targets (numTargets), or epsilon: 0 for the exact operator',
    );
  }
}

/** Transposes at rank 4 whatever the tensor's own, since GPU backends stop at rank 6. */
function swapMiddleAxes(
  tensor: tf.Tensor,
  first: number,
  second: number,
  trailing: number[],
): tf.Tensor {
  const grouped = tf.reshape(tensor, [-1, first, second, tf.util.sizeFromShape(trailing)]);
  return tf.transpose(grouped, [0, 2, 1, 3]);
}
