import * as tf from '@tensorflow/tfjs';
import { entryError } from '../checks/arrays.js';
import { toTensor } from '../ops/input.js';
import type { TensorInput, ValueCheck } from '../ops/input.js';
import { untracked, withGradient } from '../ops/tape.js';
import { checkSameShape } from './loss-shapes.js';

const CALLER = 'losses.generalizedKL';
/** Added to yPred / yTrue, so that a prediction of zero has a finite loss and gradient. */
const MIN_RATIO = 1e-12;
/** Past this ratio, the logarithm's term is lost beside yPred. */
const MAX_RATIO = 1e30;
/** The least that is divided by. GPUs flush smaller numbers to zero. */
const MIN_DIVISOR = 1e-37;
/** Under this |y − x| / (y + x), the formula's terms cancel, and a series takes its place. */
const SERIES_BOUND = 0.25;

/**
 * The Kullback–Leibler divergence of counts, `Σ x log(x / y) − x + y` over the last axis, for
 * non-negative `x = yTrue` and `y = yPred`. NaN in `yTrue` marks a missing entry, which is left out.
 *
 * @param yTrue The counts.
 * @param yPred Their predictions, of the same shape.
 * @returns A loss for each example: the shape without its last axis.
 * @throws If the shapes differ.
 * @example
 * ```js
 * import { losses } from 'tfjs-ot';
 *
 * losses.generalizedKL([[2, 0, NaN]], [[2, 1, 5]]).print(); // [1]
 * ```
 */
export function generalizedKL(yTrue: TensorInput, yPred: TensorInput): tf.Tensor {
  return tf.tidy(() => {
    const x = toTensor(CALLER, 'yTrue', yTrue, checkCounts(true));
    const y = toTensor(CALLER, 'yPred', yPred, checkCounts(false));
    checkSameShape(CALLER, x.shape, y.shape);
    const { terms, dx, dy } = untracked(() => entryTerms(x, y));
    const backward = (upstream: tf.Tensor, slopes: tf.Tensor[]): tf.Tensor[] =>
      slopes.map((slope) => slope.mul(upstream));
    return withGradient(terms, [x, y], [dx, dy], backward).sum(-1);
  });
}

/** Each entry's divergence and its derivatives, which are all 0 where `given` is NaN. */
function entryTerms(given: tf.Tensor, y: tf.Tensor): Record<'terms' | 'dx' | 'dy', tf.Tensor> {
  const missing = given.isNaN();
  const x = tf.where(missing, 0, given);
  const excess = y.sub(x);
  const ratio = y.div(x.maximum(MIN_DIVISOR)).minimum(MAX_RATIO).add(MIN_RATIO);
  const logRatio = ratio.log();
  const direct = excess.sub(x.mul(logRatio));

  // With s = (y − x) / (y + x), log(y / x) = 2 (s + s³/3 + s⁵/5 + …).
  const s = excess.div(2).div(x.div(2).add(y.div(2)).maximum(MIN_DIVISOR));
  const square = s.square();
  const tail = [9, 7, 5, 3].reduce((sum, power) => sum.add(2 / power).mul(square), tf.zerosLike(s));
  const series = excess.sub(x.mul(tail)).mul(s);

  const terms = tf.where(s.abs().less(SERIES_BOUND), series, direct);
  const dy = tf.where(x.greater(0), tf.sub(1, ratio.reciprocal()), 1);
  const present = (values: tf.Tensor): tf.Tensor => tf.where(missing, 0, values);
  return { terms: present(terms), dx: present(logRatio.neg()), dy: present(dy) };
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
