import { LINE_CASES, measureLineCases } from './webgpu-line-cases.js';

/** The largest error, as a share of the spread of all the expected values. */
function relativeError(values, expected) {
  expect(values).toHaveLength(expected.length);
  const spread =
    expected.reduce((a, b) => Math.max(a, b)) - expected.reduce((a, b) => Math.min(a, b));
  const error = expected.reduce(
    (worst, value, k) => Math.max(worst, Math.abs((values[k] ?? NaN) - value)),
    0,
  );
  return error / (spread || 1);
}

/** Declares the tests of the line's shaders. `probe` calls a function of ./webgpu-probes.ts. */
export function declareLineShaders(probe) {
  describe('against the host', () => {
    let found, host;
    beforeAll(async () => {
      found = JSON.parse(await probe('lineCases'));
      host = await measureLineCases({ tolerance: 1e-10, maxIterations: 1000 });
    }, 300_000);

    test.each(Object.keys(LINE_CASES))('%s, and its gradients', (name) => {
      host[name].forEach((expected, k) =>
        expect(relativeError(found[name][k], expected)).toBeLessThan(1e-3),
      );
    });
  });

  test('softRank and exact softQuantile take few launches, with their gradients', async () => {
    const { softRank, softQuantile } = await probe('countLaunches');
    for (const launches of [softRank, softQuantile]) {
      expect(launches).toBeGreaterThan(0);
      expect(launches).toBeLessThanOrEqual(20);
    }
  });

  test('a new shape compiles nothing', async () => expect(await probe('countNewShaders')).toBe(0));

  test('maxIterations is a cap, and the solve stops at the tolerance', async () => {
    const [capped, usual, generous] = (await probe('errorsUnderCaps')).flat();
    expect(capped).toBeGreaterThan(1e-4);
    expect(usual).toBeLessThanOrEqual(1e-5);
    expect(generous).toBe(usual);
  });

  test('NaN spoils its own slice only', async () =>
    expect(await probe('rowsWithNaN')).toEqual(Array(4).fill([3, 0])));

  test('an exact sort of many slices is exact', async () =>
    expect(await probe('countMissorted', 50_000)).toBe(0));

  test('a shader reads floats that were cast from integers', async () =>
    expect(await probe('copyOfCast')).toEqual([[1, -2, 3]]));

  test('a batch is split to fit a small device', async () => {
    const bytes = 4096;
    const { whole, found, largest } = await probe('splitBatches', bytes);
    expect(largest).toBeLessThanOrEqual(bytes);
    whole.forEach((expected, k) =>
      expect(relativeError(found[k].flat(2), expected.flat(2))).toBeLessThan(1e-5),
    );
  });

  test('what cannot fit is refused', async () => {
    expect(await probe('refusals')).toEqual({
      messages: [
        expect.stringMatching(/a slice of 5000000 values .* this WebGPU device allows 33554432/),
        expect.stringMatching(/10000 values × 10000 targets is past the limit .* logistic squash/),
        expect.stringMatching(/a batch of 160 × 512 values .* this WebGPU device allows 33554432/),
      ],
      leaked: 0,
    });
  });
}
