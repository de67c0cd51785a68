import * as tf from '@tensorflow/tfjs';
import { layers } from 'tfjs-ot';

export const INPUT_SHAPE = [4, 6];

/** A functional model that holds each layer, with options away from their defaults. */
export function everyLayerModel() {
  const input = tf.input({ shape: INPUT_SHAPE });
  const kernelInitializer = tf.initializers.glorotUniform({ seed: 1 });
  const hidden = tf.layers.dense({ units: 6, kernelInitializer }).apply(input);
  const branches = [
    layers.softQuantileNormalization({ numQuantiles: 4, epsilon: 0.05 }),
    layers.quantileBatchNormalization({ numQuantiles: 5, axis: 1, momentum: 0.8 }),
    layers.softSort({ numTargets: 3, descending: true }),
    layers.softRank({ axis: 1, squash: 'none', epsilon: 0.5, maxIterations: 200 }),
    layers.softTopK({ k: 2, epsilon: 0 }),
    layers.softQuantile({ levels: [0.9, 0.1], tolerance: 2e-5 }),
    layers.softQuantile({ levels: 0.5 }),
  ].map((layer) => layer.apply(hidden));
  const flat = branches.map((branch) =>
    branch.rank > 2 ? tf.layers.flatten().apply(branch) : branch,
  );
  return tf.model({ inputs: input, outputs: tf.layers.concatenate().apply(flat) });
}

export async function trainedModel() {
  const model = everyLayerModel();
  const x = tf.randomNormal([21, ...INPUT_SHAPE], 1, 2, 'float32', 2);
  const y = tf.randomNormal([21, model.outputs[0].shape[1]], 0, 1, 'float32', 3);
  model.compile({ optimizer: tf.train.adam(0.05), loss: 'meanSquaredError' });
  await model.fit(x, y, { epochs: 3, batchSize: 10, shuffle: false, verbose: 0 });
  return model;
}

/** The saved model as JSON, with an input and what it predicted. */
export async function toRecord(model) {
  const input = tf.randomNormal([2, ...INPUT_SHAPE], 0, 2, 'float32', 4);
  const { modelTopology, weightSpecs, weightData } = await model.save(
    tf.io.withSaveHandler(async (saved) => saved),
  );
  const weights = Buffer.from(weightData).toString('base64');
  const prediction = model.predict(input).arraySync();
  return JSON.stringify({
    modelTopology,
    weightSpecs,
    weights,
    input: input.arraySync(),
    prediction,
  });
}

export function fromRecord({ modelTopology, weightSpecs, weights }) {
  const weightData = Uint8Array.from(Buffer.from(weights, 'base64')).buffer;
  return tf.loadLayersModel(tf.io.fromMemory({ modelTopology, weightSpecs, weightData }));
}
