import * as tf from '@tensorflow/tfjs';
import { checkOptions } from '../checks/options.js';
import type { FlatArray } from '../checks/read-array.js';
import { usesHostKernels } from '../kernels/backend.js';
import { readInput } from '../ops/input.js';
import type { TensorInput } from '../ops/input.js';
import { SliceArguments } from '../ops/line/arguments.js';
import { SliceLayout } from '../ops/line/layout.js';
import type { TargetCountOptions } from '../ops/line/options.js';
import { ranksAs } from '../ops/line/soft-rank.js';
import { readMask } from '../ops/mask.js';
import type { MaskInput } from '../ops/mask.js';
import { replaceZeros } from '../ops/replace-zeros.js';
import { untracked } from '../ops/tape.js';
import { checkSameShape } from './loss-shapes.js';

const CALLER = 'losses.spearman';
const OPTIONS = ['epsilon', 'mask', 'numTargets', 'squash', 'tolerance', 'maxIterations'] as const;

export type SpearmanOptions = Omit<TargetCountOptions, 'axis' | 'weights'>;

/**
 * One minus Spearman's correlation along the last axis: that of the exact ranks of `yTrue` with the
 * soft ranks of `yPred`. It runs from 0, for the same order, to 2, and is 1 if either is constant.
 * A last axis of length 1 is dropped, so scores of shape `[batch, 1]` are ranked across the batch.
 * Items that are masked, or whose label is NaN, are left out. A list with no items has a loss of 0.
 *
 * @param yTrue The labels, of which only the order counts.
 * @param yPred The scores, of the same shape.
 * @param options Those of `softRank`, for `yPred`.
 * @returns A loss for each list.
 * @throws If the shapes differ, a score that counts is not finite, or an option is not valid.
 * @example
 * ```js
 * import { losses } from 'tfjs-ot';
 *
 * losses.spearman([[1, 2, 3], [1, 2, 3]], [[0, 5, 10], [10, 5, 0]]).print(); // [0, 2]
 * ```
 */
export function spearman(
  yTrue: TensorInput,
  yPred: TensorInput,
  options: SpearmanOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    checkOptions(CALLER, options, OPTIONS);
    const truth = asLists(readInput(CALLER, 'yTrue', yTrue));
    const scores = asLists(readInput(CALLER, 'yPred', yPred));
    checkSameShape(CALLER, truth.shape, scores.shape);
    const { mask } = untracked(() => ({ mask: presentItems(truth, options.mask) }));
    const exact = untracked(() =>
      toUnitLength(ranksAs(CALLER, 'yTrue', truth, { epsilon: 0, mask }), mask),
    );
    const soft = toUnitLength(ranksAs(CALLER, 'yPred', scores, { ...options, mask }), mask);
    const hasItems = mask ? mask.max(-1) : 1;
    return tf.sub(hasItems, soft.mul(exact).sum(-1));
  });
}

/** Drops a last axis of length 1. */
function asLists<Input extends tf.Tensor | FlatArray>(input: Input): Input {
  if (input.shape.length < 2 || input.shape.at(-1) !== 1) return input;
  const shape = input.shape.slice(0, -1);
  return input instanceof tf.Tensor ? (input.reshape(shape) as Input) : { ...input, shape };
}

/** Zeros and ones, shaped like the labels. Undefined if it is known that every item is there. */
function presentItems(labels: tf.Tensor | FlatArray, maskInput?: MaskInput): tf.Tensor | undefined {
  const shape = [...labels.shape];
  let labelled: tf.Tensor | undefined;
  if (labels instanceof tf.Tensor && !usesHostKernels()) {
    labelled = labels.toFloat().isNaN().logicalNot().toFloat();
  } else {
    const values = labels instanceof tf.Tensor ? labels.dataSync() : labels.values;
    const flags = new Float32Array(values.length);
    for (let i = 0; i < flags.length; i++) flags[i] = Number(!Number.isNaN(values[i]));
    if (flags.includes(0)) labelled = tf.tensor(flags, shape);
  }
  if (maskInput === undefined) return labelled;
  const given = readMask(CALLER, maskInput).tensor;
  const layout = new SliceLayout(shape, [shape.length - 1]);
  const rows = new SliceArguments(
    CALLER,
    'yTrue',
    layout,
    given.rank > shape.length ? asLists(given) : given,
  ).mask!;
  return (labelled ?? tf.ones(shape)).reshape([-1, layout.n]).mul(rows).reshape(shape);
}

/** Centres the ranks and scales them to length 1, or leaves them at 0 if all are tied. */
function toUnitLength(ranks: tf.Tensor, mask?: tf.Tensor): tf.Tensor {
  // Masked items have a rank of 0.
  const centred = mask
    ? ranks.sub(ranks.sum(-1, true).div(mask.sum(-1, true).maximum(1))).mul(mask)
    : ranks.sub(ranks.mean(-1, true));
  return centred.mul(replaceZeros(centred.square().sum(-1, true), 1).rsqrt());
}
