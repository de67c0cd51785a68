// The dense kernels with every loop in shaders. The few ops around them are the portable ones.
import * as tf from '@tensorflow/tfjs-core';
import type { CloudInputs, DenseKernels, DivergenceSolution } from '../../dense.js';
import { FEW_TARGETS } from '../../line-method.js';
import { denseKernelsFrom, portableRoutines } from '../../portable/dense/kernels.js';
import type { DenseRoutines } from '../../portable/dense/kernels.js';
import { balanced } from '../../portable/schur.js';
import type { Device, Runner } from '../passes.js';
import { FusedSolver } from './solver.js';

/** A fragment finds four distances, each in one loop. */
const MAX_LOOPED_DIMENSIONS = 1000;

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
    solve: (inputs, epsilon, settings) => new FusedSolver(device, inputs).solve(epsilon, settings),
    solveSymmetric: (inputs, epsilon) => new FusedSolver(device, inputs).solveSymmetric(epsilon),

    solveSchur(inputs, state, plans, right) {
      // Elimination is exact, even for a plan that has nearly fallen into blocks.
      if (right.shape[1]! <= FEW_TARGETS) {
        return portableRoutines.solveSchur(inputs, state, plans, right);
      }
      return new FusedSolver(device, inputs).solveSchur(state, balanced(right, plans.c));
    },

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

/** How many problems of n × m fit the device at once. A grid has four entries for each place. */
function problemsThatFit(device: Device, n: number, m: number, dimensions = 1): number {
  const entries = Math.max(n * m, 4 * Math.max(n, m) * dimensions, 8 * Math.min(n, m) + 12);
  return Math.floor(device.maxEntries() / entries);
}

function refuse(device: Device, what: string): never {
  throw new RangeError(
    `tfjs-ot: ${what} would not fit this device, which holds ${device.maxEntries()} numbers in ` +
      "one tensor. Pass less at a time, or use the 'wasm' backend",
  );
}

/** The results for some problems of a batch of divergences, with the gradients among them. */
type Part = Record<
  'divergence' | 'marginalError' | Exclude<keyof CloudInputs, 'penaltyScale'>,
  tf.Tensor
>;

function joinBatches(parts: Part[]): DivergenceSolution {
  const join = (name: keyof Part): tf.Tensor => tf.concat(parts.map((part) => part[name]));
  return {
    divergence: join('divergence'),
    marginalError: join('marginalError'),
    gradients: {
      x: join('x'),
      y: join('y'),
      weights: join('weights'),
      targetWeights: join('targetWeights'),
    },
  };
}

export function fusedDenseKernels(device: Device): DenseKernels {
  const kernels = denseKernelsFrom(fusedRoutines(device));
  return {
    ...kernels,

    // The plan is one tensor, so splitting this batch would not help.
    solve(inputs, settings) {
      const [count, n, m] = inputs.cost.shape;
      if (count > problemsThatFit(device, n, m)) refuse(device, `costs of [${count}, ${n}, ${m}]`);
      return kernels.solve(inputs, settings);
    },

    divergence(inputs, settings) {
      const [count, n, dimensions] = inputs.x.shape;
      const larger = Math.max(n, inputs.y.shape[1]!);
      const together = problemsThatFit(device, larger, larger, dimensions);
      if (together === 0) refuse(device, `a cloud of ${larger} points in ${dimensions} dimensions`);
      if (together >= count) return kernels.divergence(inputs, settings);
      const solveFrom = (start: number): Part => {
        const part = (tensor: tf.Tensor): tf.Tensor =>
          tf.slice(tensor, start, Math.min(together, count - start));
        const clouds = {
          x: part(inputs.x),
          y: part(inputs.y),
          weights: part(inputs.weights),
          targetWeights: part(inputs.targetWeights),
        };
        const { gradients, ...rest } = kernels.divergence(clouds, settings);
        return { ...rest, ...gradients };
      };
      const length = Math.ceil(count / together);
      return joinBatches(Array.from({ length }, (_, k) => tf.tidy(() => solveFrom(k * together))));
    },
  };
}
