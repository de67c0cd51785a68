// Entropic transport on the line in fused shaders, with every entry of the plan.
import * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { MIN_MASS, UNREACHABLE } from '../../line-method.js';
import type { Grids, Launcher } from '../launcher.js';
import { lineGradients } from './gradient.js';
import { namedGrids, sizesOf, writeMarginalError, writeOutput } from './inputs.js';
import { withoutDecreases } from './order.js';
import { averageRows, createLauncher, sumColumns } from './plan.js';
import { solvePlan } from './solve.js';
import { normalizeTargets, placeSources, quantileStart, wholeRange } from './start.js';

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

function readPlan(gl: Launcher, grids: Grids, settings: LineKernelSettings): tf.Tensor {
  if (settings.readout === 'plan') return writeOutput(gl, grids, settings, 'planAt(k / m, k % m)');
  let values: tf.Tensor;
  if (settings.readout === 'toSources') {
    values = averageRows(gl, grids, { term: 'vec4 term = vec4(carried(j));' });
  } else {
    const finish = 'return vec4(sum / columns(k));';
    values = grids.toTargets = sumColumns(gl, grids, 'a * carried(i)', { finish });
    if (settings.increasing) {
      values = withoutDecreases(gl, { ...grids, values }, `columns(k) > ${MIN_MASS}`);
    }
  }
  return writeOutput(gl, { ...grids, values }, settings, 'values(k)');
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
  const grids = placeSources(gl, settings.squash);
  grids.targets = normalizeTargets(gl, grids);
  const start = quantileStart(gl, grids, settings, wholeRange(settings.squash));
  Object.assign(grids, solvePlan(gl, grids, start, settings));
  grids.report = gl.grid(settings.withPotential ? m : 1, grids, REPORT);
  return {
    output: readPlan(gl, grids, settings),
    marginalError: writeMarginalError(gl, grids, 'report(0).marginalError'),
    potential: settings.withPotential
      ? gl.matrix([count, m], grids, 'isFilled() ? report(k).h : 0.')
      : undefined,
    saved: SAVED.flatMap((name) => grids[name] ?? []),
  };
}

export const entropicShaders: LineKernels = {
  forward: (inputs, settings) => tf.tidy(() => ({ ...forward(inputs, settings) })),
  backward: (inputs, saved, dOutput, settings) =>
    tf.tidy(() => lineGradients(inputs, namedGrids(SAVED, saved), dOutput, settings)),
};
