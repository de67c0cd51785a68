// Batches of short slices go four at a time through ./short-slices.ts. The general solver takes the rest.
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
import { readSavedSlices, SavedSlicesWriter } from './saved-slices.js';
import { differentiateShortSlices, isSolved, solveShortSlices } from './short-slices.js';

function createTransport(
  inputs: HostInputs<LineInputs>,
  settings: LineKernelSettings,
): LineTransport {
  const variables = variableInputs(inputs, settings);
  return new LineTransport(inputs.x.shape[1], inputs.targetWeights.shape[1], settings, {
    potential: settings.withPotential,
    entries: settings.readout === 'plan',
    weightsGradient: variables.includes('weights'),
    targetWeightsGradient: variables.includes('targetWeights'),
  });
}

/** What the two solvers saved. */
type State = { general: tf.Tensor; short?: tf.Tensor };

const forward = hostKernel<LineInputs, LineKernelSettings, LineSolution & State>(
  'OtLineTransport',
  (inputs, settings) => {
    const { readout } = settings;
    const [count, n] = inputs.x.shape;
    const m = inputs.targetWeights.shape[1];
    const output = zeros([count, ...{ toSources: [n], toTargets: [m], plan: [n, m] }[readout]]);
    const marginalError = zeros([count]);
    const potential = settings.withPotential ? zeros([count, m]) : undefined;
    const short = solveShortSlices(inputs, settings, { output, marginalError, potential });
    const slice = new SliceReader(inputs, readout);
    const transport = createTransport(inputs, settings);
    const saved = new SavedSlicesWriter();
    const read = (out: Float32Array): void => {
      if (readout === 'plan') transport.writePlan(out);
      else if (readout === 'toSources') transport.toSources(slice.carried!, out);
      else transport.toTargets(slice.carried!, out, settings.increasing);
    };
    for (let s = 0; s < count; s++) {
      if ((short && isSolved(short, s, m)) || !slice.load(s)) continue;
      marginalError.values[s] = transport.solve(slice.x, slice.weights, slice.targetWeights);
      saved.append(transport.save());
      if (potential) transport.writeH(rowOf(potential, s));
      slice.writeOutput(output, read);
    }
    return {
      output,
      marginalError,
      potential,
      general: packFloat64(saved.finish()),
      short: short && { values: short, shape: [count, m] },
    };
  },
);

type BackwardInputs = LineInputs & State & { dOutput: tf.Tensor };

const backward = hostKernel<BackwardInputs, LineKernelSettings, LineGradients>(
  'OtLineTransportGradient',
  (inputs, settings) => {
    const { readout } = settings;
    const names = variableInputs(inputs, settings);
    const gradients: HostInputs<LineGradients> = {};
    for (const name of names) gradients[name] = zeros(inputs[name]!.shape);
    const short = inputs.short?.values;
    if (short) differentiateShortSlices(inputs, short, inputs.dOutput, settings, gradients);
    const m = inputs.targetWeights.shape[1];
    const slice = new SliceReader(inputs, readout);
    const transport = createTransport(inputs, settings);
    const saved = readSavedSlices(unpackFloat64(inputs.general));
    for (let s = 0; s < inputs.x.shape[0]; s++) {
      if ((short && isSolved(short, s, m)) || !slice.load(s)) continue;
      transport.restore(slice.x, slice.weights, slice.targetWeights, saved.next().value);
      const upstream = slice.readOutput(inputs.dOutput);
      const solved =
        readout === 'plan'
          ? transport.writePlanGradient(upstream)
          : transport[`${readout}Gradient`](slice.carried!, upstream);
      if (!solved) {
        warnOnce('tfjs-ot', 'gradient', 'an implicit gradient is inexact. Raise epsilon.');
      }
      const found = transport.gradient;
      for (const name of names) slice.addGradient(name, found[name], gradients[name]!);
    }
    return gradients;
  },
);

export const hostLineKernels: LineKernels = {
  forward(inputs, settings) {
    const { general, short, ...solution } = forward(inputs, settings);
    return { ...solution, saved: short ? [general, short] : [general] };
  },
  backward(inputs, [general, short], dOutput, settings) {
    return backward({ ...inputs, general, short, dOutput }, settings);
  },
};
