// Transport on the line in fused shaders, by the method of ../../line-method.ts. A slice that has met its
// tolerance does no work in the launches that are left.
import * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { iterate } from '../../portable/rows.js';
import { MIN_MASS, methodParameters, UNREACHABLE } from '../../line-method.js';
import { lineGradients } from './gradient.js';
import type { Grids, Launcher } from '../launcher.js';
import { averageRows, createLauncher, normalizeRows, SOLVED, sumColumns, sizesOf } from './plan.js';
import { solveSchur } from './schur.js';
import { prepare, quantileStart, unlessInvalid } from './start.js';

/** The grids that the gradient needs. The last exists only for the readout of that name. */
const SAVED = [
  'range',
  'scaling',
  'sources',
  'targets',
  'potential',
  'rows',
  'columns',
  'toTargets',
];

/** The next `potential`: τ + log(b / c). */
function sinkhornStep(gl: Launcher, grids: Grids): tf.Tensor {
  const finish = `
    Potential tau = potential(k);
    float b = targets(k).b;
    if (tau.solved == 0. && b > 0.) tau.correction += log(b / max(sum, ${MIN_MASS}));
    return pack(tau);`;
  return tf.tidy(() => {
    const rows = normalizeRows(gl, grids, SOLVED);
    return sumColumns(gl, { ...grids, rows }, 'a', { skip: SOLVED, finish });
  });
}

/** The next `potential`: τ + x, where S x = b − c. */
function newtonStep(gl: Launcher, grids: Grids): tf.Tensor {
  const advance = `
    // The scale of this system is the marginal error.
    float error = system(0).scale;
    Potential tau = potential(k);
    tau.correction += error * solution(k);
    tau.solved = float(error <= tolerance);
    return pack(tau);`;
  return tf.tidy(() => {
    const plan: Grids = { ...grids, rows: normalizeRows(gl, grids, SOLVED) };
    plan.columns = sumColumns(gl, plan, 'a', { skip: SOLVED });
    const step = solveSchur(gl, plan, 'targets(j).b - columns(j)', 'newton');
    return gl.grid(sizesOf(gl).m, { ...grids, ...step }, advance);
  });
}

/**
 * The grid `toTargets` as its largest value so far, by passes that each look 16 times as far back.
 * A target with no mass has no place in the order, so it is passed over.
 */
function withoutDecreases(gl: Launcher, grids: Grids): tf.Tensor {
  const { m } = sizesOf(gl);
  let largest = gl.grid(
    m,
    grids,
    `return vec4(columns(k) > ${MIN_MASS} ? toTargets(k) : -3.4e38);`,
  );
  for (let stride = 1; stride < m; stride *= 16) {
    const body = `
      float value = largest(k).x;
      for (int back = 1; back < 16; back++) value = max(value, largest(max(k - back * ${stride}, 0)).x);
      return vec4(${16 * stride < m ? 'value' : 'max(value, toTargets(k))'});`;
    largest = gl.grid(m, { ...grids, largest }, body);
  }
  return largest;
}

function readPlan(
  gl: Launcher,
  grids: Grids,
  { readout, increasing }: LineKernelSettings,
): tf.Tensor {
  const { count, n, m } = sizesOf(gl);
  if (readout === 'toSources') {
    const toSources = averageRows(gl, grids, { term: 'vec4 term = vec4(carried(j));' });
    return gl.matrix([count, n], { ...grids, toSources }, unlessInvalid('toSources(k)'));
  }
  if (readout === 'toTargets') {
    grids.toTargets = sumColumns(gl, grids, 'a * carried(i)', {
      finish: 'return vec4(sum / columns(k));',
    });
    const toTargets = increasing ? withoutDecreases(gl, grids) : grids.toTargets;
    return gl.matrix([count, m], { ...grids, toTargets }, unlessInvalid('toTargets(k)'));
  }
  const [i, j] = ['k / m', 'k % m'];
  const tau = `potential(${j})`;
  const entry = `entry(${tau}.start, ${tau}.correction, float(${j}), sources(${i}), rows(${i}))`;
  return gl.matrix([count, n, m], grids, unlessInvalid(entry));
}

/** h = τ − y (1 − y) / ε at each target's position y, centred so that Σ b h = 0. */
const REPORT = `
  float ownH = 0., meanH = 0., error = 0.;
  for (int j = 0; j < m; j++) {
    float b = targets(j).b;
    float y = float(j) / float(max(m - 1, 1));
    Potential tau = potential(j);
    float h = tau.start - .5 * kappa * float(j) * (1. - y) + tau.correction;
    if (j == k) ownH = h;
    if (b > 0.) meanH += b * h;
    error += abs(columns(j) - b);
  }
  return pack(Report(targets(k).b > 0. ? ownH - meanH : ${UNREACHABLE}, error));`;

function forward(
  inputs: LineInputs,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const gl = createLauncher(inputs, settings);
  const { count, m } = sizesOf(gl);
  const { squash } = settings;
  const { halvings, iterations } = methodParameters(m, settings);
  const grids = prepare(gl, squash);
  const settle = (potential: tf.Tensor): tf.Tensor => sinkhornStep(gl, { ...grids, potential });
  const start = tf.tidy(() => settle(quantileStart(gl, grids, squash, halvings)));
  grids.potential = iterate(iterations, start, (potential) =>
    settle(newtonStep(gl, { ...grids, potential })),
  );
  grids.rows = normalizeRows(gl, grids);
  grids.columns = sumColumns(gl, grids, 'a', { finish: `return vec4(max(sum, ${MIN_MASS}));` });
  grids.report = gl.grid(m, grids, REPORT);
  return {
    output: readPlan(gl, grids, settings),
    marginalError: gl.matrix([count], grids, unlessInvalid('report(0).marginalError')),
    potential: settings.withPotential ? gl.matrix([count, m], grids, 'report(k).h') : undefined,
    saved: SAVED.flatMap((name) => grids[name] ?? []),
  };
}

export const webglLineKernels: LineKernels = {
  forward: (inputs, settings) => tf.tidy(() => ({ ...forward(inputs, settings) })),
  backward(inputs, saved, dOutput, settings) {
    const grids = Object.fromEntries(SAVED.map((name, k) => [name, saved[k]]));
    return tf.tidy(() => lineGradients(inputs, grids, dOutput, settings));
  },
};
