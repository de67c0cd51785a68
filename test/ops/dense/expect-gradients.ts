import * as tf from '@tensorflow/tfjs';
import { expectNoLeak } from '../../support/backends.js';
import { finiteDifferences } from '../../support/finite-differences.js';

export function expectGradients(loss, points, step, tolerance) {
  const tensors = points.map((point) => tf.tensor(point));
  tf.grads(loss)(tensors).forEach((gradient, k) => {
    const moved = (values) =>
      loss(...tensors.with(k, tf.tensor(values, tensors[k].shape))).dataSync()[0];
    expect(gradient).toBeAllClose(finiteDifferences(moved, tensors[k].dataSync(), step), tolerance);
  });
  expectNoLeak(() => tf.grads(loss)(tensors));
  expectNoLeak(() => tf.tidy(() => loss(...tensors)));
}
