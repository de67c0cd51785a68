// The models in differentiable ops, for some rows of the weights. Call these inside tf.tidy.
import * as tf from '@tensorflow/tfjs';
import { TINY } from '../../numeric/rows.js';
import { transportOnLine } from '../../ops/line/transport.js';
import { runningTotal } from '../../ops/running-total.js';
import type { Architecture } from '../settings.js';
import { packFrozenMaps } from './frozen-maps.js';
import { TOLERANCE, V_FLOOR } from './weights.js';
import type { Weights } from './weights.js';

/** Each is [features, numQuantiles]. A feature's values increase, and its weights sum to 1. */
export type Quantiles = { values: tf.Tensor2D; weights: tf.Tensor2D };

/** Rows of data. At a missing entry both are 0, and elsewhere `present` is 1. */
export type Observed = { values: tf.Tensor; present: tf.Tensor };

type Tensors = Weights<tf.Tensor>;

/** The weights that unrolled updates compute, and that are stored for the next to start from. */
export type UnrolledWeights = Pick<Tensors, 'logU' | 'logV' | 'deflatingMap'>;

export function inflatingQuantiles({ inflating, range }: Tensors): Quantiles {
  const m = (inflating.shape[1]! + 1) / 2;
  const [logits, gapLogits] = tf.split(inflating, [m, m - 1], 1);
  const [low, high] = tf.split(range, 2, 1);
  const above = runningTotal(tf.softmax(gapLogits)).mul(high.sub(low)).add(low);
  return { values: tf.concat([low, above], 1), weights: tf.softmax(logits) } as Quantiles;
}

export function deflatingQuantiles({ deflating }: Tensors): Quantiles {
  const [logits, logGaps] = tf.split(deflating, 2, 1);
  return { values: runningTotal(logGaps.exp()), weights: tf.softmax(logits) } as Quantiles;
}

/** Quantile-normalises each row. `freeze` gives the maps that did it, packed. */
function normalize(
  { kind, epsilon }: Architecture,
  x: tf.Tensor,
  { values, weights: targetWeights }: Quantiles,
  weights?: tf.Tensor,
): { output: tf.Tensor; freeze(): tf.Tensor } {
  const { output, potential } = transportOnLine(
    kind.toUpperCase(),
    { x, weights, targetWeights, carried: values },
    { epsilon, squash: true, tolerance: TOLERANCE, readout: 'toSources', withPotential: true },
  );
  const average = (rows: tf.Tensor): tf.Tensor =>
    weights ? rows.mul(weights).sum(1, true).div(weights.sum(1, true)) : rows.mean(1, true);
  const freeze = (): tf.Tensor => {
    const mean = average(x);
    const deviation = average(tf.squaredDifference(x, mean)).sqrt();
    return packFrozenMaps({ mean, deviation, potential: potential!, quantiles: values });
  };
  return { output, freeze };
}

export function product({ logU, logV }: Tensors): tf.Tensor {
  return tf.matMul(logU.exp(), logV.exp());
}

/** T(U V): each row of the product, normalised onto its inflating quantiles. */
export function inflate(architecture: Architecture, weights: Tensors): tf.Tensor {
  return normalize(architecture, product(weights), inflatingQuantiles(weights)).output;
}

/** The maps that `inflate` applies, frozen and packed. */
export function freezeInflatingMaps(architecture: Architecture, weights: Tensors): tf.Tensor {
  return normalize(architecture, product(weights), inflatingQuantiles(weights)).freeze();
}

/**
 * Deflates the rows, runs the updates of training/host/updates.ts from the stored factors, and
 * returns the factors that they reach. `columnSums` are those of the whole of U.
 */
export function unrollUpdates(
  architecture: Architecture,
  weights: Tensors,
  { values, present }: Observed,
  columnSums: tf.Tensor,
): UnrolledWeights {
  // A transport needs some weight, so a row that is all missing gets equal weights.
  const entryWeights = present.add(tf.sub(1, present.max(1, true)));
  const deflated = normalize(architecture, values, deflatingQuantiles(weights), entryWeights);
  const target = deflated.output.mul(present);
  const missing = tf.sub(1, present);
  let u = weights.logU.exp();
  let v = weights.logV.exp();
  const rest = v.mul(columnSums.sub(u.sum(0)).relu().expandDims(1));
  for (let t = 0; t < architecture.innerIterations; t++) {
    const ratio = target.div(tf.matMul(u, v).add(missing).add(TINY)).add(missing);
    const counts = v.mul(tf.matMul(u, ratio, true)).add(rest);
    u = u.mul(tf.matMul(ratio, v, false, true)).add(TINY);
    v = counts.div(counts.sum(1, true).add(TINY)).add(V_FLOOR);
  }
  return { logU: u.log(), logV: v.log(), deflatingMap: deflated.freeze() };
}

/** The summed loss of each row, [rows, 1]. */
export function rowLosses({ loss }: Architecture, x: Observed, y: tf.Tensor): tf.Tensor {
  const excess = y.sub(x.values);
  const log = (values: tf.Tensor): tf.Tensor => values.add(TINY).log();
  const losses =
    loss === 'kl' ? log(x.values).sub(log(y)).mul(x.values).add(excess) : excess.square();
  return losses.mul(x.present).sum(1, true);
}
