// Entropic transport with any cost in stock tf.js ops, with no read-back.
import * as tf from '@tensorflow/tfjs-core';
import type { DenseKernels } from '../../dense.js';
import { iterate } from '../rows.js';
import { GRADIENT_PRODUCTS } from './adjoint.js';
import { Clouds } from './clouds.js';
import { cloudDivergence } from './divergence.js';
import { cloudMap, cloudMapGradient } from './map.js';
import type { DenseRoutines } from './problem.js';
import { DenseSolver } from './solve.js';
import { storedKernels } from './stored.js';
import { solveSystem } from './system.js';

/** The default ε suits the cost. One that is given may be far smaller, which only a read could tell. */
const EASY_ITERATIONS = 8;
const ITERATIONS = 16;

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

export const portableRoutines: DenseRoutines = {
  // Stock ops cannot stop, so here `maxIterations` is an exact count.
  solve(problem, settings, start) {
    const byDefault = settings.epsilon === undefined ? EASY_ITERATIONS : ITERATIONS;
    return new DenseSolver(problem).solve(settings.maxIterations ?? byDefault, start);
  },
  solveSymmetric: (problem) => new DenseSolver(problem).solveSymmetric(),
  solveSystem: (_problem, _state, system, right) =>
    solveSystem(system, right, 0, GRADIENT_PRODUCTS),
  squaredDistances,
  displacements,
  maxEntries: () => Infinity,
};

export const denseKernelsFrom = (routines: DenseRoutines): DenseKernels => ({
  ...storedKernels(routines),
  divergence: (inputs, settings) => cloudDivergence(new Clouds(routines, settings), inputs),
  map: (inputs, settings) => cloudMap(new Clouds(routines, settings), inputs),
  mapGradient: (inputs, state, upstream, settings) =>
    cloudMapGradient(new Clouds(routines, settings), inputs, state, upstream),
});

export const portableDenseKernels = denseKernelsFrom(portableRoutines);
