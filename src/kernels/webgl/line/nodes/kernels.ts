// Transport on the line in time linear in n + m: solve between nodes, and interpolate what is read.
import * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../../line.js';
import { MIN_MASS } from '../../../line-method.js';
import type { Grids } from '../../launcher.js';
import { namedGrids, sizesOf, writeMarginalError, writeOutput } from '../inputs.js';
import { withoutDecreases } from '../order.js';
import { averageRows, sumColumns } from '../plan.js';
import { solvePlan } from '../solve.js';
import { quantileStart } from '../start.js';
import { nodeGradients } from './gradient.js';
import { atSource, atTarget } from './interpolation.js';
import { coarsen, createLaunchers, estimateError, ofNodes, positiveSources } from './problem.js';
import type { Launchers } from './problem.js';

/** The grids that the gradient needs. */
const SAVED = [
  'range',
  'scaling',
  'sources',
  'span',
  'centre',
  'roughness',
  'onSources',
  'onTargets',
  'nodeSources',
  'targets',
  'potential',
  'rows',
  'columns',
  'atNodes',
];

/** Adds the grid `atNodes`, which is the readout of the small problem. */
function readPlan(
  { points, nodes }: Launchers,
  grids: Grids,
  settings: LineKernelSettings,
): tf.Tensor {
  const { n, m } = sizesOf(points);
  const finish = 'return value + centre(0);';
  let values: tf.Tensor;
  if (settings.readout === 'toSources') {
    grids.atNodes = averageRows(nodes, ofNodes(grids), {
      term: `vec4 term = vec4(onTargets(j).y / max(onTargets(j).x, ${MIN_MASS}));`,
    });
    values = points.grid(n, grids, atSource('atNodes(node)') + finish);
  } else {
    grids.atNodes = sumColumns(nodes, ofNodes(grids), 'onSources(i).y', {
      finish: 'return vec4(sum / columns(k));',
    });
    values = points.grid(m, grids, atTarget('atNodes(node)') + finish);
    if (settings.increasing) {
      values = withoutDecreases(points, { ...grids, values }, 'targetWeights(k) > 0.');
    }
  }
  return writeOutput(points, { ...grids, values }, settings, 'values(k)');
}

function forward(
  inputs: LineInputs,
  settings: LineKernelSettings,
): ReturnType<LineKernels['forward']> {
  const launchers = createLaunchers(inputs, settings);
  const { points, nodes } = launchers;
  const grids = coarsen(launchers, settings);
  const start = quantileStart(
    nodes,
    { ...grids, sources: positiveSources(nodes, grids) },
    settings,
    'Cell(span(0).least, span(0).width * 1.001)',
  );
  Object.assign(grids, solvePlan(nodes, ofNodes(grids), start, settings));
  grids.estimate = estimateError(launchers, grids);
  return {
    output: readPlan(launchers, grids, settings),
    marginalError: writeMarginalError(points, grids, 'estimate(0).x'),
    saved: SAVED.map((name) => grids[name]!),
  };
}

export const nodeShaders: LineKernels = {
  forward: (inputs, settings) => tf.tidy(() => ({ ...forward(inputs, settings) })),
  backward: (inputs, saved, dOutput, settings) =>
    tf.tidy(() => nodeGradients(inputs, namedGrids(SAVED, saved), dOutput, settings)),
};
