// Entropic transport with any cost in stock tf.js ops, with no read-back.
import * as tf from '@tensorflow/tfjs-core';
import { RELATIVE_EPSILON } from '../../../numeric/dense/problem.js';
import type { DenseInputs, DenseKernels, DenseOutputs } from '../../dense.js';
import { MIN_MASS } from '../../line-schedule.js';
import { costScores, denseGradient, throughEpsilon } from './gradient.js';
import { DenseSolver } from './solve.js';
import { exceeds, iterate } from '../rows.js';

/** The default ε suits the cost. One that is given may be far smaller, which only a read could tell. */
const EASY_ITERATIONS = 8;
const ITERATIONS = 16;

/** Weights too small to divide by count as none. */
function significant({ cost, weights, targetWeights }: DenseInputs): DenseInputs {
  const kept = (shares: tf.Tensor): tf.Tensor => tf.mul(shares, exceeds(shares, MIN_MASS));
  return { cost, weights: kept(weights), targetWeights: kept(targetWeights) };
}

type Sided = Partial<DenseInputs & DenseOutputs>;

/** The linear systems live on the smaller side, so a wide problem is turned, and its results too. */
function turner({ cost }: DenseInputs): <Parts extends Sided>(parts: Parts) => Parts {
  const other: Record<string, string> = {
    weights: 'targetWeights',
    targetWeights: 'weights',
    f: 'g',
    g: 'f',
  };
  const turned = (parts: Sided): [string, tf.Tensor][] =>
    Object.entries(parts).map(([name, part]) => [
      other[name] ?? name,
      part.rank === 3 ? tf.transpose(part, [0, 2, 1]) : part,
    ]);
  const wide = cost.shape[1]! < cost.shape[2]!;
  return (parts) => (wide ? (Object.fromEntries(turned(parts)) as typeof parts) : parts);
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

/** Σ_j P_ij (x_i − y_j) */
function pull(plan: tf.Tensor, x: tf.Tensor, y: tf.Tensor): tf.Tensor {
  const parts = differences(x, y).map((run) =>
    tf.tidy(() => tf.sum(tf.mul(run(), tf.expandDims(plan, 3)), 2)),
  );
  return tf.concat(parts, 2);
}

export const portableDenseKernels: DenseKernels = {
  solve(inputs, { epsilon: given, maxIterations }) {
    const turn = turner(inputs);
    const epsilon =
      given === undefined
        ? tf.mul(costScores(inputs).deviation, RELATIVE_EPSILON)
        : tf.fill([inputs.cost.shape[0], 1], given);
    const iterations = maxIterations ?? (given === undefined ? EASY_ITERATIONS : ITERATIONS);
    const solution = new DenseSolver(significant(turn(inputs))).solve(epsilon, iterations);
    const { state, f, g, transportCost, value } = solution;
    return { ...turn(solution), state: [...state, f, g, epsilon, transportCost, value] };
  },

  gradient(inputs, [rows, f, g, epsilon, transportCost, value], upstream, settings) {
    const turn = turner(inputs);
    const [problem, given] = [significant(turn(inputs)), turn(upstream)];
    const gradient = denseGradient(problem, [rows, f, g, epsilon], given);
    if (settings.epsilon !== undefined) return turn(gradient);
    return turn(throughEpsilon(problem, { f, g, transportCost, value }, given, gradient));
  },

  divergence({ x, y, weights, targetWeights }, settings) {
    const [batch] = x.shape;
    const across = { cost: squaredDistances(x, y), weights, targetWeights };
    const { plan, f, g, value, marginalError } = this.solve(across, settings);
    // The gradient of a value is the plan for the cost, and the potentials for the weights.
    const [forX, forY] = [
      { points: x, others: y, shares: weights, cross: plan, potential: f },
      {
        points: y,
        others: x,
        shares: targetWeights,
        cross: tf.transpose(plan, [0, 2, 1]),
        potential: g,
      },
    ].map(({ points, others, shares, cross, potential }) =>
      tf.tidy(() => {
        const itself = {
          cost: squaredDistances(points, points),
          weights: shares,
          targetWeights: shares,
        };
        const own = new DenseSolver(significant(itself)).solveSymmetric(
          tf.fill([batch, 1], settings.epsilon),
        );
        return {
          value: own.value,
          marginalError: own.marginalError,
          points: tf.mul(tf.sub(pull(cross, points, others), pull(own.plan, points, points)), 2),
          weights: tf.sub(potential, own.f),
        };
      }),
    );
    return {
      divergence: tf.sub(value, tf.div(tf.add(forX.value, forY.value), 2)),
      marginalError: tf.maximum(tf.maximum(marginalError, forX.marginalError), forY.marginalError),
      gradients: {
        x: forX.points,
        y: forY.points,
        weights: forX.weights,
        targetWeights: forY.weights,
      },
    };
  },
};
