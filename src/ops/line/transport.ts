import * as tf from '@tensorflow/tfjs';
import { warnNotConverged } from '../../checks/warn.js';
import { usesHostKernels } from '../../kernels/backend.js';
import { namedInputs, presentInputs } from '../../kernels/line.js';
import type { LineInputs, LineKernelSettings, LineSolution } from '../../kernels/line.js';
import { lineKernels } from '../../kernels/select.js';

/**
 * The core under every operator on the line: one solve and one readout of its plan, with the
 * implicit gradient. Only `output` is differentiable. Checks nothing; call it inside `tf.tidy`.
 */
export function transportOnLine(
  caller: string,
  inputs: LineInputs,
  settings: LineKernelSettings,
): LineSolution {
  const kernels = lineKernels();
  const names = presentInputs(inputs);
  const tensors = names.map((name) => inputs[name]!);
  // customGrad returns one tensor and frees the rest, so the other results are kept by hand.
  let kept: tf.Tensor[] = [];
  const output = tf.customGrad((...args) => {
    const solution = kernels.forward(inputs, settings);
    (args.at(-1) as tf.GradSaveFunc)([...tensors, ...solution.saved]);
    kept = [tf.keep(solution.marginalError.clone()), tf.keep(solution.potential.clone())];
    const gradFunc = (dOutput: tf.Tensor, saved: tf.Tensor[]): tf.Tensor[] => {
      const rest = saved.slice(names.length);
      const gradients = kernels.backward(namedInputs(names, saved), rest, dOutput, settings);
      return names.map((name) => gradients[name]!);
    };
    return { value: solution.output, gradFunc };
  })(...tensors);
  const [marginalError, potential] = kept.map((tensor) => tensor.clone());
  tf.dispose(kept);

  if (usesHostKernels()) {
    const worst = marginalError.dataSync<'float32'>().reduce((a, b) => Math.max(a, b));
    if (!(worst <= Math.fround(settings.tolerance))) {
      warnNotConverged(caller, worst, settings.tolerance);
    }
  }
  return { output, marginalError, potential };
}
