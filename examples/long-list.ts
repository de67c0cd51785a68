// A Spearman loss over one list of 100,000 items. Every step ranks the whole list, in linear time.
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import { losses } from 'tfjs-ot';

tf.enableProdMode();

const [ITEMS, FEATURES, STEPS] = [100_000, 10, 10];
const taste = tf.randomNormal([FEATURES, 1], 0, 1, 'float32', 1);

function makeList(seed: number) {
  const items = tf.randomNormal([ITEMS, FEATURES], 0, 1, 'float32', seed);
  const noise = tf.randomNormal([ITEMS, 1], 0, 0.3, 'float32', seed + 1);
  return { items, relevance: items.matMul(taste).add(noise).exp() };
}

const [train, test] = [makeList(2), makeList(4)];
const weights = tf.variable(tf.randomNormal([FEATURES, 1], 0, 0.3, 'float32', 6));

function heldOutCorrelation(): number {
  return (
    1 - losses.spearman(test.relevance, test.items.matMul(weights), { epsilon: 0 }).dataSync()[0]
  );
}

const before = heldOutCorrelation();
const optimizer = tf.train.sgd(1);
for (let step = 0; step < STEPS; step++) {
  // Scores of shape [items, 1] are ranked as one list.
  optimizer.minimize(() =>
    losses.spearman(train.relevance, train.items.matMul(weights)).asScalar(),
  );
}
const after = heldOutCorrelation();
console.log(`Rank correlation on a held-out list of ${ITEMS.toLocaleString('en')} items`);
console.log(`  at the start    ${before.toFixed(3)}`);
console.log(`  after ${STEPS} steps  ${after.toFixed(3)}`);
assert(after > 0.98, 'The Spearman loss should learn the order.');
