// What webgl.test.ts asks of the shaders, beyond the conformance cases. Runs in the browser.
import * as tf from '@tensorflow/tfjs';
import { setKernels, softQuantileNormalize, softSort, softTransport } from 'tfjs-ot';
import { unrolledQuantileNormalize } from '../support/unrolled.js';
import { webglCost } from '../support/webgl-cost.js';

/** One forward and backward pass, with what it cost. */
export function normalize({ shape: [rows, n, m], kernels = 'auto', unrolledSteps }) {
  const unrolled = (x, quantiles) =>
    unrolledQuantileNormalize(x, quantiles, tf.ones([1, n]), tf.ones([1, m]), 0.01, unrolledSteps);
  setKernels(kernels);
  try {
    return tf.tidy(() => {
      const [x, upstream] = [1, 2].map((seed) => tf.randomNormal([rows, n], 0, 1, 'float32', seed));
      const quantiles = tf.tensor([Array.from({ length: m }, (_, j) => j * j)]);
      const pass = tf.valueAndGrads(unrolledSteps ? unrolled : softQuantileNormalize);
      const { result, ...cost } = webglCost(() => pass([x, quantiles], upstream));
      const results = [result.value, ...result.grads].map((tensor) =>
        Array.from(tensor.dataSync()),
      );
      return { ...cost, results };
    });
  } finally {
    setKernels('auto');
  }
}

export function sortWithoutFloat32() {
  tf.env().set('WEBGL_RENDER_FLOAT32_ENABLED', false);
  try {
    return softSort([3, 1, 2]).arraySync();
  } finally {
    tf.env().set('WEBGL_RENDER_FLOAT32_ENABLED', true);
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
