// The `losses` namespace. Each gives one loss for each example, as `model.compile` expects.
import * as tf from '@tensorflow/tfjs';
import { entryError } from '../checks/arrays.js';
import { describeShape } from '../checks/describe.js';
import { checkOptions } from '../checks/options.js';
import { toTensor } from '../ops/input.js';
import type { TensorInput, ValueCheck } from '../ops/input.js';
import type { TargetCountOptions } from '../ops/line/options.js';
import { softRank } from '../ops/line/soft-rank.js';
import { replaceZeros } from '../ops/replace-zeros.js';
import { untracked } from '../ops/tape.js';

/** Added to yPred / yTrue, so that a prediction of zero has a finite loss and gradient. */
const MIN_RATIO = 1e-12;

export type SpearmanOptions = Omit<TargetCountOptions, 'axis' | 'weights'>;

/**
 * The Kullback–Leibler divergence of counts, `Σ x log(x / y) − x + y` over the last axis, for
 * non-negative `x = yTrue` and `y = yPred`. NaN in `yTrue` marks a missing entry, which is left out.
 *
 * ```js
 * model.compile({ optimizer: 'adam', loss: losses.generalizedKL });
 * ```
 */
export function generalizedKL(yTrue: TensorInput, yPred: TensorInput): tf.Tensor {
  return tf.tidy(() => {
    const caller = 'losses.generalizedKL';
    const given = toTensor(caller, 'yTrue', yTrue, checkCounts(true));
    const y = toTensor(caller, 'yPred', yPred, checkCounts(false));
    checkSameShape(caller, given, y);
    const missing = untracked(() => tf.isNaN(given));
    const zeros = tf.zeros(y.shape);
    const x = tf.where(missing, zeros, given);
    const logRatio = y.div(replaceZeros(x, 1)).add(MIN_RATIO).log();
    return tf.where(missing, zeros, y.sub(x).sub(x.mul(logRatio))).sum(-1);
  });
}

/**
 * One minus Spearman's correlation along the last axis: that of the exact ranks of `yTrue` with the
 * soft ranks of `yPred`. It runs from 0, for the same order, to 2, and is 1 if either is constant.
 * A last axis of length 1 is dropped, so scores of shape `[batch, 1]` are ranked across the batch.
 *
 * ```js
 * model.compile({ optimizer: 'adam', loss: losses.spearman });
 * ```
 *
 * @param options Those of `softRank`, for `yPred`.
 */
export function spearman(
  yTrue: TensorInput,
  yPred: TensorInput,
  options: SpearmanOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const caller = 'losses.spearman';
    checkOptions(caller, options, [
      'epsilon',
      'numTargets',
      'squash',
      'tolerance',
      'maxIterations',
    ]);
    const truth = dropLastUnitAxis(toTensor(caller, 'yTrue', yTrue));
    const scores = dropLastUnitAxis(toTensor(caller, 'yPred', yPred));
    checkSameShape(caller, truth, scores);
    const exact = untracked(() => toUnitLength(softRank(truth, { epsilon: 0 })));
    return tf.sub(1, toUnitLength(softRank(scores, options)).mul(exact).sum(-1));
  });
}

function dropLastUnitAxis(tensor: tf.Tensor): tf.Tensor {
  const isColumn = tensor.rank > 1 && tensor.shape.at(-1) === 1;
  return isColumn ? tensor.reshape(tensor.shape.slice(0, -1)) : tensor;
}

/** Centres the ranks and scales them to length 1, or leaves them at 0 if all are tied. */
function toUnitLength(ranks: tf.Tensor): tf.Tensor {
  const centred = ranks.sub(ranks.mean(-1, true));
  return centred.mul(replaceZeros(centred.square().sum(-1, true), 1).rsqrt());
}

function checkCounts(allowMissing: boolean): ValueCheck {
  return (caller, name, array) => {
    for (let i = 0; i < array.values.length; i++) {
      const value = array.values[i];
      if (!(value >= 0 && value < Infinity) && !(allowMissing && Number.isNaN(value))) {
        throw entryError(caller, name, array, i, 'it must be finite and not negative');
      }
    }
  };
}

function checkSameShape(caller: string, yTrue: tf.Tensor, yPred: tf.Tensor): void {
  if (yTrue.rank === 0 || !tf.util.arraysEqual(yTrue.shape, yPred.shape)) {
    const [first, second] = [yTrue.shape, yPred.shape].map(describeShape);
    throw new RangeError(
      `${caller}: yTrue and yPred must be arrays of one shape, not ${first} and ${second}`,
    );
  }
}
