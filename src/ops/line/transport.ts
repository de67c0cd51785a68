import { namedInputs, presentInputs } from '../../kernels/line.js';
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
  const names = presentInputs(inputs);
  const tensors = names.map((name) => inputs[name]!);
  const solution = untracked(() => kernels.forward(inputs, settings));
  const { marginalError, potential } = solution;
  const needed = [...tensors, ...solution.saved];
  const output = withGradient(solution.output, tensors, needed, (dOutput, saved) => {
    const rest = saved.slice(names.length);
    const gradients = kernels.backward(namedInputs(names, saved), rest, dOutput, settings);
    return names.map((name) => gradients[name]!);
  });

  checkConverged(caller, marginalError, settings.tolerance);
  return { output, marginalError, potential };
}
