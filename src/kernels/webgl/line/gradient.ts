// As `differentiateEntries` in ../../../numeric/line/float64-plan.ts, and then back through the squash.
import type * as tf from '@tensorflow/tfjs-core';
import { presentInputs } from '../../line.js';
import type { LineInputs, LineKernelSettings } from '../../line.js';
import type { Grids } from '../launcher.js';
import { atTargets, averageRows, createLauncher, sumColumns } from './plan.js';
import { multiplySchur, solveSchur } from './schur.js';
import { unlessInvalid } from './start.js';

/** Of the inputs that are present. `grids` are those of the forward pass, and it adds its own. */
export function lineGradients(
  inputs: LineInputs,
  grids: Grids,
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): tf.Tensor[] {
  const gl = createLauncher(inputs, settings, dOutput);
  const { readout, squash } = settings;
  const toTargets = readout === 'toTargets';
  // The gradient of Π is G_ij = u_i g_ij.
  const pull = (j: string): string =>
    `(targets(${j}).x > 0. ? dOutput(${j}) / columns(${j}).x : 0.)`;
  const u = { toSources: 'dOutput(i)', toTargets: 'a', plan: '1.' }[readout];
  const g = (j: string): string =>
    ({
      toSources: `carried(${j})`,
      toTargets: `(carried(i) - averages(${j}).x) * ${pull(j)}`,
      plan: `dOutput(i * m + ${j})`,
    })[readout];
  const setup = `float origin = ${g('p')};`;
  // Written so that it is exactly 0 at p, however the compiler rounds the two sides.
  const gap = (j: string, origin = 'origin'): string => `(${j} == p ? 0. : ${g(j)} - ${origin})`;

  // g at p, the row's mean of g from there, and its mean of the pull.
  grids.upstream = averageRows(gl, grids, {
    setup,
    term: `vec4 term = vec4(0, ${gap('j')}, ${toTargets ? pull('j') : 0}, 0);`,
    finish: 'return vec4(origin, total.yzw);',
  });
  const gaps = atTargets((j) => gap(j, 'upstream(i).x'));
  grids.demand = sumColumns(gl, grids, `${u} * (${gaps} - upstream(i).y)`);
  const solved = solveSchur(gl, grids, 'demand(j).x', 'gradient');
  // A Jacobi step, for the targets that are too light to count in that system.
  grids.lambda = multiplySchur(gl, { ...grids, ...solved }, (j) => `solution(${j}).x`, {
    finish: `
      float c = system(k).x, scale = system(k).w;
      return vec4(scale * (solution(k).x - total.x / c) + demand(k).x / c);`,
  });

  // The gradients of the score (or of x, with no squash) and of a.
  grids.adjoint = averageRows(gl, grids, {
    setup: `${setup} float u = ${u}, base = lambda(p).x;`,
    term: `
      float rise = lambda(j).x - base, H = u * ${gap('j')} - a * rise;
      vec4 term = vec4(H * float(j - p), H, j - p, rise);`,
    finish: `
      float dw = kappa * (total.x - total.y * total.z);
      float da = ${toTargets ? 'upstream(i).x + upstream(i).y' : ''} - base - total.w;
      return vec4(${squash ? 'dw * (.25 - source.x * source.x)' : 'dw'}, da, 0, 0);`,
  });
  grids.sums = gl.reduce(grids, {
    width: 1,
    term: 'vec4 term = adjoint(i).xxyw * vec4(1, sources(i).zy, 0);',
  });
  if (readout === 'toSources') grids.pushed = sumColumns(gl, grids, u);

  const [score, sum, moment] = ['sources(k).z', 'sums(0).x', 'sums(0).y'];
  const throughScores = `(adjoint(k).x - sources(k).y * (${sum} + ${score} * ${moment}))`;
  const throughMoments = `- ${score} * (${sum} + .5 * ${score} * ${moment}) + .5 * ${moment}`;
  const gradients = {
    x: squash ? `${throughScores} * (moments(0).y * moments(0).z)` : 'adjoint(k).x',
    weights: `(adjoint(k).y - sums(0).z ${squash ? throughMoments : ''}) / range(0).x`,
    targetWeights: 'targets(k).x > 0. ? lambda(k).x / targets(k).z : 0.',
    carried: toTargets ? 'sources(k).y * upstream(k).z' : 'pushed(k).x',
  };
  return presentInputs(inputs).map((name) =>
    gl.matrix(inputs[name]!.shape, grids, unlessInvalid(gradients[name])),
  );
}
