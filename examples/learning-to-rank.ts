// Learning to rank. The relevance of an item is a steep, increasing function of a linear score, so
// a few items dominate the squared error. The Spearman loss sees only their order. The lists have
// different lengths, and are padded to the longest.
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import { losses } from 'tfjs-ot';

tf.enableProdMode();

const [SHORTEST, LONGEST, FEATURES] = [5, 30, 10];
const taste = tf.randomNormal([FEATURES], 0, 1, 'float32', 1);

function makeLists(count: number, seed: number) {
  const items = tf.randomNormal([count, LONGEST, FEATURES], 0, 1, 'float32', seed);
  const noise = tf.randomNormal([count, LONGEST], 0, 0.3, 'float32', seed + 1);
  const relevance = items.mul(taste).sum(2).add(noise).exp();
  const lengths = tf.randomUniform([count, 1], SHORTEST, LONGEST + 1, 'int32', seed + 10);
  const isItem = tf.range(0, LONGEST).less(lengths);
  // A label of NaN marks padding, which the Spearman loss leaves out.
  return { items: items.mul(isItem.expandDims(2)), relevance: relevance.where(isItem, NaN) };
}

/** The stock loss has to be told about the padding. */
function squaredError(labels: tf.Tensor, scores: tf.Tensor): tf.Tensor {
  const isPadding = labels.isNaN();
  const targets = tf.zerosLike(labels).where(isPadding, labels);
  return tf.losses.meanSquaredError(targets, scores, isPadding.logicalNot().toFloat());
}

const [train, test] = [makeLists(64, 2), makeLists(200, 4)];

async function heldOutCorrelation(loss: tf.ModelCompileArgs['loss']): Promise<number> {
  const kernelInitializer = tf.initializers.glorotNormal({ seed: 6 });
  const scorer = tf.layers.dense({ units: 1, kernelInitializer, inputShape: [LONGEST, FEATURES] });
  const model = tf.sequential({ layers: [scorer, tf.layers.flatten()] });
  model.compile({ optimizer: tf.train.adam(0.1), loss });
  await model.fit(train.items, train.relevance, { epochs: 40, shuffle: false, verbose: 0 });
  const scores = model.predict(test.items) as tf.Tensor;
  return 1 - losses.spearman(test.relevance, scores, { epsilon: 0 }).mean().dataSync()[0];
}

const squared = await heldOutCorrelation(squaredError);
const spearman = await heldOutCorrelation(losses.spearman);
console.log(`Rank correlation on 200 held-out lists of ${SHORTEST} to ${LONGEST} items`);
console.log(`  squared error  ${squared.toFixed(3)}`);
console.log(`  Spearman loss  ${spearman.toFixed(3)}`);
assert(spearman > 0.95 && spearman > squared, 'The Spearman loss should rank better.');
