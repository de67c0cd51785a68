// What webgl.test.ts asks of the shaders, beyond the conformance cases. Runs in the browser.
import * as tf from '@tensorflow/tfjs';
import { setKernels, softQuantileNormalize, softSort, softTransport } from 'tfjs-ot';
import { countCalls } from './measure.js';

/** Calls `run` with some flags changed. */
function withFlags(flags, run) {
  const before = Object.keys(flags).map((name) => [name, tf.env().get(name)]);
  try {
    Object.entries(flags).forEach(([name, value]) => tf.env().set(name, value));
    return tf.tidy(run);
  } finally {
    before.forEach(([name, value]) => tf.env().set(name, value));
  }
}

/** One forward and backward pass by `kernels`, with what it cost. */
export function normalize({ shape: [rows, n, m], kernels = 'auto', flags = {} }) {
  const draw = (shape, seed) =>
    tf.tensor(tf.randomNormal(shape, 0, 1, 'float32', seed).dataSync(), shape);
  const backend = tf.backend();
  setKernels(kernels);
  try {
    return withFlags(flags, () => {
      const [x, upstream] = [draw([rows, n], 1), draw([rows, n], 2)];
      const quantiles = tf.tensor(Array.from({ length: m }, (_, j) => j * j));
      const [launches, bytesBefore] = [
        countCalls(backend.gpgpu, 'executeProgram'),
        tf.memory().numBytes,
      ];
      let bytes = 0;
      const launch = backend.runWebGLProgram;
      backend.runWebGLProgram = (...args) => {
        bytes = Math.max(bytes, tf.memory().numBytes - bytesBefore);
        return launch.apply(backend, args);
      };
      const { value, grads } = tf.valueAndGrads(softQuantileNormalize)([x, quantiles], upstream);
      backend.runWebGLProgram = launch;
      const cost = { launches: launches(), bytes };
      return { ...cost, results: [value, ...grads].map((tensor) => Array.from(tensor.dataSync())) };
    });
  } finally {
    setKernels('auto');
  }
}

export function refusal(flags) {
  try {
    withFlags(flags, () => softSort([3, 1, 2]).dataSync());
  } catch (error) {
    return error.message;
  }
}

/** The reported marginal error and the true one, for rows that may hold anything. */
export function marginalErrors(rows, options) {
  return tf.tidy(() => {
    const { plan, marginalError } = softTransport(
      tf.tensor(rows.map((row) => row.map(Number))),
      options,
    );
    const m = plan.shape[2];
    const actual = plan
      .arraySync()
      .map((matrix) =>
        matrix[0].reduce(
          (sum, _, j) => sum + Math.abs(matrix.reduce((c, row) => c + row[j], -1 / m)),
          0,
        ),
      );
    return { reported: marginalError.arraySync(), actual };
  });
}
