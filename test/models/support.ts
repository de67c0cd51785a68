import * as tf from '@tensorflow/tfjs';
import { NMF, QMF, QMFQ } from 'tfjs-ot';
import { syntheticData } from '../../examples/synthetic.js';
import '../support/backends.js';

export const MODELS = [NMF, QMF, QMFQ].map((Model) => [Model.name, Model]);

export function smallTable(options = {}) {
  return syntheticData({ features: 24, samples: 19, rank: 3, noise: 1, ...options });
}

export function mapTable({ values, shape }, change) {
  return { values: Float64Array.from(values, change), shape };
}

export function toRows({ values, shape: [rows, columns] }) {
  return Array.from({ length: rows }, (_, i) => [...values.slice(i * columns, (i + 1) * columns)]);
}

export function toSparse({ values, shape }) {
  const stored = [...values.keys()].filter((at) => values[at] !== 0);
  return {
    shape,
    values: stored.map((at) => values[at]),
    columnIndices: stored.map((at) => at % shape[1]),
    rowPointers: Array.from(
      { length: shape[0] + 1 },
      (_, row) => stored.filter((at) => at < row * shape[1]).length,
    ),
  };
}

/** The mean loss of the tensor `y` over the entries that `x` has. */
export function meanLoss({ values }, y, loss = 'kl') {
  const predicted = y.dataSync();
  const terms = Array.from(values, (x, at) =>
    loss === 'kl'
      ? (x === 0 ? 0 : x * Math.log(x / predicted[at])) - x + predicted[at]
      : (x - predicted[at]) ** 2,
  ).filter((_, at) => !Number.isNaN(values[at]));
  return terms.reduce((sum, term) => sum + term) / terms.length;
}

export async function fitted(Model, x, options = {}, fitOptions = { epochs: 10 }) {
  const model = new Model({ rank: 3, ...options });
  await model.fit(x, fitOptions);
  return model;
}

export async function saveToMemory(model) {
  let artifacts;
  await model.save(tf.io.withSaveHandler(async (saved) => (artifacts = saved)));
  return artifacts;
}
