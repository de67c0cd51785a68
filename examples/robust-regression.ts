// Regression with a quarter of the targets corrupted. Least squares follows them. The soft median
// of the residuals, or the mean of their lower part, leaves them out.
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import { softQuantile, softSort } from 'tfjs-ot';

tf.enableProdMode();

const N = 200;
const truth = tf.tensor([2, -1, 0.5]);
const x = tf.randomNormal([N, 3], 0, 1, 'float32', 1);
const clean = x.dot(truth).add(tf.randomNormal([N], 0, 0.1, 'float32', 2));
const corrupt = x.dot([-8, 6, 4]).add(5);
const y = tf.where(tf.range(0, N).less(N / 4), corrupt, clean);

function coefficientError(loss: (residuals: tf.Tensor) => tf.Tensor): number {
  const coefficients = tf.variable(tf.zeros([3]));
  for (const learningRate of [0.1, 0.01]) {
    const optimizer = tf.train.adam(learningRate);
    for (let step = 0; step < 150; step++) {
      optimizer.minimize(() => loss(x.dot(coefficients).sub(y)).asScalar());
    }
  }
  return coefficients.sub(truth).norm().dataSync()[0];
}

const squares = coefficientError((residuals) => residuals.square().mean());
const median = coefficientError((residuals) => softQuantile(residuals.abs(), 0.5));
// The means of ten equal bins, of which the lowest seven are kept.
const trimmed = coefficientError((residuals) =>
  softSort(residuals.abs(), { numTargets: 10 }).slice(0, 7).mean(),
);

console.log('Distance from the true coefficients');
console.log(`  least squares  ${squares.toFixed(3)}`);
console.log(`  soft median    ${median.toFixed(3)}`);
console.log(`  soft trimmed   ${trimmed.toFixed(3)}`);
assert(squares > 1 && Math.max(median, trimmed) < 0.1, 'Only least squares should be misled.');
