// Entropic transport with any cost in stock tf.js ops, with no read-back.
import * as tf from '@tensorflow/tfjs-core';
import { RELATIVE_EPSILON } from '../../../numeric/dense/problem.js';
import type {
  DenseInputs,
  DenseKernels,
  DenseOutputs,
  DenseSettings,
  DenseSolution,
} from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { costScores, denseGradient, GRADIENT_PRODUCTS, throughEpsilon } from './gradient.js';
import { DenseSolver, solveDenseSchur } from './solve.js';
import { exceeds, iterate } from '../rows.js';
import type { Plans } from '../schur.js';

/** The loops of the kernels, which shaders can replace. Each `epsilon` is [batch, 1]. */
export interface DenseRoutines {
  /** For no more columns than rows. The state is Π, and then whatever `solveSchur` needs. */
  solve(inputs: DenseInputs, epsilon: tf.Tensor, settings: DenseSettings): DenseSolution;
  /** For a cloud and itself. */
  solveSymmetric(inputs: DenseInputs, epsilon: tf.Tensor): DenseSolution;
  /** The x of S x = right. */
  solveSchur(inputs: DenseInputs, state: tf.Tensor[], plans: Plans, right: tf.Tensor): tf.Tensor;
  squaredDistances(x: tf.Tensor, y: tf.Tensor): tf.Tensor;
  /** Σ_j P_ij (x_i − y_j) */
  displacements(plan: tf.Tensor, x: tf.Tensor, y: tf.Tensor): tf.Tensor;
}

/** The default ε suits the cost. One that is given may be far smaller, which only a read could tell. */
const EASY_ITERATIONS = 8;
const ITERATIONS = 16;

/** Weights too small to divide by count as none. */
function significant({ cost, weights, targetWeights }: DenseInputs): DenseInputs {
  const kept = (shares: tf.Tensor): tf.Tensor => tf.mul(shares, exceeds(shares, MIN_MASS));
  return { cost, weights: kept(weights), targetWeights: kept(targetWeights) };
}

type Transposable = Partial<DenseInputs & DenseOutputs>;

/**
 * The linear systems are over the columns, which should be the smaller side. The function returned
 * transposes the parts of a wide problem, there or back, and leaves those of any other alone.
 */
function orientation({ cost }: DenseInputs): <Parts extends Transposable>(parts: Parts) => Parts {
  const other: Record<string, string> = {
    weights: 'targetWeights',
    targetWeights: 'weights',
    f: 'g',
    g: 'f',
  };
  const transposed = (parts: Transposable): [string, tf.Tensor][] =>
    Object.entries(parts).map(([name, part]) => [
      other[name] ?? name,
      part.rank === 3 ? tf.transpose(part, [0, 2, 1]) : part,
    ]);
  const wide = cost.shape[1]! < cost.shape[2]!;
  return (parts) => (wide ? (Object.fromEntries(transposed(parts)) as typeof parts) : parts);
}

/** The most entries in one tensor of differences. */
const MAX_DIFFERENCES = 2 ** 22;

/**
 * x_i − y_j as [batch, n, m, some dimensions], one function for each run of dimensions. Expanding
 * the square into a matMul would be quicker, but loses the distances between near points.
 */
function differences(x: tf.Tensor, y: tf.Tensor): (() => tf.Tensor)[] {
  const [batch, n, dimensions] = x.shape;
  const width = Math.ceil(MAX_DIFFERENCES / (batch * n * y.shape[1]!));
  return Array.from({ length: Math.ceil(dimensions / width) }, (_, run) => () => {
    const part = (points: tf.Tensor): tf.Tensor =>
      tf.slice(points, [0, 0, run * width], [-1, -1, Math.min(width, dimensions - run * width)]);
    return tf.sub(tf.expandDims(part(x), 2), tf.expandDims(part(y), 1));
  });
}

function squaredDistances(x: tf.Tensor, y: tf.Tensor): tf.Tensor {
  const runs = differences(x, y);
  return iterate<tf.Tensor>(runs.length, tf.scalar(0), (sum, run) =>
    tf.add(sum, tf.sum(tf.square(runs[run]()), 3)),
  );
}

function displacements(plan: tf.Tensor, x: tf.Tensor, y: tf.Tensor): tf.Tensor {
  const parts = differences(x, y).map((run) =>
    tf.tidy(() => tf.sum(tf.mul(run(), tf.expandDims(plan, 3)), 2)),
  );
  return tf.concat(parts, 2);
}

/** One cloud of a divergence, with its side of the transport to the other. */
interface Side {
  points: tf.Tensor;
  weights: tf.Tensor;
  others: tf.Tensor;
  plan: tf.Tensor;
  potential: tf.Tensor;
}

/** Transports a cloud onto itself, and finds the divergence's gradients for that cloud. */
function solveSide(
  routines: DenseRoutines,
  { points, weights, others, plan, potential }: Side,
  epsilon: number,
): Record<'value' | 'marginalError' | 'dPoints' | 'dWeights', tf.Tensor> {
  return tf.tidy(() => {
    const cost = routines.squaredDistances(points, points);
    const problem = significant({ cost, weights, targetWeights: weights });
    const own = routines.solveSymmetric(problem, tf.fill([points.shape[0], 1], epsilon));
    // The gradient of a value is the plan for the cost, and the potentials for the weights.
    const fromOthers = routines.displacements(plan, points, others);
    const fromItself = routines.displacements(own.plan, points, points);
    return {
      value: own.value,
      marginalError: own.marginalError,
      dPoints: tf.mul(tf.sub(fromOthers, fromItself), 2),
      dWeights: tf.sub(potential, own.f),
    };
  });
}

export const portableRoutines: DenseRoutines = {
  // Stock ops cannot stop, so here `maxIterations` is an exact count.
  solve(inputs, epsilon, settings) {
    const byDefault = settings.epsilon === undefined ? EASY_ITERATIONS : ITERATIONS;
    return new DenseSolver(inputs).solve(epsilon, settings.maxIterations ?? byDefault);
  },
  solveSymmetric: (inputs, epsilon) => new DenseSolver(inputs).solveSymmetric(epsilon),
  solveSchur: (_inputs, _state, plans, right) =>
    solveDenseSchur(plans, right, tf.zerosLike(right), GRADIENT_PRODUCTS),
  squaredDistances,
  displacements,
};

export const denseKernelsFrom = (routines: DenseRoutines): DenseKernels => ({
  solve(inputs, settings) {
    const given = settings.epsilon;
    const orient = orientation(inputs);
    const epsilon =
      given === undefined
        ? tf.mul(costScores(inputs).deviation, RELATIVE_EPSILON)
        : tf.fill([inputs.cost.shape[0], 1], given);
    const solution = routines.solve(significant(orient(inputs)), epsilon, settings);
    const { state, f, g, transportCost, value } = solution;
    return { ...orient(solution), state: [f, g, epsilon, transportCost, value, ...state] };
  },

  gradient(inputs, state, upstream, settings) {
    const [f, g, epsilon, transportCost, value, plan, ...own] = state;
    const orient = orientation(inputs);
    const problem = significant(orient(inputs));
    const given = orient(upstream);
    const gradient = denseGradient(problem, { plan, f, g, epsilon }, given, (plans, right) =>
      routines.solveSchur(problem, own, plans, right),
    );
    if (settings.epsilon !== undefined) return orient(gradient);
    return orient(throughEpsilon(problem, { f, g, transportCost, value }, given, gradient));
  },

  divergence({ x, y, weights, targetWeights }, settings) {
    const across = { cost: routines.squaredDistances(x, y), weights, targetWeights };
    const { plan, f, g, value, marginalError } = this.solve(across, settings);
    const planBack = tf.transpose(plan, [0, 2, 1]);
    const forX = solveSide(
      routines,
      { points: x, weights, others: y, plan, potential: f },
      settings.epsilon,
    );
    const forY = solveSide(
      routines,
      { points: y, weights: targetWeights, others: x, plan: planBack, potential: g },
      settings.epsilon,
    );
    return {
      divergence: tf.sub(value, tf.div(tf.add(forX.value, forY.value), 2)),
      marginalError: tf.maximum(tf.maximum(marginalError, forX.marginalError), forY.marginalError),
      gradients: {
        x: forX.dPoints,
        y: forY.dPoints,
        weights: forX.dWeights,
        targetWeights: forY.dWeights,
      },
    };
  },
  map() {
    throw new Error('tfjs-ot: these kernels have no transport map yet');
  },
  mapGradient() {
    throw new Error('tfjs-ot: these kernels have no transport map yet');
  },
});

export const portableDenseKernels = denseKernelsFrom(portableRoutines);
