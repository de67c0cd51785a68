// The entropic plan on the line, by the method of ../../line-schedule.ts.
import * as tf from '@tensorflow/tfjs';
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
    const w = settings.squash ? squash(x, a).w : x.sub(0.5);
    const start = quantileStart(w, a, b, steps);
    const absent = exceeds(b, 0).sub(1).mul(-UNREACHABLE);
    const logits = tf.tidy(() => {
      const [slope, grid] = [w.mul(kappa).expandDims(2), indices(m)];
      const pivot = start.add(absent).expandDims(1).add(slope.mul(grid)).argMax(2);
      const away = grid.sub(pivot.toFloat().expandDims(2));
      const rise = start.expandDims(1).sub(take(start, pivot).expandDims(2));
      return rise.add(slope.mul(away)).add(absent.expandDims(1));
    });
    const planAt = (shift: tf.Tensor): tf.Tensor =>
      tf.tidy(() => logits.add(shift.expandDims(1)).softmax());
    const sinkhornStep = (shift: tf.Tensor): tf.Tensor => {
      const c = tf.tidy(() => sumColumns(planAt(shift), a));
      return shift.add(b.maximum(MIN_MASS).div(c.maximum(MIN_MASS)).log());
    };
    const correction = iterate(iterations, sinkhornStep(tf.zerosLike(b)), (shift) => {
      const newtonStep = tf.tidy(() => {
        const plan = planAt(shift);
        const c = sumColumns(plan, a);
        const ridge = flowAcrossCuts(b.sub(c), c).abs().div(RADIUS);
        return solveLineSchur({ plan, a, c }, b.sub(c), ridge, NEWTON_PRODUCTS);
      });
      return sinkhornStep(shift.add(newtonStep));
    });

    const plan = planAt(correction);
    const c = sumColumns(plan, a);
    const output = {
      plan: () => plan.clone(),
      toSources: () => sumRows(plan, carried!),
      toTargets: () => sumColumns(plan, a.mul(carried!)).div(c.maximum(MIN_MASS)),
    }[settings.readout]();
    const y = indices(m).div(Math.max(m - 1, 1));
    const h = start.sub(y.mul(tf.sub(1, y)).div(settings.epsilon)).add(correction);
    const potential = h.sub(dot(b, h)).add(absent);
    return { output, marginalError: c.sub(b).abs().sum(1), potential, saved: [plan] };
  },

  backward({ x, a, b, carried }, [plan], dOutput, settings) {
    const m = b.shape[1]!;
    const c = sumColumns(plan, a).maximum(MIN_MASS);
    const active = exceeds(b, 0);
    // G is the gradient of Π, up to a constant in each row.
    let G = dOutput;
    let da = tf.zerosLike(a);
    let dCarried: tf.Tensor | undefined;
    if (settings.readout === 'toSources') {
      const gaps = carried!.expandDims(1).sub(sumRows(plan, carried!).expandDims(2));
      G = gaps.mul(dOutput.expandDims(2));
      dCarried = sumColumns(plan, dOutput);
    } else if (settings.readout === 'toTargets') {
      const p = dOutput.mul(active).div(c);
      const means = sumColumns(plan, a.mul(carried!)).div(c);
      const gaps = carried!.expandDims(2).sub(means.expandDims(1)).mul(p.expandDims(1));
      G = gaps.mul(a.expandDims(2));
      da = plan.mul(gaps).sum(2);
      dCarried = sumRows(plan, p).mul(a);
    }

    const right = centred(plan, G).sum(1);
    const solved = solveLineSchur({ plan, a, c }, right, tf.zerosLike(c), GRADIENT_PRODUCTS);
    // A Jacobi step, for the targets that are too light to count in that system.
    const lambda = solved.add(right.sub(multiplySchur({ plan, a, c }, solved)).div(c));
    const gaps = G.sub(a.expandDims(2).mul(lambda.expandDims(1)));
    const dw = centred(plan, indices(m))
      .mul(gaps.sub(dot(plan, gaps)))
      .sum(2)
      .mul(schedule(m, settings).kappa);
    da = da.sub(sumRows(plan, lambda));
    if (!settings.squash) return { x: dw, a: da, b: lambda, carried: dCarried };

    // As backpropagateSquash in ../../../numeric/line/standardize.ts.
    const { w, scores, inverse } = squash(x, a);
    const dScores = dw.mul(tf.sub(0.25, w.square()));
    const [sum, moment] = [total(dScores), scores.mul(dot(dScores, scores))];
    const dx = dScores.sub(a.mul(sum.add(moment))).mul(inverse);
    return { x: dx, a: da.sub(scores.mul(sum.add(moment.div(2)))), b: lambda, carried: dCarried };
  },
};

/** w = logistic(scores) − ½, and the inverse of the deviation, which is 0 for a constant slice. */
function squash(x: tf.Tensor, a: tf.Tensor): Record<'w' | 'scores' | 'inverse', tf.Tensor> {
  return tf.tidy(() => {
    // In units of the range, no square overflows or vanishes.
    const [lowest, highest] = weightedRange(x, a);
    const varies = exceeds(highest, lowest);
    const range = highest.sub(lowest).add(tf.sub(1, varies));
    const scaled = x.sub(lowest).div(range).clipByValue(-MAX_SCORE, MAX_SCORE);
    const gaps = scaled.sub(dot(a, scaled));
    const factor = dot(a, gaps.square()).maximum(MIN_MASS).rsqrt().mul(varies);
    const scores = gaps.mul(factor).clipByValue(-MAX_SCORE, MAX_SCORE);
    return { w: scores.sigmoid().sub(0.5), scores, inverse: factor.div(range) };
  });
}
