// A generator learns a ring of eight clusters with no discriminator: its loss is the sliced
// Wasserstein distance between a batch of its points and a batch of the data.
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import { sinkhornDivergence, slicedWasserstein } from 'tfjs-ot';

tf.enableProdMode();

const CLUSTERS = 8;
const BATCH = 128;
let seed = 1;

const noise = (count: number, deviation = 1): tf.Tensor =>
  tf.randomNormal([count, 2], 0, deviation, 'float32', seed++);

function sampleData(count: number): tf.Tensor {
  const angles = tf.range(0, count).mul((2 * Math.PI) / CLUSTERS);
  return tf.stack([angles.cos(), angles.sin()], 1).add(noise(count, 0.05));
}

const kernelInitializer = () => tf.initializers.glorotNormal({ seed: seed++ });
const generator = tf.sequential({
  layers: [
    tf.layers.dense({
      inputShape: [2],
      units: 32,
      activation: 'relu',
      kernelInitializer: kernelInitializer(),
    }),
    tf.layers.dense({ units: 32, activation: 'relu', kernelInitializer: kernelInitializer() }),
    tf.layers.dense({ units: 2, kernelInitializer: kernelInitializer() }),
  ],
});
const generate = (count: number): tf.Tensor => generator.apply(noise(count)) as tf.Tensor;

/** Judges by another measure than the one that is trained. */
const divergence = (): number =>
  tf.tidy(
    () => sinkhornDivergence(generate(512), sampleData(512), { epsilon: 0.01 }).dataSync()[0],
  );

const before = divergence();
const optimizer = tf.train.adam(0.01);
for (let step = 0; step < 400; step++) {
  // Each step has directions of its own. Without a seed they are drawn at random.
  const options = { projections: 16, seed: step };
  optimizer.minimize(() =>
    slicedWasserstein(generate(BATCH), sampleData(BATCH), options).asScalar(),
  );
}
const after = divergence();

console.log('Sinkhorn divergence of 512 generated points from the data');
console.log(`  at the start     ${before.toFixed(3)}`);
console.log(`  after 400 steps  ${after.toFixed(3)}`);
assert(after < before / 10, 'The generator should learn the ring.');
