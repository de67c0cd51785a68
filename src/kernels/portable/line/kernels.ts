// Transport on the line in stock tf.js ops, with no read-back.
import * as tf from '@tensorflow/tfjs-core';
import { namedInputs, presentInputs } from '../../line.js';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { MIN_MASS } from '../../line-schedule.js';
import { entropicKernels } from './entropic.js';
import { exactKernels } from './exact.js';
import { dot, exceeds, total } from '../rows.js';

/** The inputs with a row for every slice, and the weights normalised as `a` and `b`. */
export interface Slices extends LineInputs {
  weights: tf.Tensor;
  a: tf.Tensor;
  b: tf.Tensor;
}

/** As `LineKernels`. The gradients for `a` and `b` may be off by a constant in each row. */
export interface SliceKernels {
  forward(slices: Slices, settings: LineKernelSettings): ReturnType<LineKernels['forward']>;
  backward(
    slices: Slices,
    saved: tf.Tensor[],
    dOutput: tf.Tensor,
    settings: LineKernelSettings,
  ): Pick<Slices, 'x' | 'a' | 'b' | 'carried'>;
}

export const portableLineKernels: LineKernels = {
  forward(inputs, settings) {
    return tf.tidy(() => {
      if (!isExactPlan(settings)) return { ...solveSlices(toSlices(inputs), settings) };
      const [[count, n], m] = [inputs.x.shape, inputs.targetWeights.shape[1]!];
      const { output, saved } = this.forward(byColumn(inputs), {
        ...settings,
        readout: 'toSources',
      });
      const plan = tf.transpose(tf.reshape(output, [count, m, n]), [0, 2, 1]);
      return {
        output: plan,
        marginalError: tf.zeros([count]),
        potential: tf.zeros([count, m]),
        saved,
      };
    });
  },

  backward(inputs, saved, dOutput, settings) {
    const names = presentInputs(inputs);
    const gradients = tf.tidy(() => {
      const perRow = isExactPlan(settings)
        ? this.backward(
            byColumn(inputs),
            saved,
            tf.reshape(tf.transpose(dOutput, [0, 2, 1]), [-1, inputs.x.shape[1]!]),
            { ...settings, readout: 'toSources' },
          )
        : sliceGradients(toSlices(inputs), saved, dOutput, settings);
      return names.map((name) => {
        const [rows, length] = inputs[name]!.shape;
        const gradient = perRow[name]!;
        return gradient.shape[0] === rows
          ? gradient
          : tf.sum(tf.reshape(gradient, [rows, -1, length]), 1);
      });
    });
    return namedInputs(names, gradients);
  },
};

function kernelsFor({ epsilon }: LineKernelSettings): SliceKernels {
  return epsilon > 0 ? entropicKernels : exactKernels;
}

function isExactPlan({ epsilon, readout }: LineKernelSettings): boolean {
  return epsilon === 0 && readout === 'plan';
}

/** Repeats each row, so that there are `count` in all. */
function repeatRows(rows: tf.Tensor, count: number): tf.Tensor {
  const [own, length] = rows.shape;
  return own === count ? rows : tf.reshape(tf.tile(rows, [1, count / own]), [count, length]);
}

/** Column j of a plan is what its sources get from the j-th unit vector. */
function byColumn({ x, weights, targetWeights }: LineInputs): LineInputs {
  const [count, m] = [x.shape[0], targetWeights.shape[1]!];
  return {
    x: repeatRows(x, count * m),
    weights: weights && repeatRows(weights, count * m),
    targetWeights: repeatRows(targetWeights, count * m),
    carried: tf.tile(tf.eye(m), [count, 1]),
  };
}

function toSlices({ x, carried, ...inputs }: LineInputs): Slices {
  const count = x.shape[0];
  const weights = inputs.weights ? repeatRows(inputs.weights, count) : tf.ones(x.shape);
  const targetWeights = repeatRows(inputs.targetWeights, count);
  const shares = tf.div(targetWeights, total(targetWeights));
  const [a, b] = [tf.div(weights, total(weights)), tf.mul(shares, exceeds(shares, MIN_MASS))];
  return { x, weights, targetWeights, a, b, carried: carried && repeatRows(carried, count) };
}

/** 0 for each slice, or NaN if it is not finite. A device cannot throw, and sorts and clamps hide NaN. */
function flaws({ x, a, b }: Slices): tf.Tensor {
  return tf.add(dot(tf.mul(x, 0), a), tf.mul(total(b), 0));
}

function solveSlices(
  slices: Slices,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const { output, marginalError, ...rest } = kernelsFor(settings).forward(slices, settings);
  const flawed = flaws(slices);
  return {
    ...rest,
    output: tf.add(output, output.rank === 3 ? tf.expandDims(flawed, 2) : flawed),
    marginalError: tf.add(marginalError, tf.reshape(flawed, [-1])),
  };
}

function sliceGradients(
  slices: Slices,
  saved: tf.Tensor[],
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): LineInputs {
  const { weights, targetWeights, a, b } = slices;
  const {
    a: da,
    b: db,
    x,
    carried,
  } = kernelsFor(settings).backward(slices, saved, dOutput, settings);
  return {
    x: tf.add(x, flaws(slices)),
    carried,
    weights: tf.div(tf.sub(da, dot(a, da)), total(weights)),
    targetWeights: tf.div(tf.mul(tf.sub(db, dot(b, db)), exceeds(b, 0)), total(targetWeights)),
  };
}
