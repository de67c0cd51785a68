import type * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../kernels/line.js';
import type { LineInputs, LineKernelSettings, LineSolution } from '../../kernels/line.js';
import { lineKernels } from '../../kernels/select.js';
import { checkConverged } from '../convergence.js';
import { untracked, withGradient } from '../tape.js';

/**
 * The core under every operator on the line: one solve and one readout of its plan, with the
 * implicit gradient. Only `output` is differentiable. Checks nothing; call it inside `tf.tidy`.
 */
export function transportOnLine(
  caller: string,
  inputs: LineInputs,
  settings: LineKernelSettings,
): LineSolution {
  const kernels = lineKernels(inputs, settings);
  const { saved, ...solution } = untracked(() => kernels.forward(inputs, settings));
  checkConverged(caller, solution.marginalError, settings.tolerance);

  // The tape saves a list of tensors: the inputs, and then what the kernels ask for.
  const present = Object.entries(inputs).filter(([, tensor]) => tensor !== undefined);
  const variables = variableInputs(inputs, settings);
  const backward = (dOutput: tf.Tensor, list: tf.Tensor[]): tf.Tensor[] => {
    const kept = { ...inputs, ...Object.fromEntries(present.map(([name], k) => [name, list[k]])) };
    const gradients = kernels.backward(kept, list.slice(present.length), dOutput, settings);
    return variables.map((name) => gradients[name]!);
  };
  const output = withGradient(
    solution.output,
    variables.map((name) => inputs[name]!),
    [...present.map(([, tensor]) => tensor), ...saved],
    backward,
  );
  return { ...solution, output };
}
