// The models in differentiable ops, for some rows of the weights. Call these inside tf.tidy.
import * as tf from '@tensorflow/tfjs';
import type { LineInputs, LineSolution } from '../../kernels/line.js';
import { preciseMatMul } from '../../kernels/portable/product.js';
import { TINY } from '../../numeric/rows.js';
import { transportOnLine } from '../../ops/line/transport.js';
import { runningTotal } from '../../ops/running-total.js';
import {
  constantEntriesOf,
  entriesOf,
  largestOver,
  sumOver,
  tabulate,
} from '../../ops/tabulate.js';
import type { Expression, Index } from '../../ops/tabulate.js';
import type { Architecture } from '../settings.js';
import { packFrozenMaps } from './tensors.js';
import { TOLERANCE, V_FLOOR } from './weights.js';
import type { Weights } from './weights.js';

/** Each is [features, numQuantiles]. A feature's values increase, and its weights sum to 1. */
export type Quantiles = { values: tf.Tensor2D; weights: tf.Tensor2D };

/** Rows of data. At a missing entry both are 0, and elsewhere `present` is 1. */
export type Observed = { values: tf.Tensor; present: tf.Tensor };

type Tensors = Weights<tf.Tensor>;

/** The weights that unrolled updates compute, and that are stored for the next to start from. */
export type UnrolledWeights = Pick<Tensors, 'logU' | 'logV' | 'deflatingMap'>;

/** The softmax of `length` columns from `first` on, as a formula. */
function softmaxOver(
  logits: tf.Tensor,
  first: number,
  length: number,
): (i: Index, j: Index) => Expression {
  const logit = entriesOf(logits);
  return (i, j) => {
    const largest = largestOver(length, (k) => logit(i, k.plus(first)));
    const share = (k: Index): Expression => logit(i, k.plus(first)).sub(largest).exp();
    return share(j).div(sumOver(length, share));
  };
}

export function inflatingQuantiles({ inflating, range }: Tensors): Quantiles {
  const [features, width] = inflating.shape;
  const m = (width + 1) / 2;
  const weights = tabulate([features, m], softmaxOver(inflating, 0, m));
  const gaps = tabulate([features, m - 1], softmaxOver(inflating, m, m - 1));
  const share = entriesOf(
    runningTotal(
      tf.pad(gaps, [
        [0, 0],
        [1, 0],
      ]),
    ),
  );
  const end = constantEntriesOf(range);
  const values = tabulate([features, m], (i, j) =>
    end(i, 1).sub(end(i, 0)).mul(share(i, j)).add(end(i, 0)),
  );
  return { values, weights } as Quantiles;
}

export function deflatingQuantiles({ deflating }: Tensors): Quantiles {
  const [logits, logGaps] = tf.split(deflating, 2, 1);
  return { values: runningTotal(logGaps.exp()), weights: tf.softmax(logits) } as Quantiles;
}

/** Quantile-normalises each row. */
function normalize(
  { kind, epsilon }: Architecture,
  { x, weights }: Pick<LineInputs, 'x' | 'weights'>,
  { values, weights: targetWeights }: Quantiles,
  { withPotential } = { withPotential: false },
): LineSolution {
  return transportOnLine(
    kind.toUpperCase(),
    { x, weights, targetWeights, carried: values },
    { epsilon, squash: true, tolerance: TOLERANCE, readout: 'toSources', withPotential },
  );
}

/** As `normalize`, with the maps that did it, frozen and packed. */
function normalizeAndFreeze(
  architecture: Architecture,
  { x, weights }: Pick<LineInputs, 'x' | 'weights'>,
  quantiles: Quantiles,
): { output: tf.Tensor; maps: tf.Tensor } {
  const { output, potential } = normalize(architecture, { x, weights }, quantiles, {
    withPotential: true,
  });
  const average = (rows: tf.Tensor): tf.Tensor =>
    weights ? rows.mul(weights).sum(1, true).div(weights.sum(1, true)) : rows.mean(1, true);
  const mean = average(x);
  const deviation = average(tf.squaredDifference(x, mean)).sqrt();
  const maps = packFrozenMaps({
    mean,
    deviation,
    potential: potential!,
    quantiles: quantiles.values,
  });
  return { output, maps };
}

export function product({ logU, logV }: Tensors): tf.Tensor {
  return preciseMatMul(logU.exp(), logV.exp());
}

/** T(U V): each row of the product, normalised onto its inflating quantiles. */
export function inflate(architecture: Architecture, weights: Tensors): tf.Tensor {
  return normalize(architecture, { x: product(weights) }, inflatingQuantiles(weights)).output;
}

/** The maps that `inflate` applies, frozen and packed. */
export function freezeInflatingMaps(architecture: Architecture, weights: Tensors): tf.Tensor {
  return normalizeAndFreeze(architecture, { x: product(weights) }, inflatingQuantiles(weights))
    .maps;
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
  const deflated = normalizeAndFreeze(
    architecture,
    { x: values, weights: entryWeights },
    deflatingQuantiles(weights),
  );
  const target = deflated.output.mul(present);
  const missing = tf.sub(1, present);
  let u = weights.logU.exp();
  let v = weights.logV.exp();
  const rest = v.mul(columnSums.sub(u.sum(0)).relu().expandDims(1));
  for (let t = 0; t < architecture.innerIterations; t++) {
    const ratio = target.div(preciseMatMul(u, v).add(missing).add(TINY)).add(missing);
    const counts = v.mul(preciseMatMul(u, ratio, true)).add(rest);
    u = u.mul(preciseMatMul(ratio, v.transpose())).add(TINY);
    v = counts.div(counts.sum(1, true).add(TINY)).add(V_FLOOR);
  }
  return { logU: u.log(), logV: v.log(), deflatingMap: deflated.maps };
}

/** The summed loss of each row, [rows, 1]. */
export function rowLosses({ loss }: Architecture, x: Observed, y: tf.Tensor): tf.Tensor {
  const [value, present] = [x.values, x.present].map(constantEntriesOf);
  const log = (positive: Expression): Expression => positive.add(TINY).log();
  const lossAt = (i: Index, j: Index): Expression => {
    const [observed, fitted] = [value(i, j), entriesOf(y)(i, j)];
    const excess = fitted.sub(observed);
    return loss === 'kl'
      ? log(observed).sub(log(fitted)).mul(observed).add(excess)
      : excess.mul(excess);
  };
  const [rows, samples] = y.shape;
  return tabulate([rows, 1], (i) => sumOver(samples, (j) => lossAt(i, j).mul(present(i, j))));
}
