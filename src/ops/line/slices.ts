import * as tf from '@tensorflow/tfjs-core';
import { checkFinite, checkWeights } from '../../checks/arrays.js';
import { describeEntry, describeShape } from '../../checks/describe.js';
import { sameShape } from '../../checks/read-array.js';
import { checkBoolean, checkNumber } from '../../checks/options.js';
import type { FlatArray } from '../../checks/read-array.js';
import { getKernels, usesHostKernels } from '../../kernels/backend.js';
import { presentInputs } from '../../kernels/line.js';
import type { LineInputs, LineSolution, Readout } from '../../kernels/line.js';
import type { LineSettings } from '../../numeric/line/settings.js';
import { readInput, toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { applyMask } from '../mask.js';
import { untracked } from '../tape.js';
import { normalizeWeights, rescaleExtremeWeights } from '../weights.js';
import { SliceArguments } from './arguments.js';
import type { AxisCheck } from './arguments.js';
import { checkAxes, SliceLayout } from './layout.js';
import { lineSettings } from './options.js';
import type { MultiAxisOptions, Squash } from './options.js';
import { warnOfOutliers } from './outliers.js';
import { transportOnLine } from './transport.js';

/** The most values or targets in one slice. Past it, float32 cannot tell neighbouring ranks apart. */
const MAX_LENGTH = 2 ** 24;
/** A longer slice is taken if its values × targets, or at ε = 0 its targets, are within this. */
const MAX_SLICE_ENTRIES = 2 ** 26;
/** The most entries in a whole plan that is returned: 1 GiB. */
const MAX_PLAN_ENTRIES = 2 ** 28;

/** How many of something each slice has: one number for all, or [slices or 1, 1]. */
export type Counts = number | tf.Tensor;

export interface Targets {
  /** [slices or 1, m] */
  weights: tf.Tensor;
  /** A slice uses only its first targets, as if there were no others. By default, all m. */
  counts?: Counts;
}

/** What sets one operator's arguments apart. */
export interface Operator<Options> {
  caller: string;
  /** Its options, beside those that all take. */
  options?: readonly (keyof Options & string)[];
  /** What its errors call the tensor. Default: 'x'. */
  input?: string;
  /** Whether a slice may span several axes. */
  multiAxis?: boolean;
  /** Whether the first target takes the largest values, whatever the options say. */
  descending?: boolean;
}

/**
 * The checked arguments of an operator on the line, with its tensor seen as a matrix of slices.
 * Use it inside `tf.tidy`.
 */
export class Slices<
  Options extends MultiAxisOptions & { descending?: boolean } = MultiAxisOptions,
> {
  readonly caller: string;
  readonly settings: LineSettings;
  readonly layout: SliceLayout;
  readonly arguments: SliceArguments;
  readonly n: number;
  readonly descending: boolean;
  /** [slices, n] */
  readonly x: tf.Tensor;
  /** [slices or 1, n] */
  readonly weights?: tf.Tensor;
  readonly mask?: tf.Tensor;
  /** The entries that are not masked. */
  readonly lengths: Counts;
  /** Those of them that have weight. */
  readonly supports: Counts;
  /** `x`, negated if descending. */
  private readonly oriented: tf.Tensor;
  /** What the kernel orders: the same, or what a custom squash made of it. */
  private readonly keys: tf.Tensor;
  /** Tensors that nobody can ask a gradient for, so the kernels need not find one. */
  private readonly constants = new Set<tf.Tensor>();

  constructor(operator: Operator<Options>, input: TensorInput | FlatArray, options: Options) {
    const { caller, input: name = 'x' } = operator;
    this.caller = caller;
    this.settings = lineSettings(caller, options, operator.options ?? []);
    this.descending =
      operator.descending || checkBoolean(caller, 'descending', options.descending ?? false);
    const given = readInput(caller, name, input);
    const rank = given.shape.length;
    if (rank === 0) throw new RangeError(`${caller}: ${name} is a scalar, but must have an axis`);
    const { axis = -1, weights, squash } = options;
    if (!operator.multiAxis) checkNumber(caller, 'axis', axis, { integer: true });
    this.layout = new SliceLayout(given.shape, checkAxes(caller, axis, rank));
    this.n = this.layout.n;
    this.arguments = new SliceArguments(caller, name, this.layout, options.mask);
    this.mask = this.arguments.mask;
    this.x = this.arguments.values(name, given);
    if (weights !== undefined) {
      this.weights = this.noteConstant(inRange(this.arguments.weights(weights)), weights);
    }
    this.lengths = this.mask ? countPositive(this.mask) : this.n;
    this.supports = this.weights ? countPositive(this.weights) : this.lengths;
    this.checkSupports();

    const orient = (rows: tf.Tensor): tf.Tensor => (this.descending ? tf.neg(rows) : rows);
    const isSoft = this.settings.epsilon > 0;
    this.oriented = orient(this.x);
    this.keys =
      isSoft && typeof squash === 'function'
        ? orient(this.applySquash(squash, name))
        : this.oriented;
    if (isSoft && this.settings.squash) {
      warnOfOutliers(caller, name, this.x, this.weights ?? this.mask, this.settings.epsilon);
    }
  }

  /** A row of numbers that needs no gradient. */
  constant(values: ArrayLike<number>): tf.Tensor {
    const floats = values instanceof Float32Array ? values : Float32Array.from(values);
    return this.noteConstant(tf.tensor(floats, [1, values.length]));
  }

  /** An argument with a value for each target, as [slices or 1, m]. */
  perTarget(name: string, input: TensorInput, check: AxisCheck): tf.Tensor {
    return this.noteConstant(this.arguments.perTarget(name, input, check), input);
  }

  /** `numTargets` equal targets or, by default, as many as `counts` says. */
  equalTargets(numTargets?: number, counts: Counts = this.lengths): Targets {
    const m = checkNumber(this.caller, 'numTargets', numTargets ?? this.n, {
      integer: true,
      min: 1,
    });
    this.checkSize(m);
    const weights = this.constant(new Float32Array(m).fill(1));
    return numTargets === undefined ? { weights, counts } : { weights };
  }

  /** The targets that the options `targetWeights` and `numTargets` ask for. */
  targets(targetWeights?: TensorInput, numTargets?: number, counts?: Counts): Targets {
    if (targetWeights === undefined) return this.equalTargets(numTargets, counts);
    if (numTargets !== undefined) {
      checkNumber(this.caller, 'numTargets', numTargets, { integer: true, min: 1 });
    }
    const rows = this.arguments.perTarget('targetWeights', targetWeights, checkWeights, numTargets);
    return { weights: this.noteConstant(inRange(rows), targetWeights) };
  }

  /** Π · carried: each value gets the average of what its targets carry. */
  toSources(targets: Targets, carried: tf.Tensor): tf.Tensor {
    return this.transport('toSources', targets, { carried }).output;
  }

  /** Pᵀ carried / c: each target gets the average of what its values carry. */
  toTargets(targets: Targets, carried: tf.Tensor): tf.Tensor {
    return this.transport('toTargets', targets, { carried }).output;
  }

  /** As `toTargets` for the values themselves. Rounding cannot put the result out of order. */
  sorted(targets: Targets): tf.Tensor {
    const { output } = this.transport('toTargets', targets, {
      carried: this.oriented,
      increasing: true,
    });
    // Unlike a negation, this leaves padding at +0.
    return this.descending ? tf.sub(0, output) : output;
  }

  /** The plans P = diag(a) Π, as [slices, n, m]. */
  plans(targets: Targets): LineSolution {
    const entries = this.x.size * targets.weights.shape[1]!;
    if (entries > MAX_PLAN_ENTRIES) {
      throw new RangeError(
        `${this.caller}: the plans would hold ${entries} entries, past the limit of ` +
          `${MAX_PLAN_ENTRIES}. Lower numTargets, or pass fewer slices`,
      );
    }
    const solution = this.transport('plan', targets, {});
    const weights = this.weights ?? this.mask;
    const a = weights ? tf.expandDims(normalizeWeights(weights), 2) : 1 / this.n;
    return { ...solution, output: tf.mul(solution.output, a) };
  }

  /** The kernels' inputs, but for what is carried. */
  inputs({ weights: targetWeights, counts }: Targets): LineInputs {
    const targetCounts = typeof counts === 'number' ? undefined : counts;
    return { x: this.keys, weights: this.weights, mask: this.mask, targetWeights, targetCounts };
  }

  private transport(
    readout: Readout,
    targets: Targets,
    { carried, increasing }: { carried?: tf.Tensor; increasing?: boolean },
  ): LineSolution {
    this.checkSize(targets.weights.shape[1]!);
    const inputs = { ...this.inputs(targets), carried };
    const constants = presentInputs(inputs).filter((name) => this.constants.has(inputs[name]!));
    return transportOnLine(this.caller, inputs, {
      ...this.settings,
      readout,
      increasing,
      constants,
    });
  }

  /** Notes `rows` as a constant, unless they came from a tensor of the user's. */
  private noteConstant(rows: tf.Tensor, given?: TensorInput): tf.Tensor {
    if (!(given instanceof tf.Tensor)) this.constants.add(rows);
    return rows;
  }

  private applySquash(squash: Squash, name: string): tf.Tensor {
    const { caller, x, mask } = this;
    const fullMask = mask && untracked(() => tf.add(mask, tf.zerosLike(x)));
    const given = readInput(
      caller,
      `squash(${name})`,
      squash(mask ? applyMask(x, mask) : x, fullMask),
    );
    if (!sameShape(given.shape, x.shape)) {
      throw new RangeError(
        `${caller}: squash must keep the shape ${describeShape(x.shape)}, but gave ` +
          describeShape(given.shape),
      );
    }
    return toTensor(caller, `squash(${name})`, given, (_, place, array) => {
      const kept = fullMask?.dataSync();
      checkFinite(caller, place, array, kept && ((index) => kept[index] === 0));
    });
  }

  /** Only the mask may leave a slice with no weight. */
  private checkSupports(): void {
    const { lengths, supports } = this;
    if (!this.weights || !usesHostKernels()) return;
    const unmasked = typeof lengths === 'number' ? [lengths] : lengths.dataSync();
    const slice = (supports as tf.Tensor)
      .dataSync<'float32'>()
      .findIndex((count, s) => count === 0 && unmasked[s % unmasked.length] > 0);
    if (slice < 0) return;
    const place = describeEntry('slice', slice, this.layout.batchShape);
    throw new RangeError(
      `${this.caller}: the weights of ${place} are all zero where it is not masked`,
    );
  }

  private checkSize(m: number): void {
    const entries = this.settings.epsilon > 0 ? this.n * m : m;
    if (entries <= MAX_SLICE_ENTRIES) return;
    const sizes = `${this.caller}: ${this.n} values × ${m} targets is past the limit of`;
    if (Math.max(this.n, m) > MAX_LENGTH) {
      throw new RangeError(`${sizes} ${MAX_LENGTH} on each side of a slice`);
    }
    // Fused shaders solve a long slice on nodes, and are refused later if they cannot.
    if (getKernels() === 'portable') {
      throw new RangeError(
        `${sizes} ${MAX_SLICE_ENTRIES} for a slice on a GPU. Use fewer targets (numTargets), or ` +
          "setKernels('host')",
      );
    }
  }
}

/** [rows, 1], off the gradient tape. */
function countPositive(rows: tf.Tensor): tf.Tensor {
  return untracked(() => tf.sum(tf.step(rows), 1, true));
}

/** The weights, at a scale that a GPU can add up. The host adds them in float64. */
function inRange(weights: tf.Tensor): tf.Tensor {
  return usesHostKernels() ? weights : rescaleExtremeWeights(weights);
}
