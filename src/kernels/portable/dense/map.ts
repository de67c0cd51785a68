// The transport map: each point takes the mean of the targets' values, under its row of the plan.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { CloudInputs, MapInputs, MapSolution } from '../../dense.js';
import { preciseMatMul } from '../product.js';
import { dot, perColumn, sumColumns, total } from '../rows.js';
import { solveAdjoint } from './adjoint.js';
import type { Clouds } from './clouds.js';
import { findMasses } from './masses.js';
import { isWide, logOf, orient, transposed } from './problem.js';
import { relaxed } from './system.js';

/** Holds the one-sided slope at a weight of 0 to what float32 can carry. */
const MAX_LOG_SHARE = 20;

/** The state is the two potentials, as the solver has them, and then its own. */
export function cloudMap(clouds: Clouds, { at, values, ...inputs }: MapInputs): MapSolution {
  const [marginalError, ...state] = tf.tidy(() => {
    const solved = clouds.routines.solve(clouds.pose(inputs), clouds.settings);
    return [solved.marginalError, solved.f, solved.g, ...solved.state];
  });
  const costs = clouds.costs(at, inputs.y, values.shape[2]);
  const shares = clouds.sharesOf(costs, state[isWide(inputs) ? 0 : 1], inputs.targetWeights);
  const mapped = costs.tiles.rows((part) => clouds.carry(shares(part), values));
  return { mapped, marginalError, state };
}

export function cloudMapGradient(
  clouds: Clouds,
  { at, values, ...inputs }: MapInputs,
  state: tf.Tensor[],
  upstream: tf.Tensor,
): MapInputs {
  const { y, targetWeights } = inputs;
  const { epsilon, marginalPenalty } = clouds.settings;
  const g = state[isWide(inputs) ? 0 : 1];
  const hasWeight = tf.step(targetWeights);
  // First at a fixed potential.
  const {
    rows: [dAt],
    columns: [dY, dValues, dPotential, dNewWeights],
  } = tf.tidy(() => {
    // Measured from their mean, values lose no digits to an offset.
    const mean = sumColumns(values, tf.div(targetWeights, total(targetWeights)));
    const offsets = transposed(tf.sub(values, perColumn(mean)));
    const costs = clouds.costs(at, y, values.shape[2]);
    const sharesAt = clouds.sharesOf(costs, g, targetWeights);
    const kappa = tf.div(epsilon / (marginalPenalty?.[1] ?? Infinity), inputs.penaltyScale ?? 1);
    const logOfZero = relaxed(tf.scalar(LOG_OF_ZERO), tf.reshape(kappa, [-1, 1, 1]));
    return costs.tiles.sweep((part) => {
      const [shares, pull] = [sharesAt(part), part(upstream)];
      const dShares = preciseMatMul(pull, offsets);
      const gaps = tf.sub(dShares, dot(shares, dShares));
      const dLogits = tf.div(tf.mul(shares, gaps), epsilon);
      const [forAt, forY] = clouds.pointGradients(costs, part, tf.neg(dLogits));
      const forValues = clouds.carry(transposed(shares), pull);
      // A target that gains a little weight draws the points towards its values.
      const forNewWeights = tf.tidy(() => {
        const logits = tf.div(tf.sub(perColumn(g), costs.cost(part)), epsilon);
        const logSums = tf.logSumExp(tf.add(logits, perColumn(logOf(hasWeight))), 2, true);
        const logShares = tf.minimum(tf.sub(logits, tf.add(logSums, logOfZero)), MAX_LOG_SHARE);
        return tf.sum(tf.mul(tf.exp(logShares), gaps), 1);
      });
      return { rows: [forAt()], columns: [forY(), forValues, tf.sum(dLogits, 1), forNewWeights] };
    });
  });
  const implicit = throughPotential(clouds, inputs, state, dPotential);
  return {
    ...implicit,
    y: tf.add(implicit.y, dY),
    targetWeights: tf.add(implicit.targetWeights, tf.mul(dNewWeights, tf.sub(1, hasWeight))),
    at: dAt,
    values: dValues,
  };
}

/** The gradient of Σ pull · g, where `pull` sums to 0. */
function throughPotential(
  clouds: Clouds,
  inputs: CloudInputs,
  [f, g, ...own]: tf.Tensor[],
  pull: tf.Tensor,
): CloudInputs {
  const wide = isWide(inputs);
  const problem = clouds.pose(inputs);
  const masses = findMasses(problem, orient(wide, inputs), [f, g]);
  const [F, Gamma] = wide ? [pull, tf.zerosLike(g)] : [tf.zerosLike(f), pull];
  const adjoint = solveAdjoint(
    problem,
    clouds.sharesOf(problem, g, problem.targetWeights),
    masses,
    { F, Gamma, isShiftFree: true },
    (system, right) => clouds.routines.solveSystem(problem, own, system, right),
  );
  const {
    rows: [x, weights, alphas],
    columns: [y],
  } = problem.tiles.sweep((part) => {
    const { cost, weights, alpha } = adjoint.rows(part);
    const [forX, forY] = clouds.pointGradients(problem, part, cost);
    return { rows: [forX(), weights, alpha], columns: [forY()] };
  });
  const { sides, kappas } = masses;
  // A weightless column has no equation. Its β is minus the mean of α over where its mass would come from.
  const back = clouds.costs(problem.clouds!.y, problem.clouds!.x);
  const origins = clouds.sharesOf(back, f, problem.weights);
  const meanAlpha = back.tiles.rows((part) => tf.sum(tf.mul(origins(part), perColumn(alphas)), 2));
  const weightlessBeta = relaxed(tf.neg(meanAlpha), kappas?.[1]);
  const beta = tf.where(tf.greater(problem.targetWeights, 0), adjoint.beta, weightlessBeta);
  const targetWeights = tf.mul(beta, sides[1].ratio);
  const gradient: CloudInputs = { x, y, weights, targetWeights };
  if (inputs.penaltyScale) {
    // A relative change of ρ₁ is one of each a_i by f_i / ρ₁.
    const [viaRows, viaColumns] = [f, g].map((potential, k) =>
      tf.mul(dot(tf.mul([weights, targetWeights][k], sides[k].weights), potential), kappas![k]),
    );
    const dLogScale = tf.div(tf.add(viaRows, viaColumns), problem.epsilon);
    gradient.penaltyScale = tf.div(tf.reshape(dLogScale, [-1]), inputs.penaltyScale);
  }
  return orient(wide, gradient);
}
