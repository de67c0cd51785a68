// Transport on the line in fused shaders, by the method of ../../line-schedule.ts. A slice that has met its
// tolerance does no work in the launches that are left.
import * as tf from '@tensorflow/tfjs-core';
import { namedInputs, presentInputs } from '../../line.js';
import type { LineInputs, LineKernels, LineKernelSettings, Readout } from '../../line.js';
import { iterate } from '../../portable/rows.js';
import { MIN_MASS, schedule, UNREACHABLE } from '../../line-schedule.js';
import { lineGradients } from './gradient.js';
import type { Grids, Launcher } from '../launcher.js';
import { averageRows, createLauncher, normalizeRows, SOLVED, sumColumns } from './plan.js';
import { solveSchur } from './schur.js';
import { prepare, quantileStart, unlessInvalid } from './start.js';

/** The grids that the gradient needs. `columns` holds c, and `averages` what went to the targets. */
const SAVED = 'range moments sources targets potential rows columns averages'.split(' ');

function sinkhornStep(gl: Launcher, grids: Grids): tf.Tensor {
  const finish = `
    vec4 tau = potential(k);
    float b = targets(k).x;
    if (tau.z == 0. && b > 0.) tau.y += log(b / max(total.x, ${MIN_MASS}));
    return tau;`;
  return tf.tidy(() => {
    const rows = normalizeRows(gl, grids, SOLVED);
    return sumColumns(gl, { ...grids, rows }, 'a', { skip: SOLVED, finish });
  });
}

function newtonStep(gl: Launcher, grids: Grids): tf.Tensor {
  const advance = `
    float error = system(0).w;
    return vec4(potential(k).xy + vec2(0, error * solution(k).x), error <= tolerance, 0);`;
  return tf.tidy(() => {
    const plan: Grids = { ...grids, rows: normalizeRows(gl, grids, SOLVED) };
    plan.columns = sumColumns(gl, plan, 'a', { skip: SOLVED });
    const step = solveSchur(gl, plan, 'targets(j).x - columns(j).x', 'newton');
    return gl.grid(gl.batch.m, { ...grids, ...step }, advance);
  });
}

function readPlan(gl: Launcher, grids: Grids, readout: Readout): tf.Tensor {
  const { count, n, m } = gl.batch;
  if (readout === 'toSources') {
    const means = averageRows(gl, grids, { term: 'vec4 term = vec4(carried(j));' });
    return gl.matrix([count, n], { ...grids, means }, unlessInvalid('means(k).x'));
  }
  if (readout === 'toTargets') {
    grids.averages = sumColumns(gl, grids, 'a * carried(i)', {
      finish: 'return total / columns(k).x;',
    });
    return gl.matrix([count, m], grids, unlessInvalid('averages(k).x'));
  }
  const entry =
    'entry(potential(k % m).x, potential(k % m).y, float(k % m), sources(k / m), rows(k / m))';
  return tf.reshape(gl.matrix([count, n * m], grids, unlessInvalid(entry)), [count, n, m]);
}

/** h at each target, and the marginal error. */
const REPORT = `
  float own = 0., centre = 0., error = 0.;
  for (int j = 0; j < m; j++) {
    float b = targets(j).x, y = float(j) / float(max(m - 1, 1));
    float h = potential(j).x - .5 * kappa * float(j) * (1. - y) + potential(j).y;
    if (j == k) own = h;
    if (b > 0.) centre += b * h;
    error += abs(columns(j).x - b);
  }
  return vec4(targets(k).x > 0. ? own - centre : ${UNREACHABLE}, error, 0, 0);`;

function forward(
  inputs: LineInputs,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const gl = createLauncher(inputs, settings);
  const { count, m } = gl.batch;
  const { squash, readout } = settings;
  const { halvings, iterations } = schedule(m, settings);
  const grids = prepare(gl, squash);
  const settle = (potential: tf.Tensor): tf.Tensor => sinkhornStep(gl, { ...grids, potential });
  const start = tf.tidy(() => settle(quantileStart(gl, grids, squash, halvings)));
  grids.potential = iterate(iterations, start, (potential) =>
    settle(newtonStep(gl, { ...grids, potential })),
  );
  grids.rows = normalizeRows(gl, grids);
  grids.columns = sumColumns(gl, grids, 'a', { finish: `return vec4(max(total.x, ${MIN_MASS}));` });
  grids.report = gl.grid(m, grids, REPORT);
  return {
    output: readPlan(gl, grids, readout),
    marginalError: tf.reshape(gl.matrix([count, 1], grids, unlessInvalid('report(0).y')), [count]),
    potential: gl.matrix([count, m], grids, 'report(k).x'),
    saved: SAVED.flatMap((name) => grids[name] ?? []),
  };
}

export const webglLineKernels: LineKernels = {
  forward: (inputs, settings) => tf.tidy(() => ({ ...forward(inputs, settings) })),
  backward(inputs, saved, dOutput, settings) {
    const grids = Object.fromEntries(SAVED.map((name, k) => [name, saved[k]]));
    const gradients = tf.tidy(() => lineGradients(inputs, grids, dOutput, settings));
    return namedInputs(presentInputs(inputs), gradients);
  },
};
