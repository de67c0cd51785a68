// The Sinkhorn divergence. Its gradients need only the three plans and their potentials.
import * as tf from '@tensorflow/tfjs-core';
import { LOG_OF_ZERO } from '../../../numeric/dense/problem.js';
import type { CloudInputs, DivergenceSolution } from '../../dense.js';
import { dot, perRow, total } from '../rows.js';
import type { Clouds } from './clouds.js';
import { findMasses, valueOf } from './masses.js';
import { isWide, logOf, orient } from './problem.js';

/** For each problem: a value, its marginal error, and its gradient for each input. */
type Term = Record<'value' | 'marginalError', tf.Tensor> & CloudInputs;

/** Applies `change` to each tensor of a record. */
function mapTensors<Parts extends object>(
  parts: Parts,
  change: (tensor: tf.Tensor, name: keyof Parts) => tf.Tensor,
): Parts {
  const given = Object.entries(parts).filter(([, tensor]) => tensor);
  const changed = given.map(([name, tensor]) => [name, change(tensor, name as keyof Parts)]);
  return Object.fromEntries(changed);
}

function solveTerm(clouds: Clouds, inputs: CloudInputs, isOntoItself: boolean): Term {
  const { routines, settings } = clouds;
  const given = orient(isWide(inputs), inputs);
  const problem = clouds.pose(inputs, true);
  const { tiles, epsilon, penalty } = problem;
  const isSymmetric = isOntoItself && penalty?.softness[0] === penalty?.softness[1];
  const solved = isSymmetric ? routines.solveSymmetric(problem) : routines.solve(problem, settings);

  // The potentials against a ⊗ b, for the weights as they were given.
  const relative = (potential: tf.Tensor, shares: tf.Tensor, weights: tf.Tensor): tf.Tensor => {
    const logShares = logOf(shares, LOG_OF_ZERO);
    const logWeights = penalty ? tf.add(logShares, tf.log(total(weights))) : logShares;
    return tf.sub(potential, tf.mul(logWeights, epsilon));
  };
  const masses = findMasses(problem, given, [
    relative(solved.f, problem.weights, given.weights),
    relative(solved.g, problem.targetWeights, given.targetWeights),
  ]);
  const { mass, sides } = masses;
  const [weights, targetWeights] = sides.map(({ worth, ratio }) =>
    penalty ? tf.sub(worth, tf.mul(tf.mul(epsilon, mass), ratio)) : worth,
  );
  const value = tf.reshape(valueOf(masses, epsilon), [-1]);
  const term: Term = {
    ...given,
    value,
    marginalError: solved.marginalError,
    weights,
    targetWeights,
  };

  if (settings.needsGradients !== false) {
    const shares = tiles.isWhole
      ? solved.shares
      : clouds.sharesOf(problem, solved.g, problem.targetWeights);
    const rowSums = tf.mul(sides[0].shares, mass);
    const { rows, columns } = tiles.sweep((part) => {
      const plan = tf.mul(shares(part), perRow(part(rowSums)));
      const [forX, forY] = clouds.pointGradients(problem, part, plan);
      return { rows: [forX()], columns: isSymmetric ? [] : [forY()] };
    });
    [term.x, term.y] = [rows[0], columns[0] ?? rows[0]];
  }
  if (inputs.penaltyScale) {
    // ρ KL(sums | weights), for each side.
    const [rows, columns] = sides.map((side) =>
      tf.sub(dot(side.weights, side.worth), tf.mul(dot(side.shares, side.potential), mass)),
    );
    term.penaltyScale = tf.div(tf.reshape(tf.add(rows, columns), [-1]), inputs.penaltyScale);
  }
  return orient(isWide(inputs), term);
}

function solveTogether(clouds: Clouds, inputs: CloudInputs): Term {
  const { x, y, weights, targetWeights } = inputs;
  const [across, first, second] = [
    {},
    { y: x, targetWeights: weights },
    { x: y, weights: targetWeights },
  ].map((changed, k) =>
    tf.tidy(() => ({ ...solveTerm(clouds, { ...inputs, ...changed }, k > 0) })),
  );
  // A cloud is on both sides of its own term.
  const ownParts: Partial<Record<keyof Term, tf.Tensor[]>> = {
    x: [first.x, first.y],
    y: [second.x, second.y],
    weights: [first.weights, first.targetWeights],
    targetWeights: [second.weights, second.targetWeights],
  };
  return mapTensors<Term>(across, (whole, name) => {
    const [one, other] = ownParts[name] ?? [first[name]!, second[name]!];
    if (name === 'marginalError') return tf.maximum(whole, tf.maximum(one, other));
    return tf.sub(whole, tf.div(tf.add(one, other), 2));
  });
}

/** A batch goes in parts, so that each cost can be whole. */
export function cloudDivergence(clouds: Clouds, inputs: CloudInputs): DivergenceSolution {
  const [count, n, dimensions] = inputs.x.shape;
  const larger = Math.max(n, inputs.y.shape[1]!);
  const entries = larger * Math.max(larger, 4 * dimensions);
  const together = Math.max(1, Math.floor(clouds.maxWhole(dimensions) / entries));
  const parts = Array.from({ length: Math.ceil(count / together) }, (_, k) =>
    tf.tidy(() => {
      const size = Math.min(together, count - k * together);
      const part =
        size === count ? inputs : mapTensors(inputs, (all) => tf.slice(all, k * together, size));
      return { ...solveTogether(clouds, part) };
    }),
  );
  const { value, marginalError, ...gradients } = mapTensors(parts[0], (_, name) =>
    tf.concat(parts.map((part) => part[name]!)),
  );
  return { divergence: value, marginalError, gradients };
}
