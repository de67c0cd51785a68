import { openBundle } from '../support/bundle.js';
import { describeWithChromium, launchChromium } from '../support/chromium.js';
import { expectClose } from './suite.js';

const expectAsOnHost = ({ got, expected }) =>
  expected.forEach((values, k) => expectClose(got[k], values));

describeWithChromium('the fused dense kernels', () => {
  let browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());

  describe.each([
    ['webgl', 800],
    ['webgpu', 300],
  ])('on %s', (backend, maxLaunches) => {
    let page;
    const call = (name, ...args) => page.evaluate(`bundle.${name}(...${JSON.stringify(args)})`);
    beforeAll(async () => {
      page = await openBundle(browser, new URL('dense-probes.ts', import.meta.url));
      await call('start', backend);
    });
    afterAll(() => page?.close());

    // First, since an op warns only once.
    test('a solve warns if it ends short, and not at the floor of float32', async () => {
      expect(await call('warnings', 12)).toEqual({ messages: [], leaked: 0 });
      const { messages, leaked } = await call('warnings', 1);
      expect(messages.map((message) => message.split(':')[0])).toEqual(['sinkhorn', 'softSort']);
      expect(leaked).toBe(0);
    });

    test('256 × 256 takes few launches', async () => {
      const problem = { kind: 'plane', shape: [1, 256, 256] };
      const { withGradient } = await call('launches', problem, 'value', { epsilon: 1 });
      expect(withGradient).toBeLessThanOrEqual(maxLaunches);
    });

    test('stops at the tolerance, however many iterations are allowed', async () => {
      const problem = { kind: 'line', shape: [2, 30, 20] };
      const options = { epsilon: 0.01, tolerance: 0.01 };
      const few = await call('marginalErrors', problem, { ...options, maxIterations: 3 });
      const many = await call('marginalErrors', problem, { ...options, maxIterations: 1e6 });
      expect(many).toEqual(few);
      expect(Math.min(...few.actual)).toBeGreaterThan(1e-4);
      expect(few.reported).toBeAllClose(few.actual, 1e-5);
    });

    test.each([
      ['plane', 'counts', 4e-3],
      ['negative', 'spread', 1e-3],
      ['ties', 'vanishing', 1e-3],
    ])('converges on %s costs with %s weights at ε = %f', async (kind, weightKind, epsilon) => {
      const problem = { kind, weightKind, shape: [2, 30, 20] };
      const { actual } = await call('marginalErrors', problem, { epsilon });
      expect(Math.max(...actual)).toBeLessThan(1e-4);
    });

    test('a long side, summed in parts, gives the value and gradients of the host', async () => {
      const problem = { kind: 'plane', weightKind: 'uneven', shape: [2, 1100, 3] };
      const options = { epsilon: 0.5, maxIterations: 3 };
      expectAsOnHost(await call('differentiate', problem, 'value', options));
    });

    test('a batch of divergences that does not fit at once is split', async () => {
      expectAsOnHost(await call('divergences', 2, 400, { epsilon: 0.05 }));
    });

    test('a cost that does not fit is found in the shaders', async () => {
      const options = { epsilon: 0.05, metric: 'euclidean' };
      expectAsOnHost(await call('divergences', 1, 200, options));
    });

    test('forbidden pairs, a shared cost and a warm start give the plans of the host', async () => {
      expectAsOnHost(await call('withForbiddenPairs'));
    });

    test.each(['NaN', '-Infinity'])(
      'a cost of %s gives NaN in its own problem only',
      async (bad) => {
        const [value, marginalError, plan] = await call('withBadEntry', bad);
        expect([value[0], marginalError[0], ...plan.slice(0, 4)]).toEqual(Array(6).fill(NaN));
        expect(plan.slice(4)).toBeAllClose([0.5, 0, 0, 0.5], 1e-5);
      },
    );
  });
});
