// The implicit gradient of ../../../numeric/dense/gradient.ts, which has the formulas.
import * as tf from '@tensorflow/tfjs-core';
import type { DenseInputs, DenseOutputs } from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { logOf } from './solve.js';
import { dot, exceeds, perColumn, perRow, sumColumns, sumRows, total } from '../rows.js';
import { centred, multiplySchur } from '../schur.js';
import type { Plans } from '../schur.js';

export const GRADIENT_PRODUCTS = 80;

/** What the gradient needs of a solution. */
interface DenseState {
  /** Π, whose rows sum to 1. */
  plan: tf.Tensor;
  f: tf.Tensor;
  g: tf.Tensor;
  /** [batch, 1] */
  epsilon: tf.Tensor;
}

/** The gradient at a fixed ε. `solveSchur` finds the x of S x = right. */
export function denseGradient(
  { cost, weights: a, targetWeights: b }: DenseInputs,
  { plan, f, g, epsilon }: DenseState,
  upstream: Partial<DenseOutputs>,
  solveSchur: (plans: Plans, right: tf.Tensor) => tf.Tensor,
): DenseInputs {
  const perProblem = (given?: tf.Tensor): tf.Tensor =>
    given ? tf.expandDims(given, 1) : tf.zerosLike(epsilon);
  // The value's gradient is the plan for the cost, and the potentials for the weights. The
  // transport cost is the value less an entropy, so it has this part too.
  const dTransportCost = perProblem(upstream.transportCost);
  const dValue = tf.add(dTransportCost, perProblem(upstream.value));
  const P = tf.mul(plan, perRow(a));
  const direct = {
    cost: tf.mul(P, perRow(dValue)),
    weights: tf.mul(f, dValue),
    targetWeights: tf.mul(g, dValue),
  };
  if (Object.keys(upstream).every((name) => name === 'value')) return direct;

  // G is the gradient of P, and dShift that of the constant which makes Σ a f = Σ b g.
  const { f: df = tf.zerosLike(f), g: dg = tf.zerosLike(g) } = upstream;
  const dShift = tf.div(tf.sub(total(df), total(dg)), 2);
  const slack = tf.sub(tf.sub(cost, perRow(f)), perColumn(g));
  const G = tf.add(tf.mul(slack, perRow(dTransportCost)), upstream.plan ?? 0);

  // Where each target's mass comes from, or would if it had any. The potential of a weightless
  // target is a plain function of these shares, so its gradient passes straight to f and the cost.
  const absent = perRow(logOf(exceeds(a, 0)));
  const logits = tf.sub(absent, tf.div(slack, perRow(epsilon)));
  const origins = tf.exp(tf.sub(logits, tf.logSumExp(logits, 1, true)));
  const weightless = tf.sub(1, exceeds(b, 0));
  const passed = tf.mul(origins, perColumn(tf.mul(dg, weightless)));
  // F and Γ are the gradients of the two potentials before the shift.
  const F = tf.sub(tf.sub(df, tf.mul(dShift, a)), tf.sum(passed, 2));
  const dgWithWeight = tf.mul(dg, tf.sub(1, weightless));
  const Gamma = tf.add(dgWithWeight, tf.mul(dShift, b));

  // The adjoint of the columns: S β = ε (Γ − Πᵀ F) + Σ_i a_i Π_ij (G_ij − Σ_k Π_ik G_ik).
  const plans = { plan, a, c: sumColumns(plan, a) };
  const fromPotentials = tf.mul(tf.sub(Gamma, sumColumns(plan, F)), epsilon);
  const fromPlan = sumColumns(centred(plan, G), a);
  const right = tf.add(fromPotentials, fromPlan);
  const solved = solveSchur(plans, right);
  // A Jacobi step, for the targets that are too light to count in that system.
  const residual = tf.sub(right, multiplySchur(plans, solved));
  const beta = tf.add(solved, tf.div(residual, tf.maximum(plans.c, MIN_MASS)));

  // The adjoint of the rows: α_i = Σ_j Π_ij (G_ij − β_j) + ε F_i / a_i.
  const gaps = tf.sub(G, perColumn(beta));
  const scaledF = tf.mul(tf.mul(F, epsilon), exceeds(a, 0));
  const alpha = tf.add(tf.sum(tf.mul(plan, gaps), 2), tf.div(scaledF, tf.maximum(a, MIN_MASS)));
  // A weightless target has no equation. Its β is the mean of G − α over its origins.
  const meanOverOrigins = tf.sum(tf.mul(origins, tf.sub(gaps, perRow(alpha))), 1);
  const weightlessBeta = tf.mul(meanOverOrigins, weightless);

  const viaF = tf.mul(plan, perRow(F));
  const viaPlan = tf.mul(centred(plan, gaps), perRow(tf.div(a, epsilon)));
  return {
    cost: tf.sub(sumOf(direct.cost, passed, viaF), viaPlan),
    weights: tf.add(tf.sub(direct.weights, tf.mul(f, dShift)), alpha),
    targetWeights: sumOf(direct.targetWeights, tf.mul(g, dShift), beta, weightlessBeta),
  };
}

function sumOf(...terms: tf.Tensor[]): tf.Tensor {
  return terms.reduce((sum, term) => tf.add(sum, term));
}

/** The cost's standard deviation under a ⊗ b as [batch, 1], or 1 if that is 0, and its scores. */
export function costScores({
  cost,
  weights: a,
  targetWeights: b,
}: DenseInputs): Record<'deviation' | 'scores', tf.Tensor> {
  return tf.tidy(() => {
    const mean = (matrix: tf.Tensor): tf.Tensor => perRow(dot(a, sumRows(matrix, b)));
    // Measured from one of its entries, a constant cost has a deviation of exactly 0.
    const hasWeight = tf.mul(perRow(exceeds(a, 0)), perColumn(exceeds(b, 0)));
    const rowLeast = tf.min(tf.where(tf.greater(hasWeight, 0), cost, 3e38), 2, true);
    const least = tf.min(rowLeast, 1, true);
    const shifted = tf.sub(cost, least);
    // In units of their mean, no square overflows or vanishes.
    const unit = tf.maximum(mean(shifted), MIN_MASS);
    const gaps = tf.sub(tf.div(shifted, unit), tf.div(mean(shifted), unit));
    const spread = tf.sqrt(mean(tf.square(tf.mul(gaps, hasWeight))));
    const varies = exceeds(spread, 0);
    const deviation = tf.add(tf.mul(spread, unit), tf.sub(1, varies));
    const scores = tf.div(tf.mul(gaps, varies), tf.maximum(spread, MIN_MASS));
    return { deviation: tf.squeeze(deviation, [2]), scores };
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
  // One axis at a time: WebGL misreads an axis of more than 2²⁴ entries.
  let dLogEpsilon = tf.neg(tf.sum(dot(gradient.cost, cost), 1));
  for (const [name, output] of Object.entries(outputs)) {
    const given = upstream[name as keyof DenseOutputs];
    if (given) dLogEpsilon = tf.add(dLogEpsilon, dot(asRows(given), asRows(output)));
  }
  // With the scores z and the deviation σ, log ε has the gradient a_i b_j z_ij / σ for the cost,
  // ½ Σ_j b_j z_ij² for a_i, and ½ Σ_i a_i z_ij² for b_j.
  const { deviation, scores } = costScores(inputs);
  const timesA = tf.mul(perRow(a), scores);
  const timesB = tf.mul(perColumn(b), scores);
  const rowSquares = tf.sum(tf.mul(timesB, scores), 2);
  const columnSquares = tf.sum(tf.mul(timesA, scores), 1);
  const forCost = tf.mul(timesA, perColumn(tf.div(tf.mul(b, dLogEpsilon), deviation)));
  const forWeights = tf.div(tf.mul(rowSquares, dLogEpsilon), 2);
  const forTargetWeights = tf.div(tf.mul(columnSquares, dLogEpsilon), 2);
  return {
    cost: tf.add(gradient.cost, forCost),
    weights: tf.add(gradient.weights, forWeights),
    targetWeights: tf.add(gradient.targetWeights, forTargetWeights),
  };
}
