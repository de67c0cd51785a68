// As ../../../numeric/line/plan-entries.ts, and then back through the squash.
import type * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../line.js';
import type { LineGradients, LineInputs, LineKernelSettings } from '../../line.js';
import type { Grids } from '../launcher.js';
import { atTargets, averageRows, createLauncher, sumColumns, sizesOf } from './plan.js';
import { multiplySchur, solveSchur } from './schur.js';
import { unlessInvalid } from './start.js';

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
  const offsets = atTargets((j) => offset(j, 'upstream(i).atPivot'));
  grids.adjointRight = sumColumns(gl, grids, `${u} * (${offsets} - upstream(i).offset)`);
  const solved = solveSchur(gl, grids, 'adjointRight(j)', 'gradient');
  // A Jacobi step, for the targets that are too light to count in that system.
  grids.lambda = multiplySchur(gl, { ...grids, ...solved }, (j) => `solution(${j})`, {
    finish: `
      float c = system(k).c, scale = system(k).scale;
      return vec4(scale * (solution(k) - sum / c) + adjointRight(k) / c);`,
  });

  // With H_ij = G_ij − a_i λ_j, the gradient of w_i is κ times the covariance of H and j in row i.
  const directDa = toTargets ? 'upstream(i).atPivot + upstream(i).offset' : '0.';
  grids.adjoint = averageRows(gl, grids, {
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
      return pack(Adjoint(${squash ? 'dw * (.25 - source.w * source.w)' : 'dw'}, da));`,
  });
  grids.adjointSums = gl.reduce(grids, {
    width: 1,
    length: sizesOf(gl).n,
    term: `
      Adjoint own = adjoint(i);
      Source source = sources(i);
      vec4 term = pack(AdjointSums(own.dScore, own.dScore * source.score, own.da * source.a));`,
  });
  if (readout === 'toSources' && names.includes('carried')) {
    grids.dCarried = sumColumns(gl, grids, u);
  }

  // A score depends on every value and weight of its slice, through their mean and deviation.
  const score = 'sources(k).score';
  const sum = 'adjointSums(0).dScore';
  const moment = 'adjointSums(0).moment';
  const throughScores = `(adjoint(k).dScore - sources(k).a * (${sum} + ${score} * ${moment}))`;
  const inverseDeviation = '(scaling(0).inverseDeviation * scaling(0).inverseRange)';
  const throughMoments = `- ${score} * (${sum} + .5 * ${score} * ${moment}) + .5 * ${moment}`;
  const centredDa = `adjoint(k).da - adjointSums(0).meanDa ${squash ? throughMoments : ''}`;
  const gradients = {
    x: squash ? `${throughScores} * ${inverseDeviation}` : 'adjoint(k).dScore',
    weights: `(${centredDa}) / range(0).totalWeight`,
    targetWeights: 'targets(k).b > 0. ? lambda(k) / targets(k).totalWeight : 0.',
    carried: toTargets ? 'sources(k).a * upstream(k).perMass' : 'dCarried(k)',
  };
  return Object.fromEntries(
    names.map((name) => [
      name,
      gl.matrix(inputs[name]!.shape, grids, unlessInvalid(gradients[name])),
    ]),
  );
}
