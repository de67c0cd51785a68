// Transport on the line in stock tf.js ops, with no read-back.
import * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../line.js';
import type { LineGradients, LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { MIN_MASS } from '../../line-method.js';
import { entropicKernels } from './entropic.js';
import { exactKernels } from './exact.js';
import type { NormalizedInputs, NormalizedKernels } from './normalized.js';
import { dot, exceeds, runningMaximum, total } from '../rows.js';

export const portableLineKernels: LineKernels = {
  forward(inputs, settings) {
    return tf.tidy(() => {
      if (!isExactPlan(settings)) return { ...solveSlices(normalize(inputs), settings) };
      const [count, n] = inputs.x.shape;
      const m = inputs.targetWeights.shape[1]!;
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
    return tf.tidy(() => {
      const perSlice = isExactPlan(settings)
        ? this.backward(
            byColumn(inputs),
            saved,
            tf.reshape(tf.transpose(dOutput, [0, 2, 1]), [-1, inputs.x.shape[1]!]),
            { ...settings, readout: 'toSources' },
          )
        : sliceGradients(normalize(inputs), saved, dOutput, settings);
      const gradients: LineGradients = {};
      for (const name of variableInputs(inputs, settings)) {
        const [rows, length] = inputs[name]!.shape;
        const gradient = perSlice[name]!;
        // A row that served several slices gets the sum of their gradients.
        gradients[name] =
          gradient.shape[0] === rows
            ? gradient
            : tf.sum(tf.reshape(gradient, [rows, -1, length]), 1);
      }
      return gradients;
    });
  },
};

function kernelsFor({ epsilon }: LineKernelSettings): NormalizedKernels {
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

function normalize({ x, carried, targetCounts, ...inputs }: LineInputs): NormalizedInputs {
  const count = x.shape[0];
  const weights = inputs.weights ? repeatRows(inputs.weights, count) : tf.ones(x.shape);
  const targetWeights = repeatRows(inputs.targetWeights, count);
  const shares = tf.div(targetWeights, total(targetWeights));
  const a = tf.div(weights, total(weights));
  const b = tf.mul(shares, exceeds(shares, MIN_MASS));
  return {
    x,
    weights,
    targetWeights,
    targetCounts,
    a,
    b,
    carried: carried && repeatRows(carried, count),
  };
}

/** 0 for each slice, or NaN if it is not finite. A device cannot throw, and sorts and clamps hide NaN. */
function nanIfInvalid({ x, a, b }: NormalizedInputs): tf.Tensor {
  return tf.add(dot(tf.mul(x, 0), a), tf.mul(total(b), 0));
}

/** A target of no weight has no place in the order, so it is passed over. */
function withoutDecreases(output: tf.Tensor, b: tf.Tensor): tf.Tensor {
  const hasWeight = tf.greater(b, 0);
  return tf.where(hasWeight, runningMaximum(tf.where(hasWeight, output, -3.4e38)), output);
}

function solveSlices(
  inputs: NormalizedInputs,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const { output, marginalError, ...rest } = kernelsFor(settings).forward(inputs, settings);
  const invalid = nanIfInvalid(inputs);
  const ordered = settings.increasing ? withoutDecreases(output, inputs.b) : output;
  return {
    ...rest,
    output: tf.add(ordered, output.rank === 3 ? tf.expandDims(invalid, 2) : invalid),
    marginalError: tf.add(marginalError, tf.reshape(invalid, [-1])),
  };
}

function sliceGradients(
  inputs: NormalizedInputs,
  saved: tf.Tensor[],
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): LineInputs {
  const { weights, targetWeights, a, b } = inputs;
  const gradients = kernelsFor(settings).backward(inputs, saved, dOutput, settings);
  // Through a = weights / Σ weights, the gradient is (da − Σ a da) / Σ weights; and so for b.
  const centredDa = tf.sub(gradients.a, dot(a, gradients.a));
  const centredDb = tf.sub(gradients.b, dot(b, gradients.b));
  return {
    x: tf.add(gradients.x, nanIfInvalid(inputs)),
    carried: gradients.carried,
    weights: tf.div(centredDa, total(weights)),
    targetWeights: tf.div(tf.mul(centredDb, exceeds(b, 0)), total(targetWeights)),
  };
}
