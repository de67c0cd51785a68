import type * as tf from '@tensorflow/tfjs-core';
import { warnOnce } from '../../checks/warn.js';
import { LineTransport } from '../../numeric/line/transport.js';
import { variableInputs } from '../line.js';
import type {
  LineGradients,
  LineInputs,
  LineKernels,
  LineKernelSettings,
  LineSolution,
} from '../line.js';
import { packFloat64, rowOf, unpackFloat64, zeros } from './arrays.js';
import { SliceReader } from './line-slices.js';
import { hostKernel } from './register.js';
import type { HostInputs } from './register.js';

/** Gives the transport for a slice's sizes, which is the last one if they have not changed. */
function transports(settings: LineKernelSettings): (n: number, m: number) => LineTransport {
  // The whole plan is read from float64, so solving in float32 first would gain little.
  const heapSource = settings.readout === 'plan' ? (): undefined => undefined : undefined;
  let last: LineTransport | undefined;
  return (n, m) => {
    if (last?.n !== n || last.m !== m) last = new LineTransport(n, m, settings, heapSource);
    return last;
  };
}

const forward = hostKernel<LineInputs, LineKernelSettings, LineSolution & { tau: tf.Tensor }>(
  'OtLineTransport',
  (inputs, settings) => {
    const { readout } = settings;
    const slice = new SliceReader(inputs, readout);
    const transportFor = transports(settings);
    const [count, n] = inputs.x.shape;
    const m = inputs.targetWeights.shape[1];
    const output = zeros([count, ...{ toSources: [n], toTargets: [m], plan: [n, m] }[readout]]);
    const marginalError = zeros([count]);
    const potential = zeros([count, m]);
    // At small ε the potential needs all of float64.
    const tau = new Float64Array(count * m);
    for (let s = 0; s < count; s++) {
      if (!slice.load(s)) continue;
      const transport = transportFor(slice.n, slice.m);
      marginalError.values[s] = transport.solve(slice.x, slice.weights, slice.targetWeights);
      tau.set(transport.potential, s * m);
      if (settings.epsilon > 0) transport.writeH(rowOf(potential, s));
      slice.writeOutput(output, (out) => {
        if (readout === 'plan') transport.writePlan(out);
        else transport[readout](slice.carried!, out);
        if (settings.increasing)
          for (let j = 1; j < out.length; j++) out[j] = Math.max(out[j], out[j - 1]);
      });
    }
    return { output, marginalError, potential, tau: packFloat64(tau) };
  },
);

type BackwardInputs = LineInputs & { tau: tf.Tensor; dOutput: tf.Tensor };

const backward = hostKernel<BackwardInputs, LineKernelSettings, LineGradients>(
  'OtLineTransportGradient',
  (inputs, settings) => {
    const { readout } = settings;
    const slice = new SliceReader(inputs, readout);
    const transportFor = transports(settings);
    const m = inputs.targetWeights.shape[1];
    const tau = unpackFloat64(inputs.tau);
    const names = variableInputs(inputs, settings);
    const gradients: HostInputs<LineGradients> = {};
    for (const name of names) gradients[name] = zeros(inputs[name]!.shape);
    for (let s = 0; s < inputs.x.shape[0]; s++) {
      if (!slice.load(s)) continue;
      const transport = transportFor(slice.n, slice.m);
      transport.potential.set(tau.subarray(s * m, s * m + slice.m));
      transport.restore(slice.x, slice.weights, slice.targetWeights);
      const upstream = slice.readOutput(inputs.dOutput);
      const solved =
        readout === 'plan'
          ? transport.writePlanGradient(upstream)
          : transport[`${readout}Gradient`](slice.carried!, upstream);
      if (!solved) {
        warnOnce('tfjs-ot', 'gradient', 'an implicit gradient is inexact. Raise epsilon.');
      }
      for (const name of names) slice.addGradient(name, transport.gradient[name], gradients[name]!);
    }
    return gradients;
  },
);

export const hostLineKernels: LineKernels = {
  forward(inputs, settings) {
    const { tau, ...solution } = forward(inputs, settings);
    return { ...solution, saved: [tau] };
  },
  backward(inputs, [tau], dOutput, settings) {
    return backward({ ...inputs, tau, dOutput }, settings);
  },
};
