import * as tf from '@tensorflow/tfjs';
import { HOST_OPS, MODELS, OPS } from './cases.js';
import { measure, reconstructSaved } from './measure.js';

// Silences the cpu backend's banner.
tf.env().set('IS_TEST', true);

let reference;

/** The host's results on the cpu backend. At this tolerance it solves in float64. */
async function loadReference() {
  await tf.setBackend('cpu');
  reference ??= await measure({ limits: { tolerance: 1e-10, maxIterations: 1000 } });
}

/** Within 1e-3 of the spread of the expected values, or of a lone value itself. */
export function expectClose(values, expected) {
  const [lowest, highest] = [Math.min(...expected), Math.max(...expected)];
  expect(values).toBeAllClose(expected, 1e-3 * (highest - lowest || Math.abs(highest) || 1e-2));
}

/**
 * Declares the conformance tests. `run` must call `measure` with its argument on `backend`, where
 * `kernels` are expected to run. `onDevice` says that a read would be a read-back.
 */
export function declareConformance({ backend, kernels, onDevice = false, run }) {
  let results;
  beforeAll(async () => {
    await loadReference();
    const saved = Object.fromEntries(
      Object.keys(MODELS).map((name) => [name, reference[name].saved]),
    );
    results = await run({ saved });
  }, 900_000);

  const resultsOf = (name) => {
    for (const { error } of [reference[name], results[name]]) if (error) throw new Error(error);
    expect(results[name].leaked).toBe(0);
    if (onDevice && !(name in HOST_OPS)) expect(results[name].readBacks).toBe(0);
    return [results[name], reference[name]];
  };

  test(`runs the ${kernels} kernels`, () => expect(results).toMatchObject({ backend, kernels }));

  test.each(Object.keys({ ...OPS, ...HOST_OPS }))('%s, and its gradients', (name) => {
    const [got, expected] = resultsOf(name);
    expectClose(got.values, expected.values);
    expected.gradients.forEach((gradient, k) => expectClose(got.gradients[k], gradient));
  });

  test.each(Object.keys(MODELS))(
    '%s trains as on the host, and is saved both ways',
    async (name) => {
      const [got, expected] = resultsOf(name);
      expect(got.losses).toBeAllClose(expected.losses, 0, 0.02);
      // A loss is flat near its minimum, so by itself it would let a wrong gradient pass.
      expect(got.reconstruction).toBeAllClose(expected.reconstruction, 0, 0.02);
      expectClose(got.loaded, expected.reconstruction);
      expectClose(await reconstructSaved(got.saved), got.reconstruction);
    },
  );
}
