import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { isFlattened } from '../../../src/checks/flattening';
import { normalRandom, seededRandom } from '../../../src/numeric/random';
import '../../support/backends';

const random = seededRandom(1);
const normal = normalRandom(random);
const draw = (length, value) => Float32Array.from({ length }, (_, i) => value(i));

test('an outlier that flattens a slice is warned of once, unless it is masked or the result exact', async () => {
  await tf.setBackend('cpu');
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const x = [0.3, -1.2, 2, 0.7, -1e9];
  ot.softTopK(x, 2, { mask: [1, 1, 1, 1, 0] });
  ot.softTopK(x, 2, { weights: [1, 1, 1, 1, 0] });
  ot.softTopK(x, 2, { epsilon: 0 });
  expect(warn).not.toHaveBeenCalled();
  ot.softTopK([[1, 2, 3, 4, 5], x], 2);
  ot.softTopK(x, 2);
  expect(warn.mock.calls).toEqual([
    [expect.stringMatching(/^softTopK: an outlier .* slice 1 of x.* mask/)],
  ]);
  warn.mockRestore();
});

test.each([
  ['one huge value', draw(1e5, (i) => (i === 777 ? 1e9 : normal()))],
  ['outliers on both sides', Float32Array.of(1e9, 1, 2, 3, 5, -1e9)],
  ['several outliers', draw(200, (i) => (i % 40 === 0 ? 1e6 * (i + 1) : normal()))],
  ['mostly padding', draw(1000, (i) => (i < 3 ? i : -1e9))],
  ['half padding', draw(8, (i) => (i % 2 ? normal() : -1e4))],
  ['two scores and their padding', Float32Array.of(0.2, 0.5, -1e9, -1e9)],
])('%s flattens a slice', (_, x) => expect(isFlattened(x, undefined, 0.002)).toBe(true));

test.each([
  ['Gaussian values', normal],
  ['log-normal values', () => Math.exp(normal())],
  ['rectified values', () => Math.max(0, normal())],
  ['sparse counts', () => (random() < 0.9 ? 0 : Math.ceil(50 * random()))],
  ['a ramp', (i) => i],
  ['ties split by rounding', (i) => (i === 0 ? 9 : 0.3 + 3e-8 * (i % 3))],
])('%s do not', (_, value) => {
  for (const n of [2, 3, 4, 8, 16, 100, 5000]) {
    const slices = Array.from({ length: Math.ceil(4000 / n) }, () => draw(n, value));
    expect(slices.filter((x) => isFlattened(x, undefined, 0.002))).toEqual([]);
  }
});
