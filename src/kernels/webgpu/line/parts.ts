// Splits a batch that is too large for one buffer, or that would hold the GPU for too long.
import * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../line.js';
import type { LineGradients, LineInputs, LineKernels } from '../../line.js';

/** The same kernels, given at most `size` slices at a time. */
export function inParts(kernels: LineKernels, size: number): LineKernels {
  const startsOf = ({ x }: LineInputs): number[] =>
    Array.from({ length: Math.ceil(x.shape[0] / size) }, (_, part) => part * size);
  const rowsFrom = (rows: tf.Tensor, start: number): tf.Tensor =>
    rows.shape[0] === 1 ? rows : tf.slice(rows, start, Math.min(size, rows.shape[0] - start));
  const inputsFrom = (inputs: LineInputs, start: number): LineInputs => {
    const present = Object.entries(inputs).filter(([, rows]) => rows);
    const own = present.map(([name, rows]) => [name, rowsFrom(rows, start)]);
    return { ...inputs, ...Object.fromEntries(own) };
  };

  return {
    forward: (inputs, settings) =>
      tf.tidy(() => {
        const parts = startsOf(inputs).map((start) =>
          tf.tidy(() => ({ ...kernels.forward(inputsFrom(inputs, start), settings) })),
        );
        return {
          output: tf.concat(parts.map(({ output }) => output)),
          marginalError: tf.concat(parts.map(({ marginalError }) => marginalError)),
          potential: settings.withPotential
            ? tf.concat(parts.map(({ potential }) => potential!))
            : undefined,
          saved: parts.flatMap(({ saved }) => saved),
        };
      }),

    backward: (inputs, saved, dOutput, settings) =>
      tf.tidy(() => {
        const starts = startsOf(inputs);
        const each = saved.length / starts.length;
        const parts = starts.map((start, part) =>
          tf.tidy(() => {
            const own = saved.slice(part * each, (part + 1) * each);
            const upstream = rowsFrom(dOutput, start);
            return kernels.backward(inputsFrom(inputs, start), own, upstream, settings);
          }),
        );
        const gradients: LineGradients = {};
        for (const name of variableInputs(inputs, settings)) {
          const found = parts.map((part) => part[name]!);
          const isShared = inputs[name]!.shape[0] === 1;
          gradients[name] = isShared ? found.reduce((a, b) => tf.add(a, b)) : tf.concat(found);
        }
        return gradients;
      }),
  };
}
