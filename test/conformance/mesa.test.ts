// WebGL under a second compiler, which ends long loops silently. It also draws faster than
// SwiftShader, so the large cases are here.
import { describeWithMesa } from '../support/chromium.js';
import { usePage } from './browser.js';
import { declareConformance } from './suite.js';

function expectAllUnder(gaps, bound) {
  expect(gaps).toBeAllClose(
    gaps.map(() => 0),
    bound,
  );
}

describeWithMesa('webgl under Mesa', () => {
  const call = usePage('webgl', 'mesa');
  const probe = (name, ...args) => call(`webglLine.${name}`, ...args);

  test('is drawn by llvmpipe', async () => expect(await probe('renderer')).toMatch(/llvmpipe/));

  describe('conformance', () => {
    const run = (request) => call('measure', request);
    declareConformance({ backend: 'webgl', kernels: 'webgl', onDevice: true, run });
  });

  test.each(['toSources', 'toTargets'])('the exact %s matches the host', async (readout) => {
    // One and two rounds of the sort, and one and two layers of block sums on each side.
    for (const [n, m] of [
      [1, 5],
      [7, 1],
      [70, 1100],
      [1100, 70],
    ]) {
      for (const kind of ['normal', 'counts']) {
        expectAllUnder(await probe('exactGaps', { n, m, kind, readout }), 1e-3);
      }
    }
  });

  test('the exact plan matches the host', async () => {
    expectAllUnder(await probe('exactGaps', { n: 7, m: 5, kind: 'counts', readout: 'plan' }), 1e-5);
  });

  test('an exact sort keeps every digit, and gives NaN for a row that is not finite', async () => {
    const row = [1e30, 0.1, -3e38, 0.1, 1e-20, 0.1].map(Math.fround);
    const [sorted, ...bad] = await probe('exactSort', [
      row,
      row.with(2, 'NaN'),
      row.with(0, 'Infinity'),
    ]);
    expect(sorted).toEqual(row.toSorted((left, right) => left - right));
    expect(bad.flat()).toEqual(Array(12).fill(NaN));
  });

  test.each([
    ['softRank', 'cauchy', 100_000],
    ['softSort', 'clusters', 100_000],
    ['softSort', 'cauchy', 5000],
    ['softRank', 'counts', 5000],
  ])('%s of %s values, %i long, matches the host', async (op, kind, n) => {
    expectAllUnder(await probe('longGaps', { op, kind, n }), 1e-3);
  });

  test('long slices of different lengths match the host', async () => {
    expectAllUnder(await probe('raggedGaps', [3000, 0, 300, 17]), 1e-3);
  });

  test('a long slice that its nodes hold badly says so', async () => {
    const { gap, reported } = await probe('roughTargets', 5000);
    expect(reported).toBeGreaterThan(Math.max(gap, 1e-3));
  });

  test('indexes past 2²³ and 2²⁴', async () => {
    expect(await probe('reverseByTake', [8200, 1024])).toBe(0);
    expect(await probe('readRowEnd', [1, 4100, 4096])).toEqual([0, 1, 2, 3]);
  });

  test('sums a gradient over more slices than a loop has turns', async () => {
    expect(await probe('sharedGradient', [100_000, 2])).toBe(200_000);
  });

  test.each([
    ['rank', [64, 512], 80],
    ['quantile', [32, 64], 20],
  ])('a %s pass of %j takes few launches', async (pass, shape, most) => {
    expect((await probe('cost', { pass, shape })).launches).toBeLessThanOrEqual(most);
  });

  test('a large maxIterations does not multiply the launches', async () => {
    const launchesWith = async (options) =>
      (await probe('cost', { pass: 'rank', shape: [2, 10], options })).launches;
    expect(await launchesWith({ maxIterations: 500 })).toBeLessThan(1.5 * (await launchesWith({})));
  });

  test.each(['rank', 'exactSort'])('a %s pass compiles nothing for a new shape', async (pass) => {
    await probe('cost', { pass, shape: [4, 30] });
    for (const shape of [
      [1, 1],
      [600, 3],
      [2, 1100],
    ]) {
      expect(await probe('cost', { pass, shape })).toMatchObject({ compiled: 0 });
    }
  });

  test('host kernels serve 16-bit textures when asked, and WebGL 1 by default', async () => {
    const onHost = { kernels: 'host', sorted: [1, 2, 3] };
    const sort = (...args) => probe('sortWithFlag', ...args);
    expect(await sort('WEBGL_RENDER_FLOAT32_ENABLED', false, 'host')).toEqual(onHost);
    expect(await sort('WEBGL_VERSION', 1, 'auto')).toEqual(onHost);
    await expect(sort('WEBGL_VERSION', 1, 'portable')).rejects.toThrow(/WebGL 1.*setKernels/);
  });
});
