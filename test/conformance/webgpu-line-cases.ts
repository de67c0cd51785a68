// What the compute shaders for the line must get right, beyond the cases that every backend has.
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';

const random = seededRandom(2);
export const normal = normalRandom(random);
export const table = (rows, columns, draw) =>
  Array.from({ length: rows }, () => Array.from({ length: columns }, (_, j) => draw(j)));

const heavyTailed = () => normal() / normal();
const clustered = () => (random() < 0.4 ? -1 : 1) + 0.02 * normal();
export const tied = () => Math.floor(Math.exp(normal()));
export const withZeros = (j) => (j % 4 === 1 ? 0 : 0.2 + random());
const ofEachKind = (n) => [heavyTailed, clustered, tied].flatMap((draw) => table(1, n, draw));

const N = 1500;
const mask = [N, 700, 0].map((count) => Array.from({ length: N }, (_, j) => j < count));
const padded = ofEachKind(N).map((row, s) => row.map((value, j) => (mask[s][j] ? value : NaN)));

/** As in ./cases.ts, each is a function and its inputs. */
export const LINE_CASES = {
  'the ranks of 100,000 values': [
    (limits, x) => ot.softRank(x, limits),
    table(1, 1e5, () => Math.exp(normal())),
  ],
  'long ranks': [(limits, x) => ot.softRank(x, limits), ofEachKind(N)],
  'a long padded sort': [(limits, x) => ot.softSort(x, { ...limits, mask }), padded],
  'a long sort by keys': [
    (limits, values, keys, weights) => ot.softSortBy(values, keys, { ...limits, weights }),
    table(3, N, normal),
    ofEachKind(N),
    table(3, N, withZeros),
  ],
  'many uneven targets, shared by the slices': [
    (limits, x, quantiles, targetWeights) =>
      ot.softQuantileNormalize(x, quantiles, { ...limits, targetWeights }),
    ofEachKind(N),
    table(1, 600, (j) => j + random())[0],
    table(1, 600, withZeros)[0],
  ],
  'light bins beside a heavy one': [(limits, x) => ot.softTopK(x, 300, limits), ofEachKind(N)],
  'a small epsilon': [
    (limits, x) => ot.softRank(x, { ...limits, epsilon: 1e-4, numTargets: 8 }),
    table(3, 200, normal),
  ],
  'a mask and values that were cast to floats': [
    (limits, weights) => {
      const [counts, kept] = [tf.tensor([3, 1, 4, 1, 5], [5], 'int32'), tf.tensor([1, 1, 0, 1, 1])];
      return ot.softSort(counts, { ...limits, weights, mask: kept.cast('bool') });
    },
    [1, 2, 1, 3, 1],
  ],
  'a long exact sort with fractional weights': [
    (_, x, weights) => ot.softSort(x, { epsilon: 0, weights }),
    table(1, 20_000, normal),
    table(1, 20_000, withZeros),
  ],
  'long exact ranks, padded and weighted': [
    (_, x, weights) => ot.softRank(x, { epsilon: 0, mask, weights, numTargets: 37 }),
    padded,
    table(3, N, withZeros),
  ],
};

export const onDevice = (values, shape) => tf.tidy(() => tf.tensor(values, shape).add(0));

/** The output and the gradient of each case. `limits` go to the solvers. */
export async function measureLineCases(limits = {}) {
  const results = {};
  for (const [name, [op, ...arrays]] of Object.entries(LINE_CASES)) {
    const tensors = tf.tidy(() => {
      let output;
      const gradients = tf.grads((...inputs) => {
        output = tf.keep(op(limits, ...inputs));
        const upstream = Float32Array.from({ length: output.size }, (_, k) => Math.cos(k * k));
        return output.mul(tf.tensor(upstream, output.shape)).sum();
      })(arrays.map((array) => onDevice(array)));
      return [output, ...gradients];
    });
    results[name] = await Promise.all(tensors.map(async (tensor) => [...(await tensor.data())]));
    tf.dispose(tensors);
  }
  return results;
}
