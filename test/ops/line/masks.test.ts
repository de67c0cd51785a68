import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { normalRandom, seededRandom } from '../../../src/numeric/random';
import { describeOnBackends, expectNoLeak } from '../../support/backends';

const N = 7;
const KEPT = [[0, 1, 2, 3, 4, 5, 6], [1, 2, 4, 6], [], [3], [0, 5]];
const JUNK = [NaN, Infinity, -Infinity, -1e9, 0];
const normal = normalRandom(seededRandom(1));
const padded = (draw) =>
  KEPT.map((kept, s) =>
    Array.from({ length: N }, (_, i) => (kept.includes(i) ? draw() : JUNK[(s + i) % JUNK.length])),
  );
const mask = KEPT.map((kept) => Array.from({ length: N }, (_, i) => kept.includes(i)));
const inputs = [padded(normal), padded(() => 1.5 + Math.tanh(normal())), padded(normal)];
const topCount = (x) => Math.min(3, x.shape.at(-1));

/** Each takes x, options and a second input shaped like x, and says what its first axis follows. */
const operators = {
  softSort: ['targets', (x, options) => ot.softSort(x, options)],
  'softSort, descending': [
    'targets',
    (x, options) => ot.softSort(x, { ...options, descending: true }),
  ],
  'softSort into bins': ['targets', (x, options) => ot.softSort(x, { ...options, numTargets: 3 })],
  softRank: ['sources', (x, options) => ot.softRank(x, options)],
  'softRank, descending': [
    'sources',
    (x, options) => ot.softRank(x, { ...options, descending: true }),
  ],
  'softRank into bins': ['sources', (x, options) => ot.softRank(x, { ...options, numTargets: 3 })],
  'softRank onto weights': [
    'sources',
    (x, options) => ot.softRank(x, { ...options, targetWeights: [1, 4, 2] }),
  ],
  softTopK: ['targets', (x, options) => ot.softTopK(x, topCount(x), options)],
  softTopKMask: ['sources', (x, options) => ot.softTopKMask(x, topCount(x), options)],
  softQuantile: ['targets', (x, options) => ot.softQuantile(x, [0.8, 0, 0.45], options)],
  softQuantize: ['sources', (x, options) => ot.softQuantize(x, 3, options)],
  softQuantileNormalize: [
    'sources',
    (x, options) => ot.softQuantileNormalize(x, [0, 1, 5], options),
  ],
  softSortBy: ['targets', (x, options, other) => ot.softSortBy(other, x, options)],
  'softSortBy of the top vectors': [
    'targets',
    (x, options, other) =>
      ot.softSortBy(tf.stack([other, other.neg()], -1), x, { ...options, k: topCount(x) }),
  ],
  softTransport: ['sources', (x, options) => ot.softTransport(x, options).plan],
  'a squash function': [
    'sources',
    (x, options) => {
      const squash = (v, kept = tf.onesLike(v)) =>
        tf.sigmoid(v.sub(v.sum(1, true).div(kept.sum(1, true).maximum(1))));
      return ot.softRank(x, { ...options, squash });
    },
  ],
};

/** The output, and the gradients of a loss whose cotangent depends only on an entry's own place. */
function differentiate(operator, arrays, options, isWeighted, placeOf) {
  let output;
  const gradients = tf.grads((x, weights, other) => {
    output = tf.keep(operator(x, { ...options, weights: isWeighted ? weights : undefined }, other));
    const cotangent = tf.buffer(output.shape);
    cotangent.values.forEach((_, at) => {
      const [s, i, j = 0] = placeOf(cotangent.indexToLoc(at));
      cotangent.values[at] = Math.sin(s + 2 * i + 5 * j);
    });
    // Adding nothing keeps an unused input on the tape.
    const nothing = tf.customGrad(() => ({
      value: tf.scalar(0),
      gradFunc: () => [weights, other].map(tf.zerosLike),
    }));
    return output.mul(cotangent.toTensor()).sum().add(nothing(weights, other));
  })(arrays.map((array) => tf.tensor(array)));
  return {
    output: output.arraySync(),
    gradients: gradients.map((gradient) => gradient.arraySync()),
  };
}

/** Zeros shaped like `like`, with the rows of `values` at `places`. */
function spread(values, places, like) {
  if (!Array.isArray(like)) return values ?? 0;
  return like.map((row, i) => spread(values?.[places ? places.indexOf(i) : i], undefined, row));
}

describe.each(['host', 'portable'])('masks on %s kernels', (kernels) => {
  beforeAll(() => tf.setBackend('cpu'));
  afterEach(() => ot.setKernels('auto'));
  const cases =
    kernels === 'host'
      ? [
          [0, false],
          [0, true],
          [0.05, false],
          [0.05, true],
          [1e-3, false],
        ]
      : [
          [0, false],
          [0.05, true],
        ];

  describe.each(cases)('at epsilon %p, weighted: %p', (epsilon, isWeighted) => {
    test.each(Object.entries(operators))(
      '%s treats each slice as if alone',
      (_, [side, operator]) => {
        const options = { epsilon, tolerance: 1e-7 };
        ot.setKernels(kernels);
        const batch = differentiate(
          operator,
          inputs,
          { ...options, mask },
          isWeighted,
          (place) => place,
        );
        ot.setKernels('host');
        KEPT.forEach((kept, s) => {
          const own = inputs.map((rows) => kept.map((i) => rows[s][i]));
          const placeOf = ([i, j]) => [s, side === 'sources' ? kept[i] : i, j];
          const alone =
            kept.length > 0
              ? differentiate(operator, own, options, isWeighted, placeOf)
              : undefined;
          const places = side === 'sources' ? kept : undefined;
          const tolerance = kernels === 'host' ? 1e-4 : 1e-3;
          expect(batch.output[s]).toBeAllClose(
            spread(alone?.output, places, batch.output[s]),
            tolerance,
          );
          batch.gradients.forEach((rows, k) => {
            expect(rows[s]).toBeAllClose(
              spread(alone?.gradients[k], kept, rows[s]),
              tolerance,
              tolerance,
            );
          });
        });
      },
    );
  });
});

describeOnBackends('padding', () => {
  const x = [1, 2, 3, 0, 0, 0];
  const weights = [1, 1, 1, 0, 0, 0];

  test('values of no weight do not count in ranks or the top k', () => {
    const options = { weights, epsilon: 0 };
    expect(ot.softTopK(x, 2, options)).toBeAllClose([3, 2], 0);
    expect(ot.softTopK(x, 4, options)).toBeAllClose([3, 2, 1, 0], 0);
    expect(ot.softTopKMask(x, 2, options)).toBeAllClose([0, 1, 1, 0, 0, 0], 0);
    expect(ot.softRank(x, options).slice(0, 3)).toBeAllClose([1, 2, 3], 0);
    expect(ot.softSort(x, options)).toBeAllClose([1, 1, 2, 2, 3, 3], 0);
    for (const descending of [false, true]) {
      const alone = ot.softRank([1, 2, 3], { descending });
      expect(ot.softRank(x, { weights, descending }).slice(0, 3)).toBeAllClose(alone);
    }
    expect(ot.softTopK(x, 2, { weights })).toBeAllClose(ot.softTopK([1, 2, 3], 2));
  });

  test('a mask may be a comparison on the values, one vector, or repeated along a side', () => {
    const rows = tf.tensor([x, x.map((value) => -value)]);
    const [expected, ...others] = [
      () => [weights, weights],
      (v) => v.notEqual(0),
      () => weights,
      () => [weights],
    ].map((maskOf) =>
      tf.valueAndGrad((v) =>
        ot
          .softSort(v, { mask: maskOf(v), descending: true })
          .square()
          .sum(),
      )(rows),
    );
    for (const other of others)
      expect(Object.values(other)).toBeAllClose(Object.values(expected), 0);
    expect(ot.softRank(rows, { mask: [[false], [true]] }).arraySync()[0]).toEqual(Array(6).fill(0));
    expect(ot.softTopK([2, 1e60], 2, { mask: [true, false] }).arraySync()).toEqual([2, 0]);
  });

  test.each([
    ['x[1] is -Infinity, but it must be finite. To leave it out, use mask', [1, -Infinity], {}],
    [
      'x[1, 0] is NaN',
      [
        [1, NaN],
        [NaN, 2],
      ],
      { mask: [true, false] },
    ],
    ['mask[1] is 0.5, but it must be true or false', [1, 2], { mask: [1, 0.5] }],
    ['mask has shape [3], but x of shape [2] along axis 0 needs [2]', [1, 2], { mask: [1, 1, 1] }],
    [
      'weights of slice[1] are all zero where it is not masked',
      [
        [1, 2],
        [3, 4],
      ],
      {
        mask: [
          [1, 1],
          [0, 1],
        ],
        weights: [1, 0],
      },
    ],
  ])('refuses: %s', (message, values, options) => {
    expectNoLeak(() => expect(() => ot.softSort(values, options)).toThrow(message));
  });

  test('leaks nothing', () => {
    const [values, other] = [tf.tensor(inputs[0]), tf.tensor(inputs[1])];
    for (const [, operator] of Object.values(operators)) {
      expectNoLeak(() => tf.grad((v) => operator(v, { mask, weights: other }, other))(values));
    }
  });
});
