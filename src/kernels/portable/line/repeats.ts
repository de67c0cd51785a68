// Rows that serve several slices, and the exact plan as one slice for each of its columns.
import * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../line.js';
import type { LineGradients, LineInputs, LineKernels, LineKernelSettings } from '../../line.js';

/** Repeats each row, so that there are `count` in all. */
export function repeatRows(rows: tf.Tensor, count: number): tf.Tensor {
  const [own, length] = rows.shape;
  return own === count ? rows : tf.reshape(tf.tile(rows, [1, count / own]), [count, length]);
}

/** The gradients in their inputs' shapes. A row that was repeated gets the sum of its copies'. */
export function sumRepeats(
  perSlice: LineGradients,
  inputs: LineInputs,
  settings: LineKernelSettings,
): LineGradients {
  const gradients: LineGradients = {};
  for (const name of variableInputs(inputs, settings)) {
    const [rows, length] = inputs[name]!.shape;
    const gradient = perSlice[name]!;
    gradients[name] =
      gradient.shape[0] === rows ? gradient : tf.sum(tf.reshape(gradient, [rows, -1, length]), 1);
  }
  return gradients;
}

/** Adds the readout `plan` at ε = 0 to kernels that lack it. It knows nothing of padding. */
export function withExactPlans(kernels: LineKernels): LineKernels {
  return {
    forward(inputs, settings) {
      if (!isExactPlan(settings)) return kernels.forward(inputs, settings);
      return tf.tidy(() => {
        const [count, n] = inputs.x.shape;
        const m = inputs.targetWeights.shape[1]!;
        const { output, saved } = kernels.forward(byColumn(inputs), columnSettings(settings));
        return {
          output: tf.transpose(tf.reshape(output, [count, m, n]), [0, 2, 1]),
          marginalError: tf.zeros([count]),
          potential: settings.withPotential ? tf.zeros([count, m]) : undefined,
          saved,
        };
      });
    },

    backward(inputs, saved, dOutput, settings) {
      if (!isExactPlan(settings)) return kernels.backward(inputs, saved, dOutput, settings);
      return tf.tidy(() => {
        const dColumns = tf.reshape(tf.transpose(dOutput, [0, 2, 1]), [-1, inputs.x.shape[1]!]);
        const found = kernels.backward(byColumn(inputs), saved, dColumns, columnSettings(settings));
        return sumRepeats(found, inputs, settings);
      });
    },
  };
}

function isExactPlan({ epsilon, readout }: LineKernelSettings): boolean {
  return epsilon === 0 && readout === 'plan';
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

function columnSettings(settings: LineKernelSettings): LineKernelSettings {
  const constants = [...(settings.constants ?? []), 'carried' as const];
  return { ...settings, readout: 'toSources', withPotential: false, constants };
}
