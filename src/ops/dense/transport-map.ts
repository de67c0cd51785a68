import * as tf from '@tensorflow/tfjs-core';
import type { MapInputs } from '../../kernels/dense.js';
import { checkConverged } from '../convergence.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { untracked, withGradient } from '../tape.js';
import { checkPairCount, toCloudProblem } from './clouds.js';
import type { CloudOptions } from './clouds.js';
import { denseSettings, kernelsFor } from './options.js';

const CALLER = 'transportMap';

export interface TransportMapOptions extends CloudOptions {
  /** The points to map: `[k, d]`, `[..., k, d]` for a batch, or `[k]` on the line. Default: x. */
  at?: TensorInput;
}

/**
 * Where the points of x go when they are transported onto y: each to the mean of y under its row of
 * the plan. The same map applies to new points. It is quantile normalisation in several dimensions,
 * and is differentiable in x, y, `at` and both weights. The default ε is that of
 * `sinkhornDivergence`; a smaller one keeps more of the spread of y.
 *
 * @param x `[n, d]`, `[..., n, d]` for a batch, or `[n]` for points on the line.
 * @param y The same with m points. A single cloud serves each cloud of a batch.
 * @param options The points to map, the weights, ε, the metric, and a penalty for unbalanced transport.
 * @returns The images, shaped like the points that were mapped, with the batch in front.
 * @throws RangeError if a shape or a value is wrong, or the clouds are past the size limit.
 * @example
 * ```js
 * import { transportMap } from 'tfjs-ot';
 *
 * const x = [[0, 0], [1, 0]];
 * const y = [[5, 1], [3, 1]];
 * transportMap(x, y, { epsilon: 0.1, at: [[0.1, 0]] }).print(); // [[3, 1]]
 * ```
 */
export function transportMap(
  x: TensorInput,
  y: TensorInput,
  options: TransportMapOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const given = denseSettings(CALLER, options, ['metric', 'at']);
    const named: Record<string, tf.Tensor> = {
      x: toTensor(CALLER, 'x', x),
      y: toTensor(CALLER, 'y', y),
    };
    if (options.at !== undefined) named.at = toTensor(CALLER, 'at', options.at);
    const problem = toCloudProblem(CALLER, named, options, given);
    const [sources, values, others] = problem.clouds;
    checkPairCount(CALLER, given, sources.shape[1]!, values.shape[1]!);
    const at = others ? problem.place(others) : problem.inputs.x;
    const inputs: MapInputs = { ...problem.inputs, at, values };
    const settings = { ...problem.settings, atSources: !others };
    const kernels = kernelsFor(settings);
    const solution = untracked(() => kernels.map(inputs, settings));
    if (settings.epsilon > 0) checkConverged(CALLER, solution.marginalError, settings.tolerance);

    const names = Object.keys(inputs) as (keyof MapInputs)[];
    const tensors = names.map((name) => inputs[name]!);
    const mapped = withGradient(
      solution.mapped,
      tensors,
      [...tensors, ...solution.state],
      (upstream, saved) => {
        const kept = { ...inputs };
        names.forEach((name, k) => (kept[name] = saved[k]));
        const found = kernels.mapGradient(kept, saved.slice(names.length), upstream, settings);
        return names.map((name) => found[name]!);
      },
    );
    return tf.reshape(mapped, [...problem.batchShape, ...(named.at ?? named.x).shape.slice(-2)]);
  });
}
