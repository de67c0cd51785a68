// A classifier on heavy-tailed features. A few huge values set the variance that batch
// normalisation divides by, which flattens all the others. Quantiles are not moved by them.
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import { layers } from 'tfjs-ot';

tf.enableProdMode();

const FEATURES = 6;

/** The class follows uniform causes, which are seen only through a Cauchy-shaped distortion. */
function makeData(count: number, seed: number) {
  const causes = tf.randomUniform([count, FEATURES], -1, 1, 'float32', seed);
  return { x: causes.mul(Math.PI / 2).tan(), y: causes.sum(1, true).step() };
}

const [train, test] = [makeData(1024, 1), makeData(2000, 2)];

async function heldOutAccuracy(normalization: tf.layers.Layer): Promise<number> {
  const kernelInitializer = tf.initializers.glorotNormal({ seed: 3 });
  const model = tf.sequential({
    layers: [
      normalization,
      tf.layers.dense({ units: 16, activation: 'relu', kernelInitializer }),
      tf.layers.dense({ units: 1, activation: 'sigmoid', kernelInitializer }),
    ],
  });
  model.compile({
    optimizer: tf.train.adam(0.02),
    loss: 'binaryCrossentropy',
    metrics: ['accuracy'],
  });
  await model.fit(train.x, train.y, { epochs: 12, batchSize: 128, shuffle: false, verbose: 0 });
  const [, accuracy] = model.evaluate(test.x, test.y, { batchSize: 500 }) as tf.Scalar[];
  return accuracy.dataSync()[0];
}

// This momentum lets the moving averages of batch normalisation settle in so short a run.
const args = { inputShape: [FEATURES], momentum: 0.9 };
const standard = await heldOutAccuracy(tf.layers.batchNormalization(args));
const quantile = await heldOutAccuracy(layers.quantileBatchNormalization(args));
console.log('Accuracy on 2000 held-out examples');
console.log(`  batchNormalization          ${standard.toFixed(3)}`);
console.log(`  quantileBatchNormalization  ${quantile.toFixed(3)}`);
assert(quantile > 0.9 && quantile > standard + 0.05, 'Quantile normalisation should do better.');
