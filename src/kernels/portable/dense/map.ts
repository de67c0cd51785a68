// The transport map: each point takes the mean of the targets' values, under its row of the plan.
import * as tf from '@tensorflow/tfjs-core';
import type { CloudInputs, MapInputs, MapSolution } from '../../dense.js';
import { preciseMatMul } from '../product.js';
import { dot, exceeds, perColumn, sumColumns, total } from '../rows.js';
import { centred } from '../schur.js';
import { solveAdjoint } from './adjoint.js';
import type { Clouds } from './clouds.js';
import { findMasses } from './masses.js';
import { isWide, orient, transposed } from './problem.js';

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
  // First at a fixed potential.
  const {
    rows: [dAt],
    columns: [dY, dValues, dPotential],
  } = tf.tidy(() => {
    // Measured from their mean, values lose no digits to an offset.
    const mean = sumColumns(values, tf.div(targetWeights, total(targetWeights)));
    const offsets = transposed(tf.div(tf.sub(values, perColumn(mean)), clouds.settings.epsilon));
    const costs = clouds.costs(at, y, values.shape[2]);
    const sharesAt = clouds.sharesOf(costs, state[isWide(inputs) ? 0 : 1], targetWeights);
    return costs.tiles.sweep((part) => {
      const [shares, pull] = [sharesAt(part), part(upstream)];
      const dLogits = centred(shares, preciseMatMul(pull, offsets));
      const [forAt, forY] = clouds.pointGradients(costs, part, tf.neg(dLogits));
      const forValues = clouds.carry(transposed(shares), pull);
      return { rows: [forAt()], columns: [forY(), forValues, tf.sum(dLogits, 1)] };
    });
  });
  const implicit = throughPotential(clouds, inputs, state, dPotential);
  return { ...implicit, y: tf.add(implicit.y, dY), at: dAt, values: dValues };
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
    rows: [x, dRows],
    columns: [y],
  } = problem.tiles.sweep((part) => {
    const { cost, weights } = adjoint.rows(part);
    const [forX, forY] = clouds.pointGradients(problem, part, cost);
    return { rows: [forX(), weights], columns: [forY()] };
  });
  const { sides, kappas } = masses;
  const found = [dRows, tf.mul(adjoint.beta, sides[1].ratio)];
  const [weights, targetWeights] = found.map((side, k) =>
    tf.mul(side, exceeds(sides[k].weights, 0)),
  );
  const gradient: CloudInputs = { x, y, weights, targetWeights };
  if (inputs.penaltyScale) {
    // A relative change of ρ₁ is one of each a_i by f_i / ρ₁.
    const [viaRows, viaColumns] = [f, g].map((potential, k) =>
      tf.mul(dot(tf.mul(found[k], sides[k].weights), potential), kappas![k]),
    );
    const dLogScale = tf.div(tf.add(viaRows, viaColumns), problem.epsilon);
    gradient.penaltyScale = tf.div(tf.reshape(dLogScale, [-1]), inputs.penaltyScale);
  }
  return orient(wide, gradient);
}
