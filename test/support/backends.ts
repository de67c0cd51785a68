import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';

// Silences the cpu backend's banner.
tf.env().set('IS_TEST', true);

/** Declares the same tests once for each named backend. */
export function describeOnBackends(title, declareTests, backends = ['cpu', 'wasm']) {
  describe.each(backends)(`${title} on %s`, (backend) => {
    beforeAll(async () => {
      // IS_TEST also checks kernels for leaks, and on wasm takes any saved tensor for one.
      tf.env().set('IS_TEST', backend !== 'wasm');
      expect(await tf.setBackend(backend)).toBe(true);
    });
    declareTests(backend);
  });
}

export function expectNoLeak(run) {
  const before = tf.memory().numTensors;
  tf.dispose(run());
  expect(tf.memory().numTensors).toBe(before);
}
