import * as tf from '@tensorflow/tfjs';
import { anchorBarycenter, spaces } from 'tfjs-ot';
import { anchorEnergy } from 'tfjs-ot/sweep';
import '../../support/backends';

beforeAll(() => tf.setBackend('cpu'));

const ring = (radius) =>
  spaces.fromPoints(
    Array.from({ length: 8 }, (_, k) =>
      [Math.cos, Math.sin].map((f) => radius * f((k * Math.PI) / 4)),
    ),
  );

const rings = [ring(1), ring(5)];

test('under anchor Wasserstein, two rings average to the ring between them', async () => {
  const options = { distance: 'aw', p: 2, weights: [3, 1], epsilon: 0.5 };
  const { cost, points } = await anchorBarycenter(rings, options);
  const sorted = (matrix) => matrix.flat().sort((a, b) => a - b);
  expect(points.shape).toEqual([8, 2]);
  expect(sorted(cost.arraySync())).toBeAllClose(sorted(ring(2).cost), 0.05);
});

test('under anchor energy, the loss falls to that of the ring between them', async () => {
  const { loss } = await anchorBarycenter(rings, { p: 2, weights: [3, 1] });
  const [near, far] = rings.map((space) => anchorEnergy(ring(2), space, { p: 2 }));
  expect(loss).toBeAllClose(0.75 * near + 0.25 * far, 0, 5e-3);
});

test('it reports its loss and its progress, repeats from a seed, and leaks nothing', async () => {
  const cost = tf.tensor(ring(1).cost);
  jest.spyOn(cost, 'dataSync').mockImplementation(() => {
    throw new Error('As on WebGPU in Node');
  });
  const before = tf.memory().numTensors;
  const onProgress = jest.fn();
  const options = { size: 5, dimensions: 3, iterations: 20, seed: 4, onProgress };
  const [first, second] = [
    await anchorBarycenter([cost], options),
    await anchorBarycenter([{ cost }], options),
  ];
  expect(first.points.arraySync()).toEqual(second.points.arraySync());
  expect(first.loss).toBeAllClose(anchorEnergy(spaces.fromPoints(first.points), ring(1)), 1e-6);
  expect(onProgress).toHaveBeenLastCalledWith(20, 20);
  tf.dispose([first, second]);
  expect(tf.memory().numTensors).toBe(before);
});

test.each([
  [[], {}, /spaces is empty/],
  [[ring(1)], { distance: 'gw' }, /distance must be 'ae' or 'aw'/],
  [[ring(1)], { weights: [1, 2] }, /weights must have the shape \[1\]/],
  [[ring(1)], { signal: AbortSignal.abort(new Error('stopped')) }, /stopped/],
])('bad input %# is refused', async (given, options, message) => {
  await expect(anchorBarycenter(given, options)).rejects.toThrow(message);
});

test.each(['ae', 'aw'])(
  'under %s, the barycenter of one flat shape is that shape',
  async (distance) => {
    const hook = spaces.fromPoints(
      Array.from({ length: 20 }, (_, k) => [Math.min(k, 12), Math.max(k - 12, 0), 7]),
    );
    const { cost } = await anchorBarycenter([hook], { distance });
    expect(cost).toBeAllClose(hook.cost, 0.3);
  },
);

test('spaces with no extent average to a point', async () => {
  const { points } = await anchorBarycenter(
    [
      [[0]],
      [
        [0, 0],
        [0, 0],
      ],
    ],
    { size: 3, iterations: 3 },
  );
  expect(points).toBeAllClose(tf.zeros([3, 2]), 0);
});
