import type * as tf from '@tensorflow/tfjs-core';
import { cloudDivergence } from '../../numeric/dense/divergence.js';
import { transportGradient } from '../../numeric/dense/gradient.js';
import type { DenseProblem } from '../../numeric/dense/problem.js';
import { solveTransportInto } from '../../numeric/dense/solve.js';
import type {
  CloudInputs,
  DenseInputs,
  DenseKernels,
  DenseOutputs,
  DenseSettings,
} from '../dense.js';
import { registerHostKernel } from './register.js';
import type { HostArray, HostInputs } from './register.js';

/** The float64 state of a problem is its ε, transport cost and value, then f and g. */
const SCALARS = 3;

function zeros(shape: number[]): HostArray {
  return { values: new Float32Array(shape.reduce((size, side) => size * side)), shape };
}

/** The part of a batched array that belongs to problem k. */
function part({ values, shape }: HostArray, k: number): Float32Array {
  const size = values.length / shape[0];
  return values.subarray(k * size, (k + 1) * size);
}

function problemAt(
  { cost, weights, targetWeights }: HostInputs<DenseInputs>,
  k: number,
): DenseProblem {
  return { cost: part(cost, k), weights: part(weights, k), targetWeights: part(targetWeights, k) };
}

const runSolve = registerHostKernel<DenseInputs, DenseSettings>(
  'OtDenseSolve',
  (inputs, settings) => {
    const [batch, n, m] = inputs.cost.shape;
    const outputs = [[batch, n, m], [batch, n], [batch, m], [batch], [batch], [batch]].map(zeros);
    const [plan, f, g, transportCost, value, marginalError] = outputs;
    const state = new Float64Array(batch * (SCALARS + n + m));
    for (let k = 0, at = 0; k < batch; k++, at += SCALARS + n + m) {
      const solved = solveTransportInto(part(plan, k), problemAt(inputs, k), settings);
      part(f, k).set(solved.f);
      part(g, k).set(solved.g);
      transportCost.values[k] = solved.transportCost;
      value.values[k] = solved.value;
      marginalError.values[k] = solved.marginalError;
      state.set([solved.epsilon, solved.transportCost, solved.value], at);
      state.set(solved.f, at + SCALARS);
      state.set(solved.g, at + SCALARS + n);
    }
    return [...outputs, { values: new Int32Array(state.buffer), shape: [2 * state.length] }];
  },
);

type GradientInputs = DenseInputs & Partial<DenseOutputs> & { state: tf.Tensor };

const runGradient = registerHostKernel<GradientInputs, DenseSettings>(
  'OtDenseGradient',
  (inputs, settings) => {
    const [batch, n, m] = inputs.cost.shape;
    const outputs = [
      [batch, n, m],
      [batch, n],
      [batch, m],
    ].map(zeros);
    const state = new Float64Array(inputs.state.values.slice().buffer);
    const { plan, f, g } = inputs;
    for (let k = 0, at = 0; k < batch; k++, at += SCALARS + n + m) {
      const [epsilon, transportCost, value] = state.subarray(at);
      const potentials = state.subarray(at + SCALARS);
      const { cost, weights, targetWeights } = transportGradient(
        problemAt(inputs, k),
        {
          epsilon,
          transportCost,
          value,
          f: potentials.subarray(0, n),
          g: potentials.subarray(n, n + m),
        },
        {
          plan: plan && part(plan, k),
          f: f && part(f, k),
          g: g && part(g, k),
          transportCost: inputs.transportCost?.values[k],
          value: inputs.value?.values[k],
        },
        { defaultEpsilon: settings.epsilon === undefined },
      );
      [cost, weights, targetWeights].forEach((values, which) =>
        part(outputs[which], k).set(values),
      );
    }
    return outputs;
  },
);

const runDivergence = registerHostKernel<CloudInputs, DenseSettings & { epsilon: number }>(
  'OtCloudDivergence',
  ({ x, y, weights, targetWeights }, settings) => {
    const [batch] = x.shape;
    const outputs = [[batch], [batch], x.shape, weights.shape, y.shape, targetWeights.shape].map(
      zeros,
    );
    for (let k = 0; k < batch; k++) {
      const { divergence, marginalError, gradients } = cloudDivergence(
        [
          { points: part(x, k), weights: part(weights, k) },
          { points: part(y, k), weights: part(targetWeights, k) },
        ],
        settings,
      );
      const results = gradients.flatMap((cloud) => [cloud.points, cloud.weights]);
      [[divergence], [marginalError], ...results].forEach((values, which) =>
        part(outputs[which], k).set(values),
      );
    }
    return outputs;
  },
);

export const hostDenseKernels: DenseKernels = {
  solve(inputs, settings) {
    const [plan, f, g, transportCost, value, marginalError, ...state] = runSolve(inputs, settings);
    return { plan, f, g, transportCost, value, marginalError, state };
  },
  gradient(inputs, [state], upstream, settings) {
    const [cost, weights, targetWeights] = runGradient({ ...inputs, ...upstream, state }, settings);
    return { cost, weights, targetWeights };
  },
  divergence(inputs, settings) {
    const [divergence, marginalError, x, weights, y, targetWeights] = runDivergence(
      inputs,
      settings,
    );
    return { divergence, marginalError, gradients: { x, y, weights, targetWeights } };
  },
};
