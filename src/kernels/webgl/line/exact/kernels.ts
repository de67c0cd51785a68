// Transport on the line at ε = 0, for the two readouts that carry values.
import * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../../line.js';
import type { Grids, Launcher } from '../../launcher.js';
import { namedGrids, sizesOf, writeMarginalError, writeOutput } from '../inputs.js';
import { exactGradients } from './gradient.js';
import {
  createLauncher,
  findStaircase,
  WEIGHTED_CARRIED,
  withColumnSums,
  withRowMeans,
} from './staircase.js';

/** The grids that the gradient needs. The last exists only for `toTargets`. */
const SAVED = ['summary', 'entries', 'atoms', 'cuts', 'received'];

/** What is carried rises with the values. So a mean between its target's first and last is in order. */
const KEEP_ORDER = `
  bool isThin = cuts(k).level == levelBefore(k);
  int first = isThin ? atomAtCut(k) : k > 0 ? atomAtCut(k - 1) : 0;
  int last = isThin ? first : int(cuts(k).under);
  mean = min(max(mean, carried(int(entries(first).index))), carried(int(entries(last).index)));`;

function readPlan(gl: Launcher, grids: Grids, settings: LineKernelSettings): tf.Tensor {
  const { n, m } = sizesOf(gl);
  if (settings.readout === 'toSources') {
    const means = withRowMeans(gl, grids, 'vec2(carried(j), 0)').grid(
      n,
      grids,
      'return vec4(rowMean(atoms(positionOf(k))), 0, 0);',
    );
    return writeOutput(gl, { ...grids, means }, settings, 'means(k).x');
  }
  const receive = `
    vec4 sums = columnSum(k);
    if (!(sums.y > 0.)) return vec4(0);
    float mean = sums.x / sums.y;
    ${settings.increasing ? KEEP_ORDER : ''}
    return pack(Received(mean, sums.y));`;
  grids.received = withColumnSums(gl, grids, WEIGHTED_CARRIED).grid(m, grids, receive);
  return writeOutput(gl, grids, settings, 'received(k).mean');
}

function forward(
  inputs: LineInputs,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const gl = createLauncher(inputs, settings);
  const { count, m } = sizesOf(gl);
  const grids = findStaircase(gl);
  return {
    output: readPlan(gl, grids, settings),
    marginalError: writeMarginalError(gl, grids, '0.'),
    potential: settings.withPotential ? tf.zeros([count, m]) : undefined,
    saved: SAVED.flatMap((name) => grids[name] ?? []),
  };
}

export const exactShaders: LineKernels = {
  forward: (inputs, settings) => tf.tidy(() => ({ ...forward(inputs, settings) })),
  backward: (inputs, saved, dOutput, settings) =>
    tf.tidy(() => exactGradients(inputs, namedGrids(SAVED, saved), dOutput, settings)),
};
