import * as withSimd from 'tfjs-ot/sweep';
import { randomSpace } from './naive';

let withoutSimd;
beforeAll(async () => {
  jest.resetModules();
  jest.doMock('../../src/numeric/wasm/heap', () => ({ borrowSimdHeap() {}, createSimdHeap() {} }));
  withoutSimd = await import('tfjs-ot/sweep');
});

test.each([
  [1, 1],
  [2, 5],
  [33, 33],
  [131, 70],
  [17, 260],
])('the TypeScript kernels match the SIMD ones at sizes %d and %d', (n, m) => {
  const [x, y] = [randomSpace(1, n, { ties: true }), randomSpace(2, m)];
  const run = ({ anchorEnergy, anchorEnergyPlan, anchorWasserstein }) => [
    anchorEnergy(x, y),
    anchorEnergy(x, y, { robust: true }),
    [1, 3].map((p) => anchorEnergy(x, randomSpace(2, m, { weighted: true }), { p })),
    anchorEnergyPlan(x, y),
    [1, 2].map((p) => anchorWasserstein(x, y, { p, tolerance: 1e-12 }).transportCost),
  ];
  expect(run(withoutSimd)).toBeAllClose(run(withSimd), 1e-10);
});
