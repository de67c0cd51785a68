import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { describeOnBackends, expectNoLeak } from '../../support/backends';

const x = [
  [1, 2, 3],
  [4, 5, 6],
];
const normalize = ot.softQuantileNormalize;

const mistakes = [
  [() => normalize([x[0], [4, NaN, 6]], [0, 1]), 'softQuantileNormalize: x[1, 1] is NaN'],
  [() => tf.tidy(() => ot.softSort(tf.tensor([1, -Infinity]))), 'softSort: x[1] is -Infinity'],
  [() => ot.softSort([1, 1e60]), 'x[1] is 1e+60, but it must fit in float32'],
  [() => ot.softSort([[1, 2], [3]]), 'x[1] must be an array of 2 entries, not an array of 1'],
  [() => ot.softSort([1, '2']), "x[1] must be a number, not '2'"],
  [() => ot.softSort(null), 'x must be a tensor or an array of numbers, not null'],
  [() => ot.softSort([]), 'x is empty'],
  [() => ot.softSort(3), 'x is a scalar'],
  [() => normalize(x, [0, 2, 1]), 'quantiles[2] is 1, but one before it is 2'],
  [() => normalize(x, x.toReversed(), { axis: 0 }), 'quantiles[1, 0] is 1, but one before'],
  [() => normalize(x, [[0], [1], [2]]), 'quantiles has shape [3, 1], but x of shape [2, 3]'],
  [() => normalize(x, [0, 1], { targetWeights: [1, 1, 1] }), 'targetWeights has shape [3]'],
  [() => normalize(x, [0, 1], { targetWeights: [1, -0.5] }), 'targetWeights[1] is -0.5'],
  [() => ot.softRank(x, { weights: [1, 1] }), 'needs [3] or [2, 3]'],
  [() => ot.softRank(x, { weights: [x[0], [0, 0, 0]] }), 'weights[1, 0] is 0, but so is every'],
  [() => ot.softRank(x, { epsilom: 1 }), "unknown option 'epsilom'. Did you mean 'epsilon'?"],
  [() => ot.softRank(x, 0.1), 'options must be a plain object, not 0.1'],
  [() => ot.softRank(x, { epsilon: -1 }), 'epsilon must be a finite number ≥ 0, not -1'],
  [() => ot.softRank(x, { axis: 2 }), 'axis must be an integer ≥ -2 and ≤ 1, not 2'],
  [() => ot.softRank(x, { squash: 'tanh' }), "squash must be 'logistic' or 'none', not 'tanh'"],
  [() => ot.softRank(x, { squash: (v) => v.sum() }), 'squash must keep the shape [2, 3]'],
  [() => ot.softRank(x, { squash: (v) => v.sub(2).log() }), 'squash(x)[0, 0] is NaN'],
  [() => ot.softRank(x, { descending: 1 }), 'descending must be true or false, not 1'],
  [() => ot.softRank(x, { axis: [1, -1] }), 'axis is [1, -1], but must name each of its axes once'],
  [() => ot.softSort(x, { axis: [0, 1] }), 'axis must be an integer, not an array'],
  [() => ot.softSortBy(x, x, { k: 2, numTargets: 2 }), 'takes neither numTargets'],
  [() => ot.softTopK(x, 4), 'k must be an integer ≥ 1 and ≤ 3, not 4'],
  [() => ot.softQuantize(x, 0), 'numLevels must be an integer ≥ 1, not 0'],
  [() => ot.softQuantile(x, [0.5, 50]), 'levels[1] is 50, but it must be in [0, 1]'],
  [() => ot.softSortBy([1, 2], x), 'values has shape [2], but must begin with the shape of keys'],
  [
    () => ot.softSort(new Float32Array(8), { numTargets: 2 ** 24 + 1 }),
    'past the limit of 16777216',
  ],
  [() => ot.softSort(x, { numTargets: 1e12, epsilon: 0 }), 'past the limit'],
  [() => ot.softTransport(new Float32Array(2e4), { epsilon: 0 }), 'the plans would hold'],
];

describeOnBackends('mistakes on the line', () => {
  test.each(mistakes.map(([call, message]) => [message, call]))('%s', (message, call) => {
    expectNoLeak(() => expect(call).toThrow(message));
  });
});

test('a solve that stops short shows it, and warns once', () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const values = Array.from({ length: 50 }, (_, i) => Math.exp(3 * Math.sin(i)));
  const errorAfter = (maxIterations) =>
    ot.softTransport(values, { maxIterations }).marginalError.arraySync();
  expect(errorAfter(50)).toBeLessThan(1e-5);
  expect(warn).not.toHaveBeenCalled();
  expect(errorAfter(1)).toBeGreaterThan(1e-3);
  errorAfter(1);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('softTransport: the solver stopped')]]);
  warn.mockRestore();
});
