// The entropic plan on the line, by the method of ../../line-method.ts.
import * as tf from '@tensorflow/tfjs-core';
import type { Readout } from '../../line.js';
import {
  GRADIENT_PRODUCTS,
  MIN_MASS,
  NEWTON_PRODUCTS,
  RADIUS,
  methodParameters,
  UNREACHABLE,
} from '../../line-method.js';
import { flowAcrossCuts, solveLineSchur } from './schur.js';
import type { NormalizedInputs, NormalizedKernels } from './normalized.js';
import {
  dot,
  exceeds,
  indices,
  iterate,
  perColumn,
  perRow,
  sumColumns,
  sumRows,
  take,
} from '../rows.js';
import { centred, multiplySchur } from '../schur.js';
import type { Plans } from '../schur.js';
import { backpropagateSquash, squash } from './squash.js';
import { quantileStart } from './start.js';

export const entropicKernels: NormalizedKernels = {
  forward({ x, a, b, carried, targetCounts }, settings) {
    const m = b.shape[1]!;
    const parameters = methodParameters(m, settings);
    const w = stretch(settings.squash ? squash(x, a).w : tf.sub(x, 0.5), m, targetCounts);
    const start = quantileStart(w, a, b, parameters);
    // UNREACHABLE for a target of no weight, else 0.
    const absent = tf.mul(tf.sub(exceeds(b, 0), 1), -UNREACHABLE);
    const logits = startingLogits(w, start, absent, parameters.kappa);
    const correction = solveCorrection(logits, a, b, parameters.iterations);

    const plan = planAt(logits, correction);
    const c = sumColumns(plan, a);
    const output = readPlan({ plan, a, c }, carried, settings.readout);
    const marginalError = tf.sum(tf.abs(tf.sub(c, b)), 1);
    if (!settings.withPotential) return { output, marginalError, saved: [plan] };

    // h = τ − y (1 − y) / ε at each target's position y, centred so that Σ b h = 0.
    const y = tf.div(indices(m), Math.max(m - 1, 1));
    const quadratic = tf.div(tf.mul(y, tf.sub(1, y)), settings.epsilon);
    const h = tf.add(tf.sub(start, quadratic), correction);
    const potential = tf.add(tf.sub(h, dot(b, h)), absent);
    return { output, marginalError, potential, saved: [plan] };
  },

  backward(inputs, [plan], dOutput, settings) {
    const { x, a, b } = inputs;
    const m = b.shape[1]!;
    const c = tf.maximum(sumColumns(plan, a), MIN_MASS);
    const plans = { plan, a, c };
    const { G, directDa, dCarried } = readoutGradients(inputs, plans, dOutput, settings.readout);

    // The adjoint system: S λ = Σ_i Π_ij (G_ij − Σ_k Π_ik G_ik).
    const right = tf.sum(centred(plan, G), 1);
    const solved = solveLineSchur(plans, right, tf.zerosLike(c), GRADIENT_PRODUCTS);
    // A Jacobi step, for the targets that are too light to count in that system.
    const residual = tf.sub(right, multiplySchur(plans, solved));
    const lambda = tf.add(solved, tf.div(residual, c));

    // With H_ij = G_ij − a_i λ_j, the gradient of w_i is κ times the covariance of H and j in row i.
    const H = tf.sub(G, tf.mul(perRow(a), perColumn(lambda)));
    const centredH = tf.sub(H, dot(plan, H));
    const covariance = tf.sum(tf.mul(centred(plan, indices(m)), centredH), 2);
    const { kappa } = methodParameters(m, settings);
    const dw = stretch(tf.mul(covariance, kappa), m, inputs.targetCounts);
    const da = tf.sub(directDa, sumRows(plan, lambda));
    const ofSources = settings.squash ? backpropagateSquash(x, a, dw, da) : { x: dw, a: da };
    return { ...ofSources, b: lambda, carried: dCarried };
  },
};

/** A slice with fewer than m targets has them further apart. Stretching its w does the same. */
function stretch(w: tf.Tensor, m: number, targetCounts?: tf.Tensor): tf.Tensor {
  if (!targetCounts) return w;
  return tf.mul(w, tf.div(Math.max(m - 1, 1), tf.maximum(tf.sub(targetCounts, 1), 1)));
}

/** start_j + κ j w_i, less its value at the pivot of row i, which is the row's likeliest target. */
function startingLogits(
  w: tf.Tensor,
  start: tf.Tensor,
  absent: tf.Tensor,
  kappa: number,
): tf.Tensor {
  return tf.tidy(() => {
    const slope = perRow(tf.mul(w, kappa));
    const j = indices(start.shape[1]!);
    // These are too large to keep their digits, but good enough to find the pivot.
    const roughLogits = tf.add(perColumn(tf.add(start, absent)), tf.mul(slope, j));
    const pivot = tf.argMax(roughLogits, 2);
    const distance = tf.sub(j, perRow(tf.cast(pivot, 'float32')));
    const rise = tf.sub(perColumn(start), perRow(take(start, pivot)));
    return tf.add(tf.add(rise, tf.mul(slope, distance)), perColumn(absent));
  });
}

function planAt(logits: tf.Tensor, correction: tf.Tensor): tf.Tensor {
  return tf.tidy(() => tf.softmax(tf.add(logits, perColumn(correction))));
}

/** What to add to each column of the logits so that the column sums c = Πᵀ a become b. */
function solveCorrection(
  logits: tf.Tensor,
  a: tf.Tensor,
  b: tf.Tensor,
  iterations: number,
): tf.Tensor {
  // Adds log(b / c).
  const sinkhornStep = (correction: tf.Tensor): tf.Tensor => {
    const c = tf.tidy(() => sumColumns(planAt(logits, correction), a));
    const ratio = tf.div(tf.maximum(b, MIN_MASS), tf.maximum(c, MIN_MASS));
    return tf.add(correction, tf.log(ratio));
  };
  // Adds the x of S x = b − c.
  const newtonStep = (correction: tf.Tensor): tf.Tensor => {
    const step = tf.tidy(() => {
      const plan = planAt(logits, correction);
      const c = sumColumns(plan, a);
      const flow = flowAcrossCuts(tf.sub(b, c), c);
      const ridge = tf.div(tf.abs(flow), RADIUS);
      return solveLineSchur({ plan, a, c }, tf.sub(b, c), ridge, NEWTON_PRODUCTS);
    });
    return tf.add(correction, step);
  };
  const first = sinkhornStep(tf.zerosLike(b));
  return iterate(iterations, first, (correction) => sinkhornStep(newtonStep(correction)));
}

function readPlan(
  { plan, a, c }: Plans,
  carried: tf.Tensor | undefined,
  readout: Readout,
): tf.Tensor {
  if (readout === 'plan') return plan.clone();
  if (readout === 'toSources') return sumRows(plan, carried!);
  return tf.div(sumColumns(plan, tf.mul(a, carried!)), tf.maximum(c, MIN_MASS));
}

/** The gradients of `readPlan` at a fixed Π. G is that of Π, up to a constant in each row. */
function readoutGradients(
  { b, carried }: NormalizedInputs,
  { plan, a, c }: Plans,
  dOutput: tf.Tensor,
  readout: Readout,
): { G: tf.Tensor; directDa: tf.Tensor; dCarried?: tf.Tensor } {
  const hasWeight = exceeds(b, 0);
  const zeros = tf.zerosLike(a);
  if (readout === 'plan') return { G: dOutput, directDa: zeros };
  if (readout === 'toSources') {
    // G_ij = dOutput_i (carried_j − output_i)
    const gaps = tf.sub(perColumn(carried!), perRow(sumRows(plan, carried!)));
    return {
      G: tf.mul(gaps, perRow(dOutput)),
      directDa: zeros,
      dCarried: sumColumns(plan, dOutput),
    };
  }
  // G_ij = a_i (carried_i − output_j) dOutput_j / c_j
  const perMass = tf.div(tf.mul(dOutput, hasWeight), c);
  const output = tf.div(sumColumns(plan, tf.mul(a, carried!)), c);
  const gaps = tf.sub(perRow(carried!), perColumn(output));
  const scaledGaps = tf.mul(gaps, perColumn(perMass));
  return {
    G: tf.mul(scaledGaps, perRow(a)),
    directDa: tf.sum(tf.mul(plan, scaledGaps), 2),
    dCarried: tf.mul(sumRows(plan, perMass), a),
  };
}
