// Transport on the line in stock tf.js ops, with no read-back.
import * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../line.js';
import type { LineGradients, LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { MIN_MASS } from '../../line-method.js';
import { entropicKernels } from './entropic.js';
import { exactKernels } from './exact.js';
import type { NormalizedInputs, NormalizedKernels } from './normalized.js';
import { repeatRows, sumRepeats, withExactPlans } from './repeats.js';
import { dot, exceeds, runningMaximum, total } from '../rows.js';

export const portableLineKernels: LineKernels = withExactPlans({
  forward: (inputs, settings) => tf.tidy(() => ({ ...solveSlices(normalize(inputs), settings) })),
  backward: (inputs, saved, dOutput, settings) =>
    tf.tidy(() => sumRepeats(sliceGradients(inputs, saved, dOutput, settings), inputs, settings)),
});

function kernelsFor({ epsilon }: LineKernelSettings): NormalizedKernels {
  return epsilon > 0 ? entropicKernels : exactKernels;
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
  given: LineInputs,
  saved: tf.Tensor[],
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): LineGradients {
  const inputs = normalize(given);
  const { weights, targetWeights, a, b } = inputs;
  const names = variableInputs(given, settings);
  const constants = (['weights', 'targetWeights'] as const).filter((name) => !names.includes(name));
  const found = kernelsFor(settings).backward(inputs, saved, dOutput, { ...settings, constants });
  const gradients: LineGradients = {
    x: tf.add(found.x, nanIfInvalid(inputs)),
    carried: found.carried,
  };
  // Through a = weights / Σ weights, the gradient is (da − Σ a da) / Σ weights; and so for b.
  if (names.includes('weights')) {
    gradients.weights = tf.div(tf.sub(found.a!, dot(a, found.a!)), total(weights));
  }
  if (names.includes('targetWeights')) {
    const centredDb = tf.sub(found.b!, dot(b, found.b!));
    gradients.targetWeights = tf.div(tf.mul(centredDb, exceeds(b, 0)), total(targetWeights));
  }
  return gradients;
}
