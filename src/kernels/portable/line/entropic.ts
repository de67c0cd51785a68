// The entropic plan on the line, by the method of ../../line-schedule.ts.
import * as tf from '@tensorflow/tfjs-core';
import {
  GRADIENT_PRODUCTS,
  MAX_SCORE,
  MIN_MASS,
  NEWTON_PRODUCTS,
  RADIUS,
  schedule,
  UNREACHABLE,
} from '../../line-schedule.js';
import { flowAcrossCuts, solveLineSchur } from './schur.js';
import type { SliceKernels } from './kernels.js';
import { dot, exceeds, indices, iterate, sumColumns, sumRows, take, total } from '../rows.js';
import { centred, multiplySchur } from '../schur.js';
import { quantileStart, weightedRange } from './start.js';

export const entropicKernels: SliceKernels = {
  forward({ x, a, b, carried }, settings) {
    const m = b.shape[1]!;
    const steps = schedule(m, settings);
    const { kappa, iterations } = steps;
    const w = settings.squash ? squash(x, a).w : tf.sub(x, 0.5);
    const start = quantileStart(w, a, b, steps);
    const absent = tf.mul(tf.sub(exceeds(b, 0), 1), -UNREACHABLE);
    const logits = tf.tidy(() => {
      const [slope, grid] = [tf.expandDims(tf.mul(w, kappa), 2), indices(m)];
      const pivot = tf.argMax(
        tf.add(tf.expandDims(tf.add(start, absent), 1), tf.mul(slope, grid)),
        2,
      );
      const away = tf.sub(grid, tf.expandDims(tf.cast(pivot, 'float32'), 2));
      const rise = tf.sub(tf.expandDims(start, 1), tf.expandDims(take(start, pivot), 2));
      return tf.add(tf.add(rise, tf.mul(slope, away)), tf.expandDims(absent, 1));
    });
    const planAt = (shift: tf.Tensor): tf.Tensor =>
      tf.tidy(() => tf.softmax(tf.add(logits, tf.expandDims(shift, 1))));
    const sinkhornStep = (shift: tf.Tensor): tf.Tensor => {
      const c = tf.tidy(() => sumColumns(planAt(shift), a));
      return tf.add(shift, tf.log(tf.div(tf.maximum(b, MIN_MASS), tf.maximum(c, MIN_MASS))));
    };
    const correction = iterate(iterations, sinkhornStep(tf.zerosLike(b)), (shift) => {
      const newtonStep = tf.tidy(() => {
        const plan = planAt(shift);
        const c = sumColumns(plan, a);
        const ridge = tf.div(tf.abs(flowAcrossCuts(tf.sub(b, c), c)), RADIUS);
        return solveLineSchur({ plan, a, c }, tf.sub(b, c), ridge, NEWTON_PRODUCTS);
      });
      return sinkhornStep(tf.add(shift, newtonStep));
    });

    const plan = planAt(correction);
    const c = sumColumns(plan, a);
    const output = {
      plan: () => plan.clone(),
      toSources: () => sumRows(plan, carried!),
      toTargets: () => tf.div(sumColumns(plan, tf.mul(a, carried!)), tf.maximum(c, MIN_MASS)),
    }[settings.readout]();
    const y = tf.div(indices(m), Math.max(m - 1, 1));
    const h = tf.add(tf.sub(start, tf.div(tf.mul(y, tf.sub(1, y)), settings.epsilon)), correction);
    const potential = tf.add(tf.sub(h, dot(b, h)), absent);
    return { output, marginalError: tf.sum(tf.abs(tf.sub(c, b)), 1), potential, saved: [plan] };
  },

  backward({ x, a, b, carried }, [plan], dOutput, settings) {
    const m = b.shape[1]!;
    const c = tf.maximum(sumColumns(plan, a), MIN_MASS);
    const active = exceeds(b, 0);
    // G is the gradient of Π, up to a constant in each row.
    let G = dOutput;
    let da = tf.zerosLike(a);
    let dCarried: tf.Tensor | undefined;
    if (settings.readout === 'toSources') {
      const gaps = tf.sub(tf.expandDims(carried!, 1), tf.expandDims(sumRows(plan, carried!), 2));
      G = tf.mul(gaps, tf.expandDims(dOutput, 2));
      dCarried = sumColumns(plan, dOutput);
    } else if (settings.readout === 'toTargets') {
      const p = tf.div(tf.mul(dOutput, active), c);
      const means = tf.div(sumColumns(plan, tf.mul(a, carried!)), c);
      const gaps = tf.mul(
        tf.sub(tf.expandDims(carried!, 2), tf.expandDims(means, 1)),
        tf.expandDims(p, 1),
      );
      G = tf.mul(gaps, tf.expandDims(a, 2));
      da = tf.sum(tf.mul(plan, gaps), 2);
      dCarried = tf.mul(sumRows(plan, p), a);
    }

    const right = tf.sum(centred(plan, G), 1);
    const solved = solveLineSchur({ plan, a, c }, right, tf.zerosLike(c), GRADIENT_PRODUCTS);
    // A Jacobi step, for the targets that are too light to count in that system.
    const lambda = tf.add(solved, tf.div(tf.sub(right, multiplySchur({ plan, a, c }, solved)), c));
    const gaps = tf.sub(G, tf.mul(tf.expandDims(a, 2), tf.expandDims(lambda, 1)));
    const dw = tf.mul(
      tf.sum(tf.mul(centred(plan, indices(m)), tf.sub(gaps, dot(plan, gaps))), 2),
      schedule(m, settings).kappa,
    );
    da = tf.sub(da, sumRows(plan, lambda));
    if (!settings.squash) return { x: dw, a: da, b: lambda, carried: dCarried };

    // As backpropagateSquash in ../../../numeric/line/standardize.ts.
    const { w, scores, inverse } = squash(x, a);
    const dScores = tf.mul(dw, tf.sub(0.25, tf.square(w)));
    const [sum, moment] = [total(dScores), tf.mul(scores, dot(dScores, scores))];
    const dx = tf.mul(tf.sub(dScores, tf.mul(a, tf.add(sum, moment))), inverse);
    return {
      x: dx,
      a: tf.sub(da, tf.mul(scores, tf.add(sum, tf.div(moment, 2)))),
      b: lambda,
      carried: dCarried,
    };
  },
};

/** w = logistic(scores) − ½, and the inverse of the deviation, which is 0 for a constant slice. */
function squash(x: tf.Tensor, a: tf.Tensor): Record<'w' | 'scores' | 'inverse', tf.Tensor> {
  return tf.tidy(() => {
    // In units of the range, no square overflows or vanishes.
    const [lowest, highest] = weightedRange(x, a);
    const varies = exceeds(highest, lowest);
    const range = tf.add(tf.sub(highest, lowest), tf.sub(1, varies));
    const scaled = tf.clipByValue(tf.div(tf.sub(x, lowest), range), -MAX_SCORE, MAX_SCORE);
    const gaps = tf.sub(scaled, dot(a, scaled));
    const factor = tf.mul(tf.rsqrt(tf.maximum(dot(a, tf.square(gaps)), MIN_MASS)), varies);
    const scores = tf.clipByValue(tf.mul(gaps, factor), -MAX_SCORE, MAX_SCORE);
    return { w: tf.sub(tf.sigmoid(scores), 0.5), scores, inverse: tf.div(factor, range) };
  });
}
