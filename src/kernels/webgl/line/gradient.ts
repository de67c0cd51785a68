// As ../../../numeric/line/plan-entries.ts, and then back through the squash.
import type * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../line.js';
import type { InputName, LineGradients, LineInputs, LineKernelSettings } from '../../line.js';
import type { Grids, Launcher } from '../launcher.js';
import { sizesOf, writeGradients } from './inputs.js';
import { atTargets, averageRows, createLauncher, sumColumns } from './plan.js';
import { multiplySchur, solveSchur } from './schur.js';

/** The gradient of each input that needs one. `grids` are those of the forward pass, and it adds its own. */
export function lineGradients(
  inputs: LineInputs,
  grids: Grids,
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): LineGradients {
  const gl = createLauncher(inputs, settings, dOutput);
  const { readout, squash } = settings;
  const toTargets = readout === 'toTargets';
  const names = variableInputs(inputs, settings);

  // The gradient of Π is G_ij = u_i g_ij, up to a constant in each row.
  const perMass = (j: string): string =>
    `(targets(${j}).b > 0. ? dOutput(${j}) / columns(${j}) : 0.)`;
  const u = { toSources: 'dOutput(i)', toTargets: 'a', plan: '1.' }[readout];
  const g = (j: string): string =>
    ({
      toSources: `carried(${j})`,
      toTargets: `(carried(i) - toTargets(${j})) * ${perMass(j)}`,
      plan: `dOutput(i * m + ${j})`,
    })[readout];
  const loadPivot = `float atPivot = ${g('pivot')};`;
  // g_ij − g_i,pivot, written so that it is exactly 0 at the pivot however the compiler rounds.
  const offset = (j: string, atPivot = 'atPivot'): string =>
    `(${j} == pivot ? 0. : ${g(j)} - ${atPivot})`;

  // The adjoint system: S λ = Σ_i Π_ij (G_ij − Σ_k Π_ik G_ik).
  grids.upstream = averageRows(gl, grids, {
    setup: loadPivot,
    term: `vec4 term = pack(Upstream(0., ${offset('j')}, ${toTargets ? perMass('j') : '0.'}));`,
    finish: `
      Upstream means = asUpstream(total);
      return pack(Upstream(atPivot, means.offset, means.perMass));`,
  });
  const movesSources = names.includes('x') || names.includes('weights');
  if (movesSources || names.includes('targetWeights')) {
    const offsets = atTargets((j) => offset(j, 'upstream(i).atPivot'));
    grids.adjointRight = sumColumns(gl, grids, `${u} * (${offsets} - upstream(i).offset)`);
    grids.lambda = solveAdjoint(gl, grids);
  }

  // With H_ij = G_ij − a_i λ_j, the gradient of w_i is κ times the covariance of H and j in row i.
  const directDa = toTargets ? 'upstream(i).atPivot + upstream(i).offset' : '0.';
  const adjoint = {
    setup: `${loadPivot} float u = ${u}, lambdaAtPivot = lambda(pivot);`,
    term: `
      float rise = lambda(j) - lambdaAtPivot;
      float H = u * ${offset('j')} - a * rise;
      float away = float(j - pivot);
      vec4 term = pack(RowMoments(H * away, H, away, rise));`,
    finish: `
      RowMoments means = asRowMoments(total);
      float dw = targets(0).kappa * (means.product - means.H * means.distance);
      float da = ${directDa} - lambdaAtPivot - means.rise;
      return pack(Adjoint(${dScore(squash)}, da, 0.));`,
  };
  if (movesSources) grids.adjoint = averageRows(gl, grids, adjoint);
  if (readout === 'toSources' && names.includes('carried')) {
    grids.dCarried = sumColumns(gl, grids, u);
  }
  return writeGradients(gl, grids, inputs, settings, {
    ...throughSquash(gl, grids, names, squash),
    targetWeights: 'targets(k).b > 0. ? lambda(k) / targets(k).totalWeight : 0.',
    carried: toTargets ? 'sources(k).a * upstream(k).perMass' : 'dCarried(k)',
  });
}

/** The grid `lambda`, where S λ = `adjointRight`. */
export function solveAdjoint(gl: Launcher, grids: Grids): tf.Tensor {
  const solved = solveSchur(gl, grids, 'adjointRight(j)', 'gradient');
  // A Jacobi step, for the targets that are too light to count in that system.
  return multiplySchur(gl, { ...grids, ...solved }, (j) => `solution(${j})`, {
    finish: `
      float c = system(k).c, scale = system(k).scale;
      return vec4(scale * (solution(k) - sum / c) + adjointRight(k) / c);`,
  });
}

/** The gradient of the score of `source`, from `dw`. The logistic's slope is ¼ − w². */
export function dScore(squash: boolean): string {
  return squash ? 'dw * (.25 - source.w * source.w)' : 'dw';
}

/** GLSL for the gradients of source k's value and weight, from the grid `adjoint`. Adds `adjointSums`. */
export function throughSquash(
  gl: Launcher,
  grids: Grids,
  names: InputName[],
  squash: boolean,
): Record<'x' | 'weights', string> {
  if (names.includes('weights') || (squash && names.includes('x'))) {
    grids.adjointSums = gl.reduce(grids, {
      width: 1,
      length: sizesOf(gl).n,
      term: `
        Adjoint own = adjoint(i);
        Source source = sources(i);
        vec4 term = pack(AdjointSums(own.dScore, own.dScore * source.score, own.da * source.a));`,
    });
  }
  // A score depends on every value and weight of its slice, through their mean and deviation.
  const score = 'sources(k).score';
  const sum = 'adjointSums(0).dScore';
  const moment = 'adjointSums(0).moment';
  const throughScores = `(adjoint(k).dScore - sources(k).a * (${sum} + ${score} * ${moment}))`;
  const inverseDeviation = '(scaling(0).inverseDeviation * scaling(0).inverseRange)';
  const throughMoments = `- ${score} * (${sum} + .5 * ${score} * ${moment}) + .5 * ${moment}`;
  const centredDa = `adjoint(k).da - adjointSums(0).meanDa ${squash ? throughMoments : ''}`;
  return {
    x: squash ? `${throughScores} * ${inverseDeviation}` : 'adjoint(k).dScore',
    weights: `(${centredDa}) / range(0).totalWeight`,
  };
}
