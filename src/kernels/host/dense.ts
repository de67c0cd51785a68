import type * as tf from '@tensorflow/tfjs-core';
import { cloudDivergence } from '../../numeric/dense/divergence.js';
import { transportGradient } from '../../numeric/dense/gradient.js';
import type { DenseProblem } from '../../numeric/dense/problem.js';
import { solveTransportInto } from '../../numeric/dense/solve.js';
import type { TransportSummary } from '../../numeric/dense/solve.js';
import type {
  CloudInputs,
  DenseInputs,
  DenseKernels,
  DenseOutputs,
  DenseSettings,
} from '../dense.js';
import { packFloat64, rowOf, unpackFloat64, zeros } from './arrays.js';
import { hostKernel } from './register.js';
import type { HostInputs } from './register.js';

/** The float64 state of a problem is its ε, transport cost and value, then f and g. */
const SCALARS = 3;

function writeSummary(summary: TransportSummary, state: Float64Array, index: number): void {
  const { epsilon, transportCost, value, f, g } = summary;
  const start = index * (SCALARS + f.length + g.length);
  state.set([epsilon, transportCost, value], start);
  state.set(f, start + SCALARS);
  state.set(g, start + SCALARS + f.length);
}

function readSummary(state: Float64Array, index: number, n: number, m: number): TransportSummary {
  const own = state.subarray(index * (SCALARS + n + m));
  const [epsilon, transportCost, value] = own;
  const f = own.subarray(SCALARS, SCALARS + n);
  const g = own.subarray(SCALARS + n, SCALARS + n + m);
  return { epsilon, transportCost, value, f, g };
}

function problemAt(inputs: HostInputs<DenseInputs>, index: number): DenseProblem {
  return {
    cost: rowOf(inputs.cost, index),
    weights: rowOf(inputs.weights, index),
    targetWeights: rowOf(inputs.targetWeights, index),
  };
}

type SolveOutputs = DenseOutputs & Record<'marginalError' | 'state', tf.Tensor>;

const runSolve = hostKernel<DenseInputs, DenseSettings, SolveOutputs>(
  'OtDenseSolve',
  (inputs, settings) => {
    const [batch, n, m] = inputs.cost.shape;
    const plan = zeros([batch, n, m]);
    const f = zeros([batch, n]);
    const g = zeros([batch, m]);
    const transportCost = zeros([batch]);
    const value = zeros([batch]);
    const marginalError = zeros([batch]);
    const state = new Float64Array(batch * (SCALARS + n + m));
    for (let k = 0; k < batch; k++) {
      const solved = solveTransportInto(rowOf(plan, k), problemAt(inputs, k), settings);
      rowOf(f, k).set(solved.f);
      rowOf(g, k).set(solved.g);
      transportCost.values[k] = solved.transportCost;
      value.values[k] = solved.value;
      marginalError.values[k] = solved.marginalError;
      writeSummary(solved, state, k);
    }
    return { plan, f, g, transportCost, value, marginalError, state: packFloat64(state) };
  },
);

type GradientInputs = DenseInputs & Partial<DenseOutputs> & { state: tf.Tensor };

const runGradient = hostKernel<GradientInputs, DenseSettings, DenseInputs>(
  'OtDenseGradient',
  (inputs, settings) => {
    const [batch, n, m] = inputs.cost.shape;
    const cost = zeros([batch, n, m]);
    const weights = zeros([batch, n]);
    const targetWeights = zeros([batch, m]);
    const state = unpackFloat64(inputs.state);
    const defaultEpsilon = settings.epsilon === undefined;
    for (let k = 0; k < batch; k++) {
      const upstream = {
        plan: inputs.plan && rowOf(inputs.plan, k),
        f: inputs.f && rowOf(inputs.f, k),
        g: inputs.g && rowOf(inputs.g, k),
        transportCost: inputs.transportCost?.values[k],
        value: inputs.value?.values[k],
      };
      const summary = readSummary(state, k, n, m);
      const found = transportGradient(problemAt(inputs, k), summary, upstream, { defaultEpsilon });
      rowOf(cost, k).set(found.cost);
      rowOf(weights, k).set(found.weights);
      rowOf(targetWeights, k).set(found.targetWeights);
    }
    return { cost, weights, targetWeights };
  },
);

/** Beside the divergence, its gradient for each input. */
type DivergenceOutputs = CloudInputs & Record<'divergence' | 'marginalError', tf.Tensor>;

const runDivergence = hostKernel<
  CloudInputs,
  DenseSettings & { epsilon: number },
  DivergenceOutputs
>('OtCloudDivergence', (inputs, settings) => {
  const [batch] = inputs.x.shape;
  const divergence = zeros([batch]);
  const marginalError = zeros([batch]);
  const x = zeros(inputs.x.shape);
  const y = zeros(inputs.y.shape);
  const weights = zeros(inputs.weights.shape);
  const targetWeights = zeros(inputs.targetWeights.shape);
  for (let k = 0; k < batch; k++) {
    const sources = { points: rowOf(inputs.x, k), weights: rowOf(inputs.weights, k) };
    const targets = { points: rowOf(inputs.y, k), weights: rowOf(inputs.targetWeights, k) };
    const found = cloudDivergence([sources, targets], settings);
    const [forSources, forTargets] = found.gradients;
    divergence.values[k] = found.divergence;
    marginalError.values[k] = found.marginalError;
    rowOf(x, k).set(forSources.points);
    rowOf(y, k).set(forTargets.points);
    rowOf(weights, k).set(forSources.weights);
    rowOf(targetWeights, k).set(forTargets.weights);
  }
  return { divergence, marginalError, x, y, weights, targetWeights };
});

export const hostDenseKernels: DenseKernels = {
  solve(inputs, settings) {
    const { state, ...outputs } = runSolve(inputs, settings);
    return { ...outputs, state: [state] };
  },
  gradient(inputs, [state], upstream, settings) {
    return runGradient({ ...inputs, ...upstream, state }, settings);
  },
  divergence(inputs, settings) {
    const { divergence, marginalError, ...gradients } = runDivergence(inputs, settings);
    return { divergence, marginalError, gradients };
  },
  map() {
    throw new Error('tfjs-ot: these kernels have no transport map yet');
  },
  mapGradient() {
    throw new Error('tfjs-ot: these kernels have no transport map yet');
  },
};
