// The implicit gradient of ../../../numeric/dense/gradient.ts, which has the formulas.
import * as tf from '@tensorflow/tfjs';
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
    given?.expandDims(1) ?? tf.zerosLike(epsilon);
  const forTransportCost = perProblem(upstream.transportCost);
  const direct = forTransportCost.add(perProblem(upstream.value));
  const P = plan.mul(a.expandDims(2));
  const plain = {
    cost: P.mul(direct.expandDims(2)),
    weights: f.mul(direct),
    targetWeights: g.mul(direct),
  };
  if (Object.keys(upstream).every((name) => name === 'value')) return plain;

  const { f: forF = tf.zerosLike(f), g: forG = tf.zerosLike(g) } = upstream;
  const forShift = total(forF).sub(total(forG)).div(2);
  const excess = cost.sub(f.expandDims(2)).sub(g.expandDims(1));
  const G = excess.mul(forTransportCost.expandDims(2)).add(upstream.plan ?? 0);

  // Where each target's mass comes from, or would if it had any. The potential of a weightless
  // target is a plain function of these shares, so its gradient passes straight to f and the cost.
  const absent = logOf(exceeds(a, 0)).expandDims(2);
  const logits = absent.sub(excess.div(epsilon.expandDims(2)));
  const origins = logits.sub(logits.logSumExp(1, true)).exp();
  const weightless = tf.sub(1, exceeds(b, 0));
  const passed = origins.mul(forG.mul(weightless).expandDims(1));
  const F = forF.sub(forShift.mul(a)).sub(passed.sum(2));
  const Gamma = forG.mul(tf.sub(1, weightless)).add(forShift.mul(b));

  const plans = { plan, a, c: sumColumns(plan, a) };
  const right = Gamma.sub(sumColumns(plan, F))
    .mul(epsilon)
    .add(sumColumns(centred(plan, G), a));
  const solved = solveDenseSchur(plans, right, tf.zerosLike(b), GRADIENT_PRODUCTS);
  // A Jacobi step, for the targets that are too light to count in that system.
  const beta = solved.add(right.sub(multiplySchur(plans, solved)).div(plans.c.maximum(MIN_MASS)));
  const gaps = G.sub(beta.expandDims(1));
  const own = F.mul(epsilon).mul(exceeds(a, 0)).div(a.maximum(MIN_MASS));
  const alpha = plan.mul(gaps).sum(2).add(own);
  const ofWeightless = origins
    .mul(gaps.sub(alpha.expandDims(2)))
    .sum(1)
    .mul(weightless);
  const implicit = centred(plan, gaps).mul(a.div(epsilon).expandDims(2));
  return {
    cost: plain.cost
      .add(passed)
      .add(plan.mul(F.expandDims(2)))
      .sub(implicit),
    weights: plain.weights.sub(f.mul(forShift)).add(alpha),
    targetWeights: plain.targetWeights.add(g.mul(forShift)).add(beta).add(ofWeightless),
  };
}

/** The cost's standard deviation under a ⊗ b as [batch, 1], or 1 if that is 0, and its scores. */
export function costScores({
  cost,
  weights: a,
  targetWeights: b,
}: DenseInputs): Record<'deviation' | 'scores', tf.Tensor> {
  return tf.tidy(() => {
    const mean = (matrix: tf.Tensor): tf.Tensor => dot(a, sumRows(matrix, b)).expandDims(2);
    // Measured from one of its entries, a constant cost has a deviation of exactly 0.
    const weighted = exceeds(a, 0).expandDims(2).mul(exceeds(b, 0).expandDims(1));
    const shifted = cost.sub(tf.where(weighted.greater(0), cost, 3e38).min([1, 2], true));
    // In units of their mean, no square overflows or vanishes.
    const unit = mean(shifted).maximum(MIN_MASS);
    const gaps = shifted.div(unit).sub(mean(shifted).div(unit));
    const spread = mean(gaps.mul(weighted).square()).sqrt();
    const varies = exceeds(spread, 0);
    const deviation = spread.mul(unit).add(tf.sub(1, varies)).squeeze([2]);
    return { deviation, scores: gaps.mul(varies).div(spread.maximum(MIN_MASS)) };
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
  const asRows = (tensor: tf.Tensor): tf.Tensor => tensor.reshape([a.shape[0], -1]);
  // Scaling the cost and ε together keeps the plan and scales the rest, which gives ε ∂L/∂ε.
  let factor = dot(asRows(gradient.cost), asRows(cost)).neg();
  for (const [name, output] of Object.entries(outputs)) {
    const given = upstream[name as keyof DenseOutputs];
    if (given) factor = factor.add(dot(asRows(given), asRows(output)));
  }
  const { deviation, scores } = costScores(inputs);
  const [byRow, byColumn] = [a.expandDims(2).mul(scores), b.expandDims(1).mul(scores)];
  return {
    cost: gradient.cost.add(byRow.mul(b.mul(factor).div(deviation).expandDims(1))),
    weights: gradient.weights.add(byColumn.mul(scores).sum(2).mul(factor).div(2)),
    targetWeights: gradient.targetWeights.add(byRow.mul(scores).sum(1).mul(factor).div(2)),
  };
}
