// The implicit gradient of ../../../numeric/dense/gradient.ts, which has the formulas.
import * as tf from '@tensorflow/tfjs-core';
import type { DenseInputs, DenseOutputs } from '../../dense.js';
import { MIN_MASS } from '../../line-schedule.js';
import { logOf, solveDenseSchur } from './solve.js';
import { dot, exceeds, sumColumns, sumRows, total } from '../rows.js';
import { centred, multiplySchur } from '../schur.js';

const GRADIENT_PRODUCTS = 80;

/** Π, f, g and ε. */
export type DenseState = [rows: tf.Tensor, f: tf.Tensor, g: tf.Tensor, epsilon: tf.Tensor];

/** The gradient at a fixed ε. */
export function denseGradient(
  { cost, weights: a, targetWeights: b }: DenseInputs,
  [plan, f, g, epsilon]: DenseState,
  upstream: Partial<DenseOutputs>,
): DenseInputs {
  const perProblem = (given?: tf.Tensor): tf.Tensor =>
    given ? tf.expandDims(given, 1) : tf.zerosLike(epsilon);
  const forTransportCost = perProblem(upstream.transportCost);
  const direct = tf.add(forTransportCost, perProblem(upstream.value));
  const P = tf.mul(plan, tf.expandDims(a, 2));
  const plain = {
    cost: tf.mul(P, tf.expandDims(direct, 2)),
    weights: tf.mul(f, direct),
    targetWeights: tf.mul(g, direct),
  };
  if (Object.keys(upstream).every((name) => name === 'value')) return plain;

  const { f: forF = tf.zerosLike(f), g: forG = tf.zerosLike(g) } = upstream;
  const forShift = tf.div(tf.sub(total(forF), total(forG)), 2);
  const excess = tf.sub(tf.sub(cost, tf.expandDims(f, 2)), tf.expandDims(g, 1));
  const G = tf.add(tf.mul(excess, tf.expandDims(forTransportCost, 2)), upstream.plan ?? 0);

  // Where each target's mass comes from, or would if it had any. The potential of a weightless
  // target is a plain function of these shares, so its gradient passes straight to f and the cost.
  const absent = tf.expandDims(logOf(exceeds(a, 0)), 2);
  const logits = tf.sub(absent, tf.div(excess, tf.expandDims(epsilon, 2)));
  const origins = tf.exp(tf.sub(logits, tf.logSumExp(logits, 1, true)));
  const weightless = tf.sub(1, exceeds(b, 0));
  const passed = tf.mul(origins, tf.expandDims(tf.mul(forG, weightless), 1));
  const F = tf.sub(tf.sub(forF, tf.mul(forShift, a)), tf.sum(passed, 2));
  const Gamma = tf.add(tf.mul(forG, tf.sub(1, weightless)), tf.mul(forShift, b));

  const plans = { plan, a, c: sumColumns(plan, a) };
  const right = tf.add(
    tf.mul(tf.sub(Gamma, sumColumns(plan, F)), epsilon),
    sumColumns(centred(plan, G), a),
  );
  const solved = solveDenseSchur(plans, right, tf.zerosLike(b), GRADIENT_PRODUCTS);
  // A Jacobi step, for the targets that are too light to count in that system.
  const beta = tf.add(
    solved,
    tf.div(tf.sub(right, multiplySchur(plans, solved)), tf.maximum(plans.c, MIN_MASS)),
  );
  const gaps = tf.sub(G, tf.expandDims(beta, 1));
  const own = tf.div(tf.mul(tf.mul(F, epsilon), exceeds(a, 0)), tf.maximum(a, MIN_MASS));
  const alpha = tf.add(tf.sum(tf.mul(plan, gaps), 2), own);
  const ofWeightless = tf.mul(
    tf.sum(tf.mul(origins, tf.sub(gaps, tf.expandDims(alpha, 2))), 1),
    weightless,
  );
  const implicit = tf.mul(centred(plan, gaps), tf.expandDims(tf.div(a, epsilon), 2));
  return {
    cost: tf.sub(tf.add(tf.add(plain.cost, passed), tf.mul(plan, tf.expandDims(F, 2))), implicit),
    weights: tf.add(tf.sub(plain.weights, tf.mul(f, forShift)), alpha),
    targetWeights: tf.add(
      tf.add(tf.add(plain.targetWeights, tf.mul(g, forShift)), beta),
      ofWeightless,
    ),
  };
}

/** The cost's standard deviation under a ⊗ b as [batch, 1], or 1 if that is 0, and its scores. */
export function costScores({
  cost,
  weights: a,
  targetWeights: b,
}: DenseInputs): Record<'deviation' | 'scores', tf.Tensor> {
  return tf.tidy(() => {
    const mean = (matrix: tf.Tensor): tf.Tensor => tf.expandDims(dot(a, sumRows(matrix, b)), 2);
    // Measured from one of its entries, a constant cost has a deviation of exactly 0.
    const weighted = tf.mul(tf.expandDims(exceeds(a, 0), 2), tf.expandDims(exceeds(b, 0), 1));
    const shifted = tf.sub(
      cost,
      tf.min(tf.where(tf.greater(weighted, 0), cost, 3e38), [1, 2], true),
    );
    // In units of their mean, no square overflows or vanishes.
    const unit = tf.maximum(mean(shifted), MIN_MASS);
    const gaps = tf.sub(tf.div(shifted, unit), tf.div(mean(shifted), unit));
    const spread = tf.sqrt(mean(tf.square(tf.mul(gaps, weighted))));
    const varies = exceeds(spread, 0);
    const deviation = tf.squeeze(tf.add(tf.mul(spread, unit), tf.sub(1, varies)), [2]);
    return { deviation, scores: tf.div(tf.mul(gaps, varies), tf.maximum(spread, MIN_MASS)) };
  });
}

/** Adds what flows through an ε that is in proportion to the cost's standard deviation. */
export function throughEpsilon(
  inputs: DenseInputs,
  outputs: Omit<DenseOutputs, 'plan'>,
  upstream: Partial<DenseOutputs>,
  gradient: DenseInputs,
): DenseInputs {
  const { cost, weights: a, targetWeights: b } = inputs;
  const asRows = (tensor: tf.Tensor): tf.Tensor => tf.reshape(tensor, [a.shape[0], -1]);
  // Scaling the cost and ε together keeps the plan and scales the rest, which gives ε ∂L/∂ε.
  let factor = tf.neg(dot(asRows(gradient.cost), asRows(cost)));
  for (const [name, output] of Object.entries(outputs)) {
    const given = upstream[name as keyof DenseOutputs];
    if (given) factor = tf.add(factor, dot(asRows(given), asRows(output)));
  }
  const { deviation, scores } = costScores(inputs);
  const [byRow, byColumn] = [
    tf.mul(tf.expandDims(a, 2), scores),
    tf.mul(tf.expandDims(b, 1), scores),
  ];
  return {
    cost: tf.add(
      gradient.cost,
      tf.mul(byRow, tf.expandDims(tf.div(tf.mul(b, factor), deviation), 1)),
    ),
    weights: tf.add(
      gradient.weights,
      tf.div(tf.mul(tf.sum(tf.mul(byColumn, scores), 2), factor), 2),
    ),
    targetWeights: tf.add(
      gradient.targetWeights,
      tf.div(tf.mul(tf.sum(tf.mul(byRow, scores), 1), factor), 2),
    ),
  };
}
