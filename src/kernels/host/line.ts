import type * as tf from '@tensorflow/tfjs-core';
import { warnOnce } from '../../checks/warn.js';
import { LineTransport } from '../../numeric/line/transport.js';
import { presentInputs } from '../line.js';
import type { LineInputs, LineKernels, LineKernelSettings, LineSolution } from '../line.js';
import { packFloat64, rowOf, unpackFloat64, zeros } from './arrays.js';
import { hostKernel } from './register.js';
import type { HostInputs } from './register.js';

function createTransport(
  { x, targetWeights }: HostInputs<LineInputs>,
  settings: LineKernelSettings,
): LineTransport {
  // The whole plan is read from float64, so solving in float32 first would gain little.
  const heapSource = settings.readout === 'plan' ? (): undefined => undefined : undefined;
  return new LineTransport(x.shape[1], targetWeights.shape[1], settings, heapSource);
}

const forward = hostKernel<LineInputs, LineKernelSettings, LineSolution & { tau: tf.Tensor }>(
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
    // At small ε the potential needs all of float64.
    const tau = new Float64Array(slices * m);
    for (let s = 0; s < slices; s++) {
      const sourceWeights = weights && rowOf(weights, s);
      marginalError.values[s] = transport.solve(
        rowOf(x, s),
        sourceWeights,
        rowOf(targetWeights, s),
      );
      tau.set(transport.potential, s * m);
      if (settings.epsilon > 0) transport.writeH(rowOf(potential, s));
      if (readout === 'plan') transport.writePlan(rowOf(output, s));
      else transport[readout](rowOf(carried!, s), rowOf(output, s));
    }
    return { output, marginalError, potential, tau: packFloat64(tau) };
  },
);

const backward = hostKernel<
  LineInputs & { tau: tf.Tensor; dOutput: tf.Tensor },
  LineKernelSettings,
  LineInputs
>('OtLineTransportGradient', (inputs, settings) => {
  const { x, weights, targetWeights, carried, dOutput } = inputs;
  const { readout } = settings;
  const transport = createTransport(inputs, settings);
  const { m } = transport;
  const tau = unpackFloat64(inputs.tau);
  const names = presentInputs(inputs);
  const gradients = names.map((name) => zeros(inputs[name]!.shape));
  for (let s = 0; s < x.shape[0]; s++) {
    transport.potential.set(tau.subarray(s * m, (s + 1) * m));
    transport.restore(rowOf(x, s), weights && rowOf(weights, s), rowOf(targetWeights, s));
    const solved =
      readout === 'plan'
        ? transport.writePlanGradient(rowOf(dOutput, s))
        : readout === 'toSources'
          ? transport.toSourcesGradient(rowOf(carried!, s), rowOf(dOutput, s))
          : transport.toTargetsGradient(rowOf(carried!, s), rowOf(dOutput, s));
    if (!solved) {
      warnOnce('tfjs-ot', 'gradient', 'an implicit gradient is inexact. Raise epsilon.');
    }
    names.forEach((name, k) => {
      const [total, term] = [rowOf(gradients[k], s), transport.gradient[name]];
      if (gradients[k].shape[0] > 1) total.set(term.subarray(0, total.length));
      else for (let i = 0; i < total.length; i++) total[i] += term[i];
    });
  }
  return Object.fromEntries(names.map((name, k) => [name, gradients[k]])) as HostInputs<LineInputs>;
});

export const hostLineKernels: LineKernels = {
  forward(inputs, settings) {
    const { tau, ...solution } = forward(inputs, settings);
    return { ...solution, saved: [tau] };
  },
  backward(inputs, [tau], dOutput, settings) {
    return backward({ ...inputs, tau, dOutput }, settings);
  },
};
