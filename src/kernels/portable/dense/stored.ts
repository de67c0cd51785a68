// The kernels for a cost that is given as a tensor.
import * as tf from '@tensorflow/tfjs-core';
import { RELATIVE_EPSILON } from '../../../numeric/dense/problem.js';
import type { DenseInputs, DenseKernels, DenseSettings } from '../../dense.js';
import { perColumn, perRow } from '../rows.js';
import { costScores, denseGradient, throughEpsilon } from './gradient.js';
import { findMasses, valueOf } from './masses.js';
import type { Masses } from './masses.js';
import { isWide, orient, toPenalty, toShares } from './problem.js';
import type { DenseRoutines, Problem } from './problem.js';
import { DenseSolver } from './solve.js';
import { Tiles } from './tiles.js';

interface Posed {
  given: DenseInputs;
  problem: Problem;
  isStranded?: (tf.Tensor | undefined)[];
  masses(f: tf.Tensor, g: tf.Tensor): Masses;
}

function pose(inputs: DenseInputs, settings: DenseSettings, epsilon: tf.Tensor): Posed {
  const given = orient(isWide(inputs), inputs);
  const { cost } = given;
  const penalty = toPenalty(settings, inputs, isWide(inputs));
  // Under a finite penalty, a point whose pairs are all forbidden drops out.
  const sides = [given.weights, given.targetWeights];
  const partners = [perColumn(given.targetWeights), perRow(given.weights)];
  const isStranded = penalty?.softness.map((softness, k) => {
    if (softness === 0) return undefined;
    const allowed = tf.cast(tf.notEqual(cost, Infinity), 'float32');
    return tf.equal(tf.max(tf.mul(allowed, partners[k]), 2 - k), 0);
  });
  const [weights, targetWeights] = sides.map((side, k) =>
    isStranded?.[k] ? tf.where(isStranded[k], 0, side) : side,
  );
  const shares = toShares({ weights, targetWeights }, penalty);
  const problem = {
    tiles: new Tiles(cost.shape[1]!),
    cost: () => cost,
    epsilon,
    penalty,
    ...shares,
  };
  return {
    given,
    problem,
    isStranded,
    masses: (f, g) => findMasses(problem, given, [f, g], isStranded),
  };
}

export const storedKernels = (
  routines: DenseRoutines,
): Pick<DenseKernels, 'solve' | 'gradient'> => ({
  solve(inputs, settings, initial) {
    const wide = isWide(inputs);
    const epsilon =
      settings.epsilon === undefined
        ? tf.mul(costScores(inputs).deviation, RELATIVE_EPSILON)
        : tf.fill([inputs.weights.shape[0], 1], settings.epsilon);
    const { problem, masses } = pose(inputs, settings, epsilon);
    const start =
      initial &&
      tf.tidy(() => ({ ...new DenseSolver(problem).startFrom(orient(wide, initial).g) }));
    const { f, g, marginalError, state, shares, outputs } = routines.solve(
      problem,
      settings,
      start,
    );
    const unit = outputs();
    const solution = { ...unit, f, g, marginalError, state: [f, g, epsilon, shares(), ...state] };
    if (!problem.penalty) return orient(wide, solution);
    const found = masses(f, g);
    const mass = found.mass as tf.Tensor;
    return orient(wide, {
      ...solution,
      plan: tf.mul(unit.plan, perRow(mass)),
      transportCost: tf.mul(unit.transportCost, tf.reshape(mass, [-1])),
      value: tf.reshape(valueOf(found, epsilon), [-1]),
      f: found.sides[0].potential,
      g: found.sides[1].potential,
    });
  },

  gradient(inputs, [f, g, epsilon, plan, ...own], upstream, settings) {
    const wide = isWide(inputs);
    const { given, problem, isStranded, masses } = pose(inputs, settings, epsilon);
    const state = { plan, f, g, ...masses(f, g) };
    const pulls = { ...orient(wide, upstream) };
    // The potential of a point that has dropped out is a constant.
    (['f', 'g'] as const).forEach((name, k) => {
      if (pulls[name] && isStranded?.[k]) pulls[name] = tf.where(isStranded[k], 0, pulls[name]);
    });
    let gradient = denseGradient(problem, state, pulls, (system, right) =>
      routines.solveSystem(problem, own, system, right),
    );
    if (settings.epsilon === undefined)
      gradient = throughEpsilon(problem, given, state, pulls, gradient);
    if (inputs.cost.shape[0] < plan.shape[0]) gradient.cost = tf.sum(gradient.cost, 0, true);
    return orient(wide, gradient);
  },
});
