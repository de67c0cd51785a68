// What every backend must get right. The cases share their shapes, because WebGL compiles each
// stock op again for each shape, and that is most of the suite's time.
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';
import { runningTotal } from '../../src/ops/running-total.js';

const random = seededRandom(1);
const normal = normalRandom(random);
const table = (rows, columns, draw) =>
  Array.from({ length: rows }, () => Array.from({ length: columns }, (_, j) => draw(j)));
const withZeros = (j) => (j % 4 === 1 ? 0 : 0.2 + random());

const [ROWS, N, M] = [3, 21, 6];
const x = table(ROWS, N, normal);
const counts = table(ROWS, N, () => Math.floor(Math.exp(normal())));
const weights = table(ROWS, N, withZeros);
const mask = [N - 4, 0, 3].map((count) => Array.from({ length: N }, (_, j) => j < count));
const padded = x.map((row, s) =>
  row.map((value, j) => (mask[s][j] ? value : [NaN, Infinity][j % 2])),
);
const quantiles = table(ROWS, M, (j) => j * j + random());
const targetWeights = table(ROWS, M, withZeros);
const [cloud, otherCloud] = [table(N, 2, normal), table(18, 2, normal)];
const distances = (from, to) => from.map(([a, b]) => to.map(([c, d]) => Math.hypot(a - c, b - d)));
const spaces = [distances(cloud, cloud), distances(otherCloud, otherCloud)];

const normalize = (epsilon) => (limits, x, quantiles, weights, targetWeights) =>
  ot.softQuantileNormalize(x, quantiles, { ...limits, epsilon, weights, targetWeights });
const plan = (epsilon) => (limits, x, weights, targetWeights) =>
  ot.softTransport(x, { ...limits, epsilon, weights, targetWeights }).plan;

/** All the outputs of `sinkhorn`, at about one scale. */
function transport(cost, options) {
  const { plan, transportCost, value, f, g } = ot.sinkhorn(cost, options);
  return tf.concat([plan.mul(N), transportCost, value, f, g].map((part) => part.flatten()));
}

/** A layer in training, and then at inference. */
function throughLayer(layer, input) {
  try {
    return layer.apply(input, { training: true }).add(layer.apply(input));
  } finally {
    layer.dispose();
  }
}

/**
 * Each case is its function and that function's inputs, all of which get a gradient. `limits` are
 * solver options, with which the reference asks for float64.
 */
export const OPS = {
  'quantile normalisation': [normalize(0.01), x, quantiles, weights, targetWeights],
  'quantile normalisation of ties': [normalize(0.001), counts, quantiles, weights, targetWeights],
  'exact quantile normalisation': [normalize(0), counts, quantiles, weights, targetWeights],
  'one target for all rows': [normalize(0.1), x, quantiles[0], weights[0], targetWeights[0]],
  'a large offset and scale': [
    normalize(0.01),
    x.map((row) => row.map((value) => 1e20 * (value + 100))),
    quantiles.map((row) => row.map((value) => value + 1e4)),
    weights,
    targetWeights,
  ],
  'a constant row': [
    normalize(0.01),
    x.with(1, Array(N).fill(7)),
    quantiles,
    weights,
    targetWeights,
  ],
  'a plan': [plan(0.01), x, weights, targetWeights],
  'a sort with many targets': [
    (limits, x, weights) => ot.softSort(x, { ...limits, weights }),
    counts,
    weights,
  ],
  'an exact sort': [
    (_, x, weights) => ot.softSort(x, { epsilon: 0, weights, numTargets: M }),
    x,
    weights,
  ],
  'ranks with no squash': [
    (limits, x) => ot.softRank(x, { ...limits, squash: 'none', epsilon: 0.05, numTargets: M }),
    x,
  ],
  'the top k': [(limits, x) => ot.softTopK(x, M - 1, limits), x],
  'a padded sort': [(limits, x) => ot.softSort(x, { ...limits, mask, descending: true }), padded],
  'padded exact ranks': [(_, x) => ot.softRank(x, { epsilon: 0, mask }), padded],
  'a padded top k': [
    (limits, x, weights) => ot.softTopK(x, M - 1, { ...limits, mask, weights }),
    padded,
    weights,
  ],
  'a top-k mask': [(limits, x) => ot.softTopKMask(x, 5, { ...limits, epsilon: 0.1 }), x],
  quantiles: [(limits, x) => ot.softQuantile(x, [0.9, 0.25], limits), x],
  'a sort by keys': [(limits, values, keys) => ot.softSortBy(values, keys, limits), weights, x],
  quantisation: [(limits, x) => ot.softQuantize(x, M, limits), x],
  sinkhorn: [
    (limits, cost, weights, targetWeights) =>
      transport(cost, { ...limits, weights, targetWeights }),
    distances(otherCloud, cloud),
    weights[1].slice(0, 18),
    weights[0],
  ],
  'the Sinkhorn divergence': [
    (limits, x, y) => ot.sinkhornDivergence(x, y, limits),
    otherCloud,
    cloud,
  ],
  'the sliced distance': [
    (_, x, y, weights) => ot.slicedWasserstein(x, y, { weights, projections: ROWS, seed: 1 }),
    cloud,
    otherCloud,
    weights[0].map((weight) => weight + 0.1),
  ],
  'an unbalanced map': [
    (limits, x, y) => ot.transportMap(x, y, { ...limits, epsilon: 0.5, marginalPenalty: [1, 3] }),
    otherCloud,
    cloud,
  ],
  'the quantile normalisation layer': [
    (_, x) => throughLayer(ot.layers.softQuantileNormalization({ numQuantiles: M }), x),
    x,
  ],
  'the quantile batch normalisation layer': [
    (_, x) =>
      throughLayer(ot.layers.quantileBatchNormalization({ numQuantiles: M }), x.transpose()),
    x,
  ],
  'running totals of two lengths': [
    (_, long, short) => tf.concat([runningTotal(short), runningTotal(long)], 1),
    x,
    quantiles,
  ],
  'huge weights': [
    (limits, x) => plan(0.01)(limits, x, Array(N).fill(3e38), Array(M).fill(3e38)),
    x,
  ],
  'the KL loss': [
    (_, predicted) =>
      ot.losses.generalizedKL(
        counts.with(0, counts[0].with(0, 1e-39).with(1, NaN)),
        predicted.exp(),
      ),
    x,
  ],
  'the Spearman loss': [
    (_, predicted) =>
      ot.losses.spearman(tf.tensor(counts.with(0, counts[0].with(2, NaN))), predicted),
    x,
  ],
};

/** These run on the CPU whatever the backend, so they do read their tensors. */
export const HOST_OPS = {
  'the anchor energy': [(_, first, second) => ot.anchorEnergy(first, second), ...spaces],
  'the anchor Wasserstein distance': [
    (_, first, second) => ot.anchorWasserstein(first, second, { epsilon: 0.1 }).value,
    ...spaces,
  ],
};

export const MODELS = {
  NMF: () => new ot.NMF({ rank: 2, seed: 1 }),
  QMF: () => new ot.QMF({ rank: 2, numQuantiles: M, seed: 1 }),
  QMFQ: () => new ot.QMFQ({ rank: 2, numQuantiles: M, innerIterations: 2, seed: 1 }),
};
export const TABLE = table(2 * ROWS, N, () => Math.exp(normal()));
export const FIT = { epochs: 6, batchSize: ROWS, learningRate: 0.1 };
