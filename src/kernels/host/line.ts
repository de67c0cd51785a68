import type * as tf from '@tensorflow/tfjs-core';
import { warnOnce } from '../../checks/warn.js';
import { LineTransport } from '../../numeric/line/transport.js';
import { namedInputs, presentInputs } from '../line.js';
import type { LineInputs, LineKernels, LineKernelSettings } from '../line.js';
import { registerHostKernel } from './register.js';
import type { HostArray, HostInputs } from './register.js';

function zeros(shape: number[]): HostArray {
  return { values: new Float32Array(shape.reduce((size, side) => size * side)), shape };
}

/** The part of an array that belongs to one slice. An array of one row serves them all. */
function row({ values, shape }: HostArray, slice: number): Float32Array {
  const length = values.length / shape[0];
  return shape[0] === 1 ? values : values.subarray(slice * length, (slice + 1) * length);
}

function createTransport(
  { x, targetWeights }: HostInputs<LineInputs>,
  settings: LineKernelSettings,
): LineTransport {
  // The whole plan is read from float64, so solving in float32 first would gain little.
  const heapSource = settings.readout === 'plan' ? (): undefined => undefined : undefined;
  return new LineTransport(x.shape[1], targetWeights.shape[1], settings, heapSource);
}

const forward = registerHostKernel<LineInputs, LineKernelSettings>(
  'OtLineTransport',
  (inputs, settings) => {
    const { x, weights, targetWeights, carried } = inputs;
    const { readout } = settings;
    const transport = createTransport(inputs, settings);
    const { n, m } = transport;
    const slices = x.shape[0];
    const output = zeros([slices, ...{ toSources: [n], toTargets: [m], plan: [n, m] }[readout]]);
    const marginalError = zeros([slices]);
    const potential = zeros([slices, m]);
    // At small ε the potential needs all of float64, which tf.js can only carry as bits.
    const tau = new Float64Array(slices * m);
    for (let s = 0; s < slices; s++) {
      const sourceWeights = weights && row(weights, s);
      marginalError.values[s] = transport.solve(row(x, s), sourceWeights, row(targetWeights, s));
      tau.set(transport.potential, s * m);
      if (settings.epsilon > 0) transport.writeH(row(potential, s));
      if (readout === 'plan') transport.writePlan(row(output, s));
      else transport[readout](row(carried!, s), row(output, s));
    }
    const tauBits = { values: new Int32Array(tau.buffer), shape: [slices, 2 * m] };
    return [output, marginalError, potential, tauBits];
  },
);

const backward = registerHostKernel<
  LineInputs & { tauBits: tf.Tensor; dOutput: tf.Tensor },
  LineKernelSettings
>('OtLineTransportGradient', (inputs, settings) => {
  const { x, weights, targetWeights, carried, tauBits, dOutput } = inputs;
  const { readout } = settings;
  const transport = createTransport(inputs, settings);
  const { m } = transport;
  const tau = new Float64Array(new Int32Array(tauBits.values).buffer);
  const names = presentInputs(inputs);
  const gradients = names.map((name) => zeros(inputs[name]!.shape));
  for (let s = 0; s < x.shape[0]; s++) {
    transport.potential.set(tau.subarray(s * m, (s + 1) * m));
    transport.restore(row(x, s), weights && row(weights, s), row(targetWeights, s));
    const solved =
      readout === 'plan'
        ? transport.writePlanGradient(row(dOutput, s))
        : readout === 'toSources'
          ? transport.toSourcesGradient(row(carried!, s), row(dOutput, s))
          : transport.toTargetsGradient(row(carried!, s), row(dOutput, s));
    if (!solved) {
      warnOnce('tfjs-ot', 'gradient', 'an implicit gradient is inexact. Raise epsilon.');
    }
    names.forEach((name, k) => {
      const [total, term] = [row(gradients[k], s), transport.gradient[name]];
      if (gradients[k].shape[0] > 1) total.set(term.subarray(0, total.length));
      else for (let i = 0; i < total.length; i++) total[i] += term[i];
    });
  }
  return gradients;
});

export const hostLineKernels: LineKernels = {
  forward(inputs, settings) {
    const [output, marginalError, potential, tauBits] = forward(inputs, settings);
    return { output, marginalError, potential, saved: [tauBits] };
  },
  backward(inputs, [tauBits], dOutput, settings) {
    return namedInputs(presentInputs(inputs), backward({ ...inputs, tauBits, dOutput }, settings));
  },
};
