import { describeWithChromium } from '../support/chromium.js';
import { usePage } from './browser.js';
import { declareConformance, expectClose } from './suite.js';
import { declareTraining } from './training.js';

describeWithChromium('webgl', () => {
  const call = usePage('webgl');
  const run = (request) => call('measure', request);
  declareConformance({ backend: 'webgl', kernels: 'webgl', onDevice: true, run });

  test('launches as many shaders for any long slices and any batch, and never holds a plan', async () => {
    const small = await call('webgl.normalize', { shape: [2, 600, 6] });
    const large = await call('webgl.normalize', { shape: [40, 3000, 6] });
    expect(large.launches).toBe(small.launches);
    expect(large.launches).toBeLessThan(130);
    const manyTargets = await call('webgl.normalize', { shape: [4, 500, 200] });
    expect(manyTargets.bytes).toBeLessThan((4 * 500 * 200 * 4) / 2);
  });

  test('takes under a tenth of the launches and memory of 50 unrolled Sinkhorn iterations', async () => {
    const shape = [8, 256, 8];
    const shaders = await call('webgl.normalize', { shape });
    const unrolled = await call('webgl.normalize', { shape, unrolledSteps: 50 });
    expect(shaders.launches).toBeLessThan(unrolled.launches / 10);
    expect(shaders.bytes).toBeLessThan(unrolled.bytes / 10);
  });

  test('handles rows longer than a texture, as the host kernels do on the same backend', async () => {
    const shape = [2, 20_001, 6];
    const [got, expected] = [
      await call('webgl.normalize', { shape }),
      await call('webgl.normalize', { shape, kernels: 'host' }),
    ];
    expected.results.forEach((values, k) => expectClose(got.results[k], values));
  });

  test('refuses a device without float32 textures', async () => {
    await expect(call('webgl.sortWithoutFloat32')).rejects.toThrow(
      /only 16-bit textures.*setBackend\('wasm'\)/,
    );
  });

  test('reports its true marginal error, and NaN for a row that is not finite', async () => {
    const row = Array.from({ length: 21 }, (_, i) => Math.exp(3 * Math.sin(i * i)));
    const rows = [row, row.with(4, 'NaN'), row.with(0, 'Infinity')];
    const options = { numTargets: 6, epsilon: 0.002, maxIterations: 1 };
    const { reported, actual } = await call('webgl.marginalErrors', rows, options);
    expect(actual[0]).toBeGreaterThan(1e-4);
    expect(reported[0]).toBeCloseTo(actual[0], 5);
    expect([...reported.slice(1), ...actual.slice(1)]).toEqual([NaN, NaN, NaN, NaN]);
  });

  declareTraining(call, { qmfStep: 150, batchNormalization: 300 });

  test('does not blame the learning rate for 16-bit textures', async () => {
    expect(await call('training.fitWithoutFloat32')).toMatch(/only 16-bit textures/);
  });
});

describeWithChromium('webgl that loses its context', () => {
  const call = usePage('webgl');

  test('ends a fit with an error', async () => {
    expect(await call('training.fitAndLoseContext')).toMatch(/WebGL has lost its context/);
  });
});
