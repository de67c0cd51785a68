// Wₚᵖ on the line is ∫ |Q(u) − Q′(u)|ᵖ du. The levels at which either quantile function steps cut
// [0, 1] into cells, and the exact sort into those cells gives each function's value on them.
import * as tf from '@tensorflow/tfjs-core';
import { DEFAULT_TOLERANCE } from '../../checks/stopping-rule.js';
import type { LineInputs } from '../../kernels/line.js';
import { runningTotal } from '../running-total.js';
import { transportOnLine } from './transport.js';

type Pair = [tf.Tensor, tf.Tensor];

/**
 * From `values` of [slices, n] and [slices, m] to [slices]. `weights` have the same shapes, and rows
 * that sum to 1. Checks nothing; call it inside `tf.tidy`.
 */
export function lineWasserstein(
  caller: string,
  values: Pair,
  p: number,
  weights?: Pair,
): tf.Tensor {
  const [n, m] = values.map(({ shape }) => shape[1]!);
  const cells = weights ? weightedCells(caller, values, weights) : equalCells(n, m);
  const [first, second] = values.map((x, side) =>
    sortExactly(caller, { x, carried: x, weights: weights?.[side], targetWeights: cells }),
  );
  const gaps = tf.sub(first, second);
  const costs = p === 2 ? tf.square(gaps) : p === 1 ? tf.abs(gaps) : tf.pow(tf.abs(gaps), p);
  return dotRows(costs, cells);
}

/** From [slices, k] and [slices or 1, k] to [slices]. */
function dotRows(left: tf.Tensor, right: tf.Tensor): tf.Tensor {
  if (tf.getBackend() !== 'cpu') return tf.sum(tf.mul(left, right), 1);
  // The cpu backend broadcasts twenty times more slowly than it multiplies matrices.
  const rows = tf.reshape(left, [right.shape[0], -1, left.shape[1]!]);
  return tf.reshape(tf.matMul(rows, tf.expandDims(right, 2)), [-1]);
}

/**
 * The mean of `carried` in each target, with a gradient for that alone: the values do not move the
 * plan, and nor do the weights while each target lies within one step.
 */
function sortExactly(caller: string, inputs: LineInputs): tf.Tensor {
  return transportOnLine(caller, inputs, {
    epsilon: 0,
    squash: false,
    tolerance: DEFAULT_TOLERANCE,
    readout: 'toTargets',
    increasing: inputs.carried === inputs.x,
    constants: ['x', 'weights', 'targetWeights'],
  }).output;
}

/** The widths of the cells between the multiples of 1 / n and of 1 / m, as one row. */
function equalCells(n: number, m: number): tf.Tensor {
  const widths: number[] = [];
  // Levels are counted in units of 1 / (n m), where they are integers.
  for (let level = 0; level < n * m;) {
    const width = Math.min(m - (level % m), n - (level % n));
    widths.push(width / (n * m));
    level += width;
  }
  return tf.tensor(Float32Array.from(widths), [1, widths.length]);
}

/** [slices, n + m], and differentiable in the weights. */
function weightedCells(caller: string, values: Pair, weights: Pair): tf.Tensor {
  const sortBy = (x: tf.Tensor, carried: tf.Tensor): tf.Tensor =>
    sortExactly(caller, { x, carried, targetWeights: tf.ones([1, x.shape[1]!]) });
  const stepsOf = (x: tf.Tensor, side: number): tf.Tensor => {
    const totals = runningTotal(sortBy(x, weights[side]));
    // Whatever the rounding, both sides end at 1.
    return tf.div(totals, tf.slice(totals, [0, x.shape[1]! - 1]));
  };
  const steps = tf.concat(values.map(stepsOf), 1);
  const levels = sortBy(steps, steps);
  const before = tf.pad(tf.slice(levels, 0, [-1, levels.shape[1]! - 1]), [
    [0, 0],
    [1, 0],
  ]);
  return tf.sub(levels, before);
}
