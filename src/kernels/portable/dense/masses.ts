// From the potentials of a plan of mass 1 to those of the unbalanced problem. With
// A = log Σ a exp(−f / ρ₁) and B likewise, the plan's mass is exp((ρ₁ A + ρ₂ B) / (ε + ρ₁ + ρ₂)).
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { Marginals } from '../../dense.js';
import { dot, total } from '../rows.js';
import { kappas, logOf, reached } from './problem.js';
import type { Problem } from './problem.js';
import { relaxed } from './system.js';

/** Only at a weight of 0 is an exponent larger. The bound keeps its gradient finite. */
const MAX_EXPONENT = 70;

const boundedExp = (x: tf.Tensor): tf.Tensor => tf.exp(tf.minimum(x, MAX_EXPONENT));

/** Shares in proportion to weights × exp(tilt), and the logarithms of shares / weights and of the sum. */
export function tilted(
  weights: tf.Tensor,
  tilt: tf.Tensor,
): Record<'shares' | 'logRatio' | 'logTotal', tf.Tensor> {
  const logTotal = reached(tf.logSumExp(tf.add(logOf(weights), tilt), 1, true));
  const logRatio = tf.sub(tilt, logTotal);
  return { shares: tf.mul(weights, boundedExp(logRatio)), logRatio, logTotal };
}

/** (exp(z) − 1) / z. A GPU's `expm1` is exp(z) − 1, which would lose the value at a large penalty. */
function relativeExp(z: tf.Tensor): tf.Tensor {
  let series = tf.onesLike(z);
  for (let k = 6; k > 1; k--) series = tf.add(tf.mul(series, tf.div(z, k)), 1);
  return tf.where(tf.less(tf.abs(z), 0.2), series, tf.div(tf.sub(boundedExp(z), 1), z));
}

export interface Side {
  /** The weights as they were given. */
  weights: tf.Tensor;
  /** The sums of the plan of mass 1. */
  shares: tf.Tensor;
  /** shares / weights */
  ratio: tf.Tensor | number;
  potential: tf.Tensor;
  /** The value's gradient for the weights: ρ (1 − exp(−potential / ρ)). */
  worth: tf.Tensor;
}

export interface Masses {
  /** [batch, 1] */
  mass: tf.Tensor | number;
  sides: Side[];
  kappas?: tf.Tensor[];
}

/** `isStranded` marks, on each side, the points whose pairs are all forbidden. */
export function findMasses(
  problem: Problem,
  given: Marginals,
  found: tf.Tensor[],
  isStranded: (tf.Tensor | undefined)[] = [],
): Masses {
  const { penalty, epsilon } = problem;
  const weights = [given.weights, given.targetWeights];
  const kept = [problem.weights, problem.targetWeights];
  if (!penalty) {
    const side = (potential: tf.Tensor, k: number): Side => ({
      weights: kept[k],
      shares: kept[k],
      ratio: 1,
      potential,
      worth: potential,
    });
    return { mass: 1, sides: found.map(side) };
  }
  const kappa = kappas(penalty, epsilon);
  const softness = kappa.map((side) => tf.div(side, epsilon));
  const present = weights.map((side, k) => tf.mul(side, tf.step(kept[k])));
  const tilts = found.map((potential, k) =>
    tilted(present[k], tf.neg(tf.mul(potential, softness[k]))),
  );
  // The side with the smaller penalty fixes its own constant, and the other takes what is left.
  const soft = Number(penalty.softness[1] > penalty.softness[0]);
  const hard = 1 - soft;
  const lean = penalty.softness[hard] / penalty.softness[soft];
  const logMass = tf.div(
    tf.add(tilts[hard].logTotal, tf.mul(tilts[soft].logTotal, lean)),
    tf.add(kappa[hard], 1 + lean),
  );
  const shift = tf.div(tf.sub(tilts[soft].logTotal, logMass), softness[soft]);
  const sides = tilts.map(({ shares, logRatio }, k): Side => {
    const ownShift = k === soft ? shift : tf.sub(tf.mul(logMass, epsilon), shift);
    let potential = tf.add(found[k], ownShift);
    let ratio = boundedExp(logRatio);
    if (!penalty.isRelative) {
      // The solver put exp(LOG_OF_ZERO) for a share, where it should stand for a weight.
      const offset = relaxed(tf.mul(reached(logOf(total(present[k]))), epsilon), kappa[k]);
      potential = tf.sub(potential, tf.mul(offset, tf.sub(1, tf.step(kept[k]))));
    }
    if (isStranded[k]) {
      potential = tf.where(isStranded[k], tf.div(-LOG_OF_ZERO, softness[k]), potential);
      ratio = tf.where(isStranded[k], 0, ratio);
    }
    const worth = tf.mul(potential, relativeExp(tf.neg(tf.mul(potential, softness[k]))));
    return { weights: weights[k], shares, ratio, potential, worth };
  });
  // If every pair is forbidden, nothing moves.
  const mass = tf.mul(tf.exp(logMass), tf.step(total(tilts[soft].shares)));
  return { mass, sides, kappas: kappa };
}

/** The dual objective, as [batch, 1]. */
export function valueOf({ mass, sides }: Masses, epsilon: tf.Tensor): tf.Tensor {
  const [rows, columns] = sides.map(({ weights, worth }) => dot(weights, worth));
  return tf.sub(tf.add(rows, columns), tf.mul(epsilon, mass));
}
