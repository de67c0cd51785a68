import * as tf from '@tensorflow/tfjs';

/**
 * Soft quantile normalisation of the rows of x by a fixed number of log-domain Sinkhorn
 * iterations in stock tf ops, for autodiff to go back through. Weights are [rows or 1, length].
 */
export function unrolledQuantileNormalize(x, quantiles, weights, targetWeights, epsilon, steps) {
  const a = weights.div(weights.sum(1, true));
  const b = targetWeights.div(targetWeights.sum(1, true));
  const centred = x.sub(x.mul(a).sum(1, true));
  const z = tf.sigmoid(centred.div(centred.square().mul(a).sum(1, true).sqrt()));
  const grid = tf.linspace(0, 1, quantiles.shape[1]);
  const logits = z.expandDims(2).sub(grid).square().div(-epsilon);
  let h = tf.zerosLike(b);
  const rows = () => tf.softmax(logits.add(h.expandDims(1)));
  for (let step = 0; step < steps; step++) {
    h = h.add(b.log()).sub(rows().mul(a.expandDims(2)).sum(1).log());
  }
  return rows().mul(quantiles.expandDims(1)).sum(2);
}
