import type * as tf from '@tensorflow/tfjs-core';
import type { Cloud, CloudGradient } from '../../numeric/dense/clouds.js';
import { cloudDivergence } from '../../numeric/dense/divergence.js';
import { exactMapGradient, solveExactMap } from '../../numeric/dense/exact-map.js';
import { transportGradient } from '../../numeric/dense/gradient.js';
import { mapGradient, solveMap } from '../../numeric/dense/map.js';
import type { MapProblem } from '../../numeric/dense/map.js';
import type { DenseProblem } from '../../numeric/dense/problem.js';
import { solveTransportInto } from '../../numeric/dense/solve.js';
import type { TransportSummary } from '../../numeric/dense/solve.js';
import type {
  CloudInputs,
  CloudSettings,
  DenseInputs,
  DenseKernels,
  DenseOutputs,
  DenseSettings,
  MapInputs,
  MapSettings,
  WarmStart,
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

/** Makes the refusal of an infeasible problem say which of a batch it is. */
function namingProblem<Result>(index: number, batch: number, solve: () => Result): Result {
  try {
    return solve();
  } catch (error) {
    if (batch === 1 || !(error instanceof RangeError)) throw error;
    throw new RangeError(`${error.message} (problem ${index} of the batch)`, { cause: error });
  }
}

type SolveOutputs = DenseOutputs & Record<'marginalError' | 'state', tf.Tensor>;

const runSolve = hostKernel<DenseInputs & Partial<WarmStart>, DenseSettings, SolveOutputs>(
  'OtDenseSolve',
  (inputs, settings) => {
    const [, n, m] = inputs.cost.shape;
    const [batch] = inputs.weights.shape;
    const plan = zeros([batch, n, m]);
    const f = zeros([batch, n]);
    const g = zeros([batch, m]);
    const transportCost = zeros([batch]);
    const value = zeros([batch]);
    const marginalError = zeros([batch]);
    const state = new Float64Array(batch * (SCALARS + n + m));
    for (let k = 0; k < batch; k++) {
      const start = inputs.f &&
        inputs.g && {
          f: new Float64Array(rowOf(inputs.f, k)),
          g: new Float64Array(rowOf(inputs.g, k)),
        };
      const solved = namingProblem(k, batch, () =>
        solveTransportInto(rowOf(plan, k), problemAt(inputs, k), { ...settings, start }),
      );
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

type GradientInputs = DenseInputs &
  Partial<DenseOutputs> & { state: tf.Tensor; solvedPlan: tf.Tensor };

const runGradient = hostKernel<GradientInputs, DenseSettings, DenseInputs>(
  'OtDenseGradient',
  (inputs, settings) => {
    const [, n, m] = inputs.cost.shape;
    const [batch] = inputs.weights.shape;
    const cost = zeros(inputs.cost.shape);
    const weights = zeros([batch, n]);
    const targetWeights = zeros([batch, m]);
    const state = unpackFloat64(inputs.state);
    const { epsilon, marginalPenalty } = settings;
    const options = { marginalPenalty, defaultEpsilon: epsilon === undefined };
    for (let k = 0; k < batch; k++) {
      const upstream = {
        plan: inputs.plan && rowOf(inputs.plan, k),
        f: inputs.f && rowOf(inputs.f, k),
        g: inputs.g && rowOf(inputs.g, k),
        transportCost: inputs.transportCost?.values[k],
        value: inputs.value?.values[k],
      };
      const plan = rowOf(inputs.solvedPlan, k);
      const solution = { ...readSummary(state, k, n, m), plan };
      const found = transportGradient(problemAt(inputs, k), solution, upstream, options);
      // A shared cost gathers the gradients of all its problems.
      const forCost = rowOf(cost, k);
      if (k === 0 || cost.shape[0] > 1) forCost.set(found.cost);
      else for (let at = 0; at < forCost.length; at++) forCost[at] += found.cost[at];
      rowOf(weights, k).set(found.weights);
      rowOf(targetWeights, k).set(found.targetWeights);
    }
    return { cost, weights, targetWeights };
  },
);

function cloudsAt(inputs: HostInputs<CloudInputs>, index: number): [Cloud, Cloud] {
  return [
    { points: rowOf(inputs.x, index), weights: rowOf(inputs.weights, index) },
    { points: rowOf(inputs.y, index), weights: rowOf(inputs.targetWeights, index) },
  ];
}

/** The settings with one problem's own penalties. */
function settingsAt<Settings extends CloudSettings>(
  { penaltyScale }: HostInputs<CloudInputs>,
  settings: Settings,
  index: number,
): Settings {
  if (!penaltyScale || !settings.marginalPenalty) return settings;
  const scaled = settings.marginalPenalty.map((penalty) => penalty * penaltyScale.values[index]);
  return { ...settings, marginalPenalty: scaled };
}

function zeroCloudGradients(inputs: HostInputs<CloudInputs>): HostInputs<CloudInputs> {
  return {
    x: zeros(inputs.x.shape),
    y: zeros(inputs.y.shape),
    weights: zeros(inputs.weights.shape),
    targetWeights: zeros(inputs.targetWeights.shape),
    penaltyScale: inputs.penaltyScale && zeros(inputs.penaltyScale.shape),
  };
}

function writeCloudGradients(
  inputs: HostInputs<CloudInputs>,
  gradients: HostInputs<CloudInputs>,
  index: number,
  [forSources, forTargets]: CloudGradient[],
  forLogPenalty: number,
): void {
  rowOf(gradients.x, index).set(forSources.points);
  rowOf(gradients.y, index).set(forTargets.points);
  rowOf(gradients.weights, index).set(forSources.weights);
  rowOf(gradients.targetWeights, index).set(forTargets.weights);
  if (gradients.penaltyScale && inputs.penaltyScale) {
    gradients.penaltyScale.values[index] = forLogPenalty / inputs.penaltyScale.values[index];
  }
}

/** Beside the divergence, its gradient for each input. */
type DivergenceOutputs = CloudInputs & Record<'divergence' | 'marginalError', tf.Tensor>;

const runDivergence = hostKernel<CloudInputs, CloudSettings, DivergenceOutputs>(
  'OtCloudDivergence',
  (inputs, settings) => {
    const [batch] = inputs.x.shape;
    const divergence = zeros([batch]);
    const marginalError = zeros([batch]);
    const gradients = zeroCloudGradients(inputs);
    for (let k = 0; k < batch; k++) {
      const found = cloudDivergence(cloudsAt(inputs, k), settingsAt(inputs, settings, k));
      divergence.values[k] = found.divergence;
      marginalError.values[k] = found.marginalError;
      writeCloudGradients(inputs, gradients, k, found.gradients, found.forLogPenalty);
    }
    return { divergence, marginalError, ...gradients };
  },
);

function mapAt(inputs: HostInputs<MapInputs>, index: number): MapProblem {
  const [sources, targets] = cloudsAt(inputs, index);
  return { sources, targets, at: rowOf(inputs.at, index), values: rowOf(inputs.values, index) };
}

/** The potentials are f and then g of each problem, in float64. */
type MapState = Record<'mapped' | 'potentials', tf.Tensor>;

const runMap = hostKernel<MapInputs, MapSettings, MapState & { marginalError: tf.Tensor }>(
  'OtCloudMap',
  (inputs, settings) => {
    const [batch, n] = inputs.x.shape;
    const [, m, channels] = inputs.values.shape;
    const mapped = zeros([batch, inputs.at.shape[1], channels]);
    const marginalError = zeros([batch]);
    const potentials = new Float64Array(batch * (n + m));
    const solve = settings.epsilon === 0 ? solveExactMap : solveMap;
    for (let k = 0; k < batch; k++) {
      const found = solve(mapAt(inputs, k), settingsAt(inputs, settings, k), rowOf(mapped, k));
      marginalError.values[k] = found.marginalError;
      potentials.set(found.f, k * (n + m));
      potentials.set(found.g, k * (n + m) + n);
    }
    return { mapped, marginalError, potentials: packFloat64(potentials) };
  },
);

const runMapGradient = hostKernel<
  MapInputs & MapState & { upstream: tf.Tensor },
  MapSettings,
  MapInputs
>('OtCloudMapGradient', (inputs, settings) => {
  const [batch, n] = inputs.x.shape;
  const [, m] = inputs.y.shape;
  const gradients = zeroCloudGradients(inputs);
  const at = zeros(inputs.at.shape);
  const values = zeros(inputs.values.shape);
  const potentials = unpackFloat64(inputs.potentials);
  const differentiate = settings.epsilon === 0 ? exactMapGradient : mapGradient;
  for (let k = 0; k < batch; k++) {
    const own = potentials.subarray(k * (n + m), (k + 1) * (n + m));
    const solution = { f: own.subarray(0, n), g: own.subarray(n), mapped: rowOf(inputs.mapped, k) };
    const upstream = rowOf(inputs.upstream, k);
    const found = differentiate(
      mapAt(inputs, k),
      settingsAt(inputs, settings, k),
      solution,
      upstream,
    );
    writeCloudGradients(inputs, gradients, k, [found.sources, found.targets], found.logPenalty);
    rowOf(at, k).set(found.at);
    rowOf(values, k).set(found.values);
  }
  return { ...gradients, at, values };
});

export const hostDenseKernels: DenseKernels = {
  solve(inputs, settings, initial) {
    const { state, ...outputs } = runSolve({ ...inputs, ...initial }, settings);
    return { ...outputs, state: [state, outputs.plan] };
  },
  gradient(inputs, [state, solvedPlan], upstream, settings) {
    return runGradient({ ...inputs, ...upstream, state, solvedPlan }, settings);
  },
  divergence(inputs, settings) {
    const { divergence, marginalError, ...gradients } = runDivergence(inputs, settings);
    return { divergence, marginalError, gradients };
  },
  map(inputs, settings) {
    const { mapped, marginalError, potentials } = runMap(inputs, settings);
    return { mapped, marginalError, state: [mapped, potentials] };
  },
  mapGradient(inputs, [mapped, potentials], upstream, settings) {
    return runMapGradient({ ...inputs, mapped, potentials, upstream }, settings);
  },
};
