import * as tf from '@tensorflow/tfjs-core';
import { describeShape } from '../../checks/describe.js';
import { denseKernels } from '../../kernels/select.js';
import type { DenseOutputs } from '../../kernels/dense.js';
import { checkConverged } from '../convergence.js';
import { checkProblemSize, denseSettings, toMarginals } from './options.js';
import type { SinkhornOptions } from './options.js';
import { toTensor } from '../input.js';
import type { TensorInput } from '../input.js';
import { untracked, withGradient } from '../tape.js';

/** All but `marginalError` are differentiable. */
export type SinkhornResult = {
  /** `[..., n, m]`: P = exp((f ⊕ g − C) / ε). */
  plan: tf.Tensor;
  /** `[...]`: ⟨P, C⟩. */
  transportCost: tf.Tensor;
  /** `[...]`: the minimum, ⟨P, C⟩ + ε Σ P (log P − 1). */
  value: tf.Tensor;
  /** `[..., n]`: the sources' potential. The two are shifted so that Σ a f = Σ b g. */
  f: tf.Tensor;
  /** `[..., m]`: the targets' potential. */
  g: tf.Tensor;
  /** `[...]`: the L1 distance of the plan's sums from the weights. */
  marginalError: tf.Tensor;
};

/**
 * Entropic optimal transport: the plan P whose rows sum to the weights and whose columns sum to
 * the target weights, with the least `⟨P, C⟩ + ε Σ P (log P − 1)`. Differentiable in the cost and
 * both weights. By default ε is 0.05 times the standard deviation of the cost.
 *
 * ```js
 * const { plan } = sinkhorn([[0, 1], [1, 0]], { weights: [1, 3], epsilon: 0.1 });
 * plan.print();
 * ```
 *
 * @param cost `[n, m]`, or `[..., n, m]` for a batch.
 */
export function sinkhorn(cost: TensorInput, options: SinkhornOptions = {}): SinkhornResult {
  return sinkhornAs('sinkhorn', cost, options);
}

/** `sinkhorn`, with another op's name on its errors and warnings. */
export function sinkhornAs(
  caller: string,
  input: TensorInput,
  options: SinkhornOptions,
): SinkhornResult {
  return tf.tidy(() => {
    const settings = denseSettings(caller, options);
    const tensor = toTensor(caller, 'cost', input);
    if (tensor.rank < 2) {
      throw new RangeError(
        `${caller}: cost must have shape [..., n, m], not ${describeShape(tensor.shape)}`,
      );
    }
    const batchShape = tensor.shape.slice(0, -2);
    const [n, m] = tensor.shape.slice(-2);
    checkProblemSize(caller, n, m);
    const inputs = {
      cost: tf.reshape(tensor, [-1, n, m]),
      ...toMarginals(caller, options, batchShape, n, m),
    };
    const kernels = denseKernels();
    const solution = untracked(() => kernels.solve(inputs, settings));
    checkConverged(caller, solution.marginalError, settings.tolerance);

    // Each output has a backward pass of its own, so only those that the loss uses are run.
    const sources = [inputs.cost, inputs.weights, inputs.targetWeights];
    const output = (name: keyof DenseOutputs): tf.Tensor =>
      tf.reshape(
        withGradient(
          solution[name],
          sources,
          [...sources, ...solution.state],
          (upstream, saved) => {
            const [cost, weights, targetWeights, ...state] = saved;
            const found = kernels.gradient(
              { cost, weights, targetWeights },
              state,
              { [name]: upstream },
              settings,
            );
            return [found.cost, found.weights, found.targetWeights];
          },
        ),
        [...batchShape, ...solution[name].shape.slice(1)],
      );
    return {
      plan: output('plan'),
      transportCost: output('transportCost'),
      value: output('value'),
      f: output('f'),
      g: output('g'),
      marginalError: tf.reshape(solution.marginalError, batchShape),
    };
  });
}
