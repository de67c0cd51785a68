// Masks and ragged targets for the kernels of a device, which know only weights of zero.
import * as tf from '@tensorflow/tfjs-core';
import { isPerTarget, variableInputs } from '../../line.js';
import type { LineGradients, LineInputs, LineKernels, Readout } from '../../line.js';
import { indices, perColumn, perRow } from '../rows.js';

/** Which sources and targets of each slice are there: [slices, n] and [slices, m]. */
interface Presence {
  sources: tf.Tensor;
  targets: tf.Tensor;
  /** [slices, 1] */
  isFilled: tf.Tensor;
}

/** `kernels` still get `targetCounts`, which set the spacing of each slice's targets. */
export function withPadding(kernels: LineKernels): LineKernels {
  return {
    forward: (inputs, settings) =>
      tf.tidy(() => {
        const presence = presenceOf(inputs);
        const found = kernels.forward(toWeights(inputs, presence, settings.readout), settings);
        return {
          ...found,
          output: tf.where(outputPresence(presence, settings.readout), found.output, 0),
          marginalError: tf.where(tf.reshape(presence.isFilled, [-1]), found.marginalError, 0),
        };
      }),

    backward: (inputs, saved, dOutput, settings) =>
      tf.tidy(() => {
        const { readout } = settings;
        const presence = presenceOf(inputs);
        const upstream = tf.where(outputPresence(presence, readout), dOutput, 0);
        const constants = [
          ...(settings.constants ?? []),
          ...(inputs.weights ? [] : ['weights' as const]),
        ];
        const weighted = toWeights(inputs, presence, readout);
        const found = kernels.backward(weighted, saved, upstream, { ...settings, constants });
        const gradients: LineGradients = {};
        for (const name of variableInputs(inputs, settings)) {
          const ofTargets = isPerTarget(name, readout);
          const kept = tf.where(ofTargets ? presence.targets : presence.sources, found[name]!, 0);
          // A row that served several slices gets the sum of their gradients.
          gradients[name] = kept.shape[0] === inputs[name]!.shape[0] ? kept : tf.sum(kept, 0, true);
        }
        return gradients;
      }),
  };
}

function presenceOf({ x, mask, targetWeights, targetCounts }: LineInputs): Presence {
  const m = targetWeights.shape[1]!;
  const sources = tf.broadcastTo(mask ? tf.cast(mask, 'bool') : tf.scalar(true), x.shape);
  const isFilled = tf.any(sources, 1, true);
  const targets = tf.logicalAnd(tf.less(indices(m), targetCounts ?? m), isFilled);
  return { sources, targets, isFilled };
}

/** The same problem with finite values, and weights of zero. An empty slice becomes a constant one. */
function toWeights(inputs: LineInputs, presence: Presence, readout: Readout): LineInputs {
  const { sources, targets, isFilled } = presence;
  const { x, weights, targetWeights, targetCounts, carried } = inputs;
  const weightIfAbsent = tf.cast(tf.logicalNot(isFilled), 'float32');
  return {
    x: tf.where(sources, x, 0),
    weights: tf.where(sources, weights ?? 1, weightIfAbsent),
    targetWeights: tf.where(targets, targetWeights, weightIfAbsent),
    targetCounts,
    carried: carried && tf.where(readout === 'toSources' ? targets : sources, carried, 0),
  };
}

function outputPresence({ sources, targets }: Presence, readout: Readout): tf.Tensor {
  if (readout === 'plan') return tf.logicalAnd(perRow(sources), perColumn(targets));
  return readout === 'toSources' ? sources : targets;
}
