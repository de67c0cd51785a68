// The gradient of each output for a stored cost, and through the default ε.
import * as tf from '@tensorflow/tfjs-core';
import type { DenseInputs, DenseOutputs, Marginals } from '../../dense.js';
import { MIN_MASS } from '../../line-method.js';
import { dot, exceeds, perColumn, perRow, total } from '../rows.js';
import { solveAdjoint } from './adjoint.js';
import type { SystemSolver } from './adjoint.js';
import type { Masses } from './masses.js';
import { logOf } from './problem.js';
import type { Problem } from './problem.js';
import { relaxed } from './system.js';
import { WHOLE } from './tiles.js';

/** What the gradient needs of a solution. The potentials are those of the plan of mass 1. */
export interface DenseState extends Masses {
  /** Π, whose rows sum to 1. */
  plan: tf.Tensor;
  f: tf.Tensor;
  g: tf.Tensor;
}

const sumOf = (...terms: (tf.Tensor | number)[]): tf.Tensor =>
  terms.reduce((sum, term) => tf.add(sum, term)) as tf.Tensor;

/** One axis at a time: WebGL misreads an axis of more than 2²⁴ entries. */
const sumAll = (matrix: tf.Tensor): tf.Tensor => tf.sum(total(matrix), 1, true);

/** `values`, with 0 at the forbidden pairs. */
const ifAllowed = (cost: tf.Tensor, values: tf.Tensor): tf.Tensor =>
  tf.where(tf.equal(cost, Infinity), 0, values);

/** The gradient at a fixed ε. */
export function denseGradient(
  problem: Problem,
  state: DenseState,
  upstream: Partial<DenseOutputs>,
  solve: SystemSolver,
): DenseInputs {
  const { epsilon } = problem;
  const { plan, f, g, mass, kappas, sides } = state;
  const [rows, columns] = sides;
  const perProblem = (given?: tf.Tensor): tf.Tensor =>
    given ? tf.expandDims(given, 1) : tf.zerosLike(epsilon);
  // The value's gradient is the plan for the cost, and the potentials for the weights.
  const dValue = perProblem(upstream.value);
  const timesPlan = (factor: tf.Tensor): tf.Tensor =>
    tf.mul(plan, perRow(tf.mul(rows.shares, factor)));
  const direct = {
    cost: timesPlan(tf.mul(dValue, mass)),
    weights: tf.mul(rows.worth, dValue),
    targetWeights: tf.mul(columns.worth, dValue),
  };
  if (Object.keys(upstream).every((name) => name === 'value')) return direct;

  // The transport cost is Σ P (slack + f ⊕ g), and the slack is far smaller than the cost.
  const cost = problem.cost(WHOLE);
  const dTransportCost = tf.mul(perProblem(upstream.transportCost), mass);
  const slack = tf.sub(tf.sub(cost, perRow(f)), perColumn(g));
  const dPlan = upstream.plan ? tf.mul(upstream.plan, kappas ? perRow(mass as tf.Tensor) : 1) : 0;
  const G = ifAllowed(cost, tf.add(tf.mul(slack, perRow(dTransportCost)), dPlan));
  // The loss sees Σ a f and Σ b g: in the transport cost, and in the shift that makes them equal.
  const { f: df = tf.zerosLike(f), g: dg = tf.zerosLike(g) } = upstream;
  const dShift = kappas ? tf.zerosLike(epsilon) : tf.div(tf.sub(total(df), total(dg)), 2);
  const [viaRows, viaColumns] = [f, g].map((potential, k) => {
    const dMean = k === 0 ? tf.neg(dShift) : dShift;
    const dShares = tf.mul(potential, tf.add(dTransportCost, dMean));
    // Under a penalty, the shares move with the potential.
    const perShare = kappas ? tf.mul(dShares, tf.div(tf.neg(kappas[k]), epsilon)) : dMean;
    return {
      weights: tf.mul(dShares, sides[k].ratio),
      potential: tf.mul(sides[k].shares, perShare),
    };
  });

  // Where each target's mass comes from, or would if it had any. The potential of a weightless
  // target is a plain function of these shares, so its gradient passes straight to f and the cost.
  const absent = perRow(logOf(exceeds(problem.weights, 0)));
  const logits = tf.sub(absent, tf.div(slack, perRow(epsilon)));
  const origins = ifAllowed(cost, tf.exp(tf.sub(logits, tf.logSumExp(logits, 1, true))));
  const hasWeight = exceeds(columns.shares, MIN_MASS);
  const weightless = relaxed(tf.sub(1, hasWeight), kappas?.[1]);
  const dWeightless = tf.mul(dg, weightless);
  const passed = tf.mul(origins, perColumn(dWeightless));
  const F = tf.sub(tf.add(df, viaRows.potential), tf.sum(passed, 2));
  const Gamma = tf.add(tf.mul(dg, hasWeight), viaColumns.potential);

  const adjoint = solveAdjoint(problem, () => plan, state, { F, Gamma, G }, solve);
  const { alpha, ...implicit } = adjoint.rows(WHOLE);
  // A weightless target has no equation. Its β is the mean of G − α over its origins.
  const meanOverOrigins = tf.sum(tf.mul(origins, tf.sub(G, perRow(alpha))), 1);
  const beta = tf.add(tf.mul(adjoint.beta, hasWeight), tf.mul(meanOverOrigins, weightless));
  // A penalty may have emptied a target that was given a weight.
  const perWeight = tf.div(exceeds(columns.weights, 0), tf.maximum(columns.weights, MIN_MASS));
  const emptied = tf.mul(tf.mul(dWeightless, epsilon), perWeight);
  return {
    cost: sumOf(direct.cost, timesPlan(dTransportCost), passed, implicit.cost),
    weights: sumOf(direct.weights, viaRows.weights, implicit.weights),
    targetWeights: sumOf(
      direct.targetWeights,
      viaColumns.weights,
      tf.mul(beta, columns.ratio),
      emptied,
    ),
  };
}

/**
 * The standard deviation of the finite costs under a ⊗ b as [batch, 1], or 1 if that is 0. With it
 * come their scores, and `density`, which makes a ⊗ b sum to 1 over them.
 */
export function costScores({
  cost,
  weights: a,
  targetWeights: b,
}: DenseInputs): Record<'deviation' | 'scores' | 'density', tf.Tensor> {
  return tf.tidy(() => {
    const pairs = ifAllowed(cost, tf.mul(perRow(a), perColumn(b)));
    const allowedMass = tf.maximum(sumAll(pairs), MIN_MASS);
    const mean = (matrix: tf.Tensor): tf.Tensor =>
      tf.div(sumAll(tf.mul(matrix, pairs)), allowedMass);
    // Measured from one of its entries, a constant cost has a deviation of exactly 0.
    const hasWeight = exceeds(pairs, 0);
    const rowLeast = tf.min(tf.where(tf.greater(pairs, 0), cost, 3e38), 2, true);
    const shifted = ifAllowed(cost, tf.sub(cost, tf.min(rowLeast, 1, true)));
    // In units of their mean, no square overflows or vanishes.
    const unit = tf.maximum(mean(shifted), MIN_MASS);
    const gaps = tf.sub(tf.div(shifted, unit), tf.div(mean(shifted), unit));
    const spread = tf.sqrt(mean(tf.square(tf.mul(gaps, hasWeight))));
    const varies = exceeds(spread, 0);
    const deviation = tf.add(tf.mul(spread, unit), tf.sub(1, varies));
    const scores = tf.div(tf.mul(gaps, varies), tf.maximum(spread, MIN_MASS));
    const density = ifAllowed(cost, tf.div(varies, allowedMass));
    return { deviation: tf.squeeze(deviation, [2]), scores, density };
  });
}

/** Adds what flows through an ε that is in proportion to the cost's standard deviation. */
export function throughEpsilon(
  { cost: tiled, epsilon }: Problem,
  { weights: a, targetWeights: b }: Marginals,
  { plan, f, g, mass, sides }: DenseState,
  upstream: Partial<DenseOutputs>,
  gradient: DenseInputs,
): DenseInputs {
  const cost = tiled(WHOLE);
  const timesMass = (given?: tf.Tensor): tf.Tensor | number =>
    given ? tf.mul(tf.expandDims(given, 1), mass) : 0;
  // To the plan, a relative change of ε is a change of the cost by ε log P. The transport cost has
  // a part of its own that sees only the cost, and the value one that sees only ε.
  const logMass = tf.mul(tf.log(tf.maximum(mass, MIN_MASS)), epsilon);
  const logPlan = ifAllowed(cost, tf.sub(perColumn(g), tf.sub(cost, perRow(tf.add(f, logMass)))));
  const own = tf.mul(plan, perRow(tf.mul(sides[0].shares, timesMass(upstream.transportCost))));
  const viaPlan = tf.sum(dot(tf.sub(gradient.cost, own), logPlan), 1);
  const dLogEpsilon = tf.sub(viaPlan, tf.mul(epsilon, timesMass(upstream.value)));
  // With the scores z and the deviation σ, log ε has the gradient a_i b_j z_ij / σ for the cost,
  // ½ Σ_j b_j (z_ij² − 1) for a_i, and ½ Σ_i a_i (z_ij² − 1) for b_j, each times the density.
  const { deviation, scores, density } = costScores({ cost, weights: a, targetWeights: b });
  const weighted = tf.mul(density, perRow(dLogEpsilon));
  const timesA = tf.mul(weighted, perRow(a));
  const excess = (by: tf.Tensor, axis: number): tf.Tensor =>
    tf.div(tf.sum(tf.sub(tf.mul(tf.mul(by, scores), scores), by), axis), 2);
  const forCost = tf.mul(tf.mul(timesA, scores), perColumn(tf.div(b, deviation)));
  return {
    cost: tf.add(gradient.cost, forCost),
    weights: tf.add(gradient.weights, excess(tf.mul(weighted, perColumn(b)), 2)),
    targetWeights: tf.add(gradient.targetWeights, excess(timesA, 1)),
  };
}
