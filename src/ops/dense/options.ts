// The arguments that `sinkhorn`, `sinkhornDivergence` and `transportMap` share.
import * as tf from '@tensorflow/tfjs-core';
import { checkWeights } from '../../checks/arrays.js';
import { describeShape } from '../../checks/describe.js';
import { checkNumber, checkOptions } from '../../checks/options.js';
import type { DenseKernels, DenseSettings, Marginals } from '../../kernels/dense.js';
import { hostDenseKernels } from '../../kernels/host/dense.js';
import { denseKernels } from '../../kernels/select.js';
import { ENTROPIC_OPTIONS, entropicSettings } from '../../numeric/dense/settings.js';
import type { EntropicOptions } from '../../numeric/dense/settings.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { normalizeWeights } from '../weights.js';

/** The most entries in one cost matrix. The solver may hold as many in float64. */
const MAX_ENTRIES = 2 ** 27;

export interface TransportOptions extends EntropicOptions {
  /** Non-negative weights of the n sources: `[n]`, or `[..., n]` in a batch. Default: equal. */
  weights?: TensorInput;
  /** The same for the m targets. */
  targetWeights?: TensorInput;
  /**
   * Makes the transport unbalanced: the plan's sums may leave the weights, at this price for their
   * KL divergence. It is in the units of the cost. A pair gives the sources' and the targets', and
   * Infinity holds a side exactly. The weights are then taken as given, and not normalised.
   */
  marginalPenalty?: number | readonly [number, number];
}

const TRANSPORT_OPTIONS = [
  'weights',
  'targetWeights',
  'marginalPenalty',
  ...ENTROPIC_OPTIONS,
] as const;

/** `more` names the options that only this op has. */
export function denseSettings<Options extends TransportOptions>(
  caller: string,
  options: Options,
  more: (keyof Options & string)[],
): DenseSettings {
  checkOptions(caller, options, [...TRANSPORT_OPTIONS, ...more]);
  const settings = entropicSettings(caller, options);
  const marginalPenalty = toPenalties(caller, options.marginalPenalty);
  if (marginalPenalty && settings.epsilon === 0) {
    throw new RangeError(`${caller}: marginalPenalty needs an epsilon above 0, not 0`);
  }
  return marginalPenalty ? { ...settings, marginalPenalty } : settings;
}

function toPenalties(caller: string, given: unknown): DenseSettings['marginalPenalty'] {
  if (given === undefined) return undefined;
  const check = (name: string, penalty: unknown): number =>
    penalty === Infinity ? penalty : checkNumber(caller, name, penalty, { above: 0 });
  const isPair = Array.isArray(given);
  if (isPair && given.length !== 2) {
    throw new RangeError(
      `${caller}: marginalPenalty must be one number or a pair, not a list of ${given.length}`,
    );
  }
  const [first, second] = [0, 1].map((side) =>
    isPair ? check(`marginalPenalty[${side}]`, given[side]) : check('marginalPenalty', given),
  );
  return first === Infinity && second === Infinity ? undefined : [first, second];
}

/** The linear programme is solved on the host, whatever the backend. */
export function kernelsFor({ epsilon }: DenseSettings): DenseKernels {
  return epsilon === 0 ? hostDenseKernels : denseKernels();
}

export function checkProblemSize(caller: string, n: number, m: number): void {
  if (n * m > MAX_ENTRIES) {
    throw new RangeError(
      `${caller}: a cost of ${n} × ${m} is past the limit of ${MAX_ENTRIES} entries`,
    );
  }
}

/** The weights that were given, as tensors. */
export function readWeights(caller: string, options: TransportOptions): Partial<Marginals> {
  const read = (name: keyof Marginals): tf.Tensor | undefined =>
    options[name] === undefined ? undefined : toTensor(caller, name, options[name], checkWeights);
  return { weights: read('weights'), targetWeights: read('targetWeights') };
}

/** The shape of the batch: that of the other arguments, or if they have none, that of the weights. */
export function batchShapeOf(
  others: number[],
  { weights, targetWeights }: Partial<Marginals>,
): number[] {
  const shapes = [others, weights?.shape.slice(0, -1), targetWeights?.shape.slice(0, -1)];
  return shapes.find((shape) => shape?.length) ?? [];
}

/** Both sets of weights with one row for each problem, normalised unless there is a penalty. */
export function toMarginals(
  caller: string,
  given: Partial<Marginals>,
  { marginalPenalty }: Pick<DenseSettings, 'marginalPenalty'>,
  batchShape: number[],
  n: number,
  m: number,
): Marginals {
  const rows = tf.util.sizeFromShape(batchShape);
  const toRows = (name: keyof Marginals, length: number): tf.Tensor => {
    const weights = given[name];
    if (weights === undefined) return tf.fill([rows, length], 1 / length);
    const matrix = toBatchRows(caller, name, weights, batchShape, length);
    return repeatRows(marginalPenalty ? matrix : normalizeWeights(matrix), rows);
  };
  return { weights: toRows('weights', n), targetWeights: toRows('targetWeights', m) };
}

/** One vector for all the problems, or one for each, as the rows of a matrix. */
export function toBatchRows(
  caller: string,
  name: string,
  vectors: tf.Tensor,
  batchShape: number[],
  length: number,
): tf.Tensor {
  const shapes = batchShape.length > 0 ? [[length], [...batchShape, length]] : [[length]];
  if (!shapes.some((shape) => tf.util.arraysEqual(shape, vectors.shape))) {
    const wanted = shapes.map(describeShape).join(' or ');
    throw new RangeError(
      `${caller}: ${name} must have shape ${wanted}, not ${describeShape(vectors.shape)}`,
    );
  }
  return tf.reshape(vectors, [-1, length]);
}

/** Repeats a tensor whose first side is 1. */
export function repeatRows(tensor: tf.Tensor, rows: number): tf.Tensor {
  // The gradient of add is one sum, where that of tile is a slice for each copy.
  return tensor.shape[0] === rows ? tensor : tf.add(tensor, tf.zeros(tensor.shape.with(0, rows)));
}
