// The dense kernels with every loop in shaders. The few ops around them are the portable ones.
import type * as tf from '@tensorflow/tfjs-core';
import type { DenseKernels } from '../../dense.js';
import { FEW_TARGETS } from '../../line-method.js';
import { FEW_DIMENSIONS } from '../../portable/dense/clouds.js';
import { denseKernelsFrom, portableRoutines } from '../../portable/dense/kernels.js';
import type { DenseRoutines, Problem } from '../../portable/dense/problem.js';
import { balanced } from '../../portable/schur.js';
import type { Device, Runner } from '../passes.js';
import { FusedSolver } from './solver.js';

/** A fragment finds four distances, each in one loop. */
const MAX_LOOPED_DIMENSIONS = 1000;

/** A pass finds up to this many distances in one launch. Far more would wake a GPU's watchdog. */
const MAX_DISTANCES = 2 ** 30;

/** WebGL's stock ops misread a longer axis. */
const MAX_POINTS = 2 ** 24;

const CLOUD_FUNCTIONS = {
  squaredDistance: `
    float squaredDistance(int i, int j) {
      float sum = 0.;
      for (int axis = 0; axis < u.d; axis++) {
        float gap = points(i * u.d + axis) - others(j * u.d + axis);
        sum += gap * gap;
      }
      return sum;
    }`,
};

/** Whether a pass can go over the whole cost. If not, the portable solver goes over its tiles. */
function suitsOnePass({ tiles, clouds, weights, targetWeights }: Problem): boolean {
  if (tiles.isWhole) return true;
  return (
    clouds!.x.shape[2]! <= FEW_DIMENSIONS && weights.size * targetWeights.shape[1]! <= MAX_DISTANCES
  );
}

function fusedRoutines(device: Device): DenseRoutines {
  const onClouds = (matrices: Record<string, tf.Tensor>): Runner => {
    const [count, m, d] = matrices.others.shape;
    return device.runner({
      count,
      integers: { m, d },
      floats: {},
      matrices,
      layout: { structs: {}, gridTypes: {} },
      prelude: '',
      functions: CLOUD_FUNCTIONS,
    });
  };
  return {
    maxEntries: () => device.maxEntries(),

    solve: (problem, settings, start) =>
      suitsOnePass(problem)
        ? new FusedSolver(device, problem).solve(settings, start)
        : portableRoutines.solve(problem, settings, start),

    solveSymmetric: (problem) =>
      suitsOnePass(problem)
        ? new FusedSolver(device, problem).solveSymmetric()
        : portableRoutines.solveSymmetric(problem),

    // Elimination is exact, even for a plan that has nearly fallen into blocks.
    solveSystem: (problem, state, system, right) =>
      suitsOnePass(problem) && right.shape[1]! > FEW_TARGETS
        ? new FusedSolver(device, problem).solveSystem(state, balanced(right, system.c))
        : portableRoutines.solveSystem(problem, state, system, right),

    squaredDistances(points, others) {
      const [count, n, d] = points.shape;
      if (d > MAX_LOOPED_DIMENSIONS) return portableRoutines.squaredDistances(points, others);
      const shape = [count, n, others.shape[1]!];
      return onClouds({ points, others }).matrix(shape, {}, 'squaredDistance(k / u.m, k % u.m)');
    },

    displacements(plan, points, others) {
      const [, n, d] = points.shape;
      const runner = onClouds({ plan, points, others });
      const term = `
        vec4 term = vec4(plan(k / u.d * u.m + i) * (points(k) - others(i * u.d + k % u.d)));`;
      const sums = runner.grid({}, { width: n * d, length: others.shape[1], term });
      return runner.matrix(points.shape, { sums }, 'sums(k).x');
    },
  };
}

export function fusedDenseKernels(device: Device): DenseKernels {
  const kernels = denseKernelsFrom(fusedRoutines(device));
  const refuse = (what: string, limit = `${device.maxEntries()} numbers`): never => {
    throw new RangeError(
      `tfjs-ot: ${what} would not fit this device, which holds ${limit} in one tensor. ` +
        "Pass less at a time, or use the 'wasm' backend",
    );
  };
  const checkClouds = (clouds: tf.Tensor[], channels = 0): void => {
    for (const [count, n, dimensions] of clouds.map(({ shape }) => shape)) {
      const what = `points of [${count}, ${n}, ${dimensions}]`;
      if (count * n * Math.max(dimensions, channels) > device.maxEntries()) refuse(what);
      if (n > MAX_POINTS) refuse(what, `${MAX_POINTS} points`);
    }
  };
  return {
    ...kernels,

    // The plan is one tensor, so splitting this batch would not help.
    solve(inputs, settings, initial) {
      const [[count, n], [, m]] = [inputs.weights.shape, inputs.targetWeights.shape];
      // A grid has four entries for each place.
      const entries = Math.max(n * m, 4 * Math.max(n, m), 8 * Math.min(n, m) + 12);
      if (count * entries > device.maxEntries()) refuse(`costs of [${count}, ${n}, ${m}]`);
      return kernels.solve(inputs, settings, initial);
    },

    divergence(inputs, settings) {
      checkClouds([inputs.x, inputs.y]);
      return kernels.divergence(inputs, settings);
    },

    map(inputs, settings) {
      checkClouds([inputs.x, inputs.y, inputs.at], inputs.values.shape[2]);
      return kernels.map(inputs, settings);
    },
  };
}
