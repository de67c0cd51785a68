// The gradients at ε = 0. The values do not move the plan, but a weight moves every later edge
// between two of its steps. Moving mass into the step of an atom and a target j changes the loss by
// g_j = factor · v_j.x − v_j.y, less the atom's mean of g, where the factor is the atom's own.
import type * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../../line.js';
import type { LineGradients, LineInputs, LineKernelSettings } from '../../../line.js';
import type { Grids, Launcher } from '../../launcher.js';
import { sizesOf, writeGradients } from '../inputs.js';
import { withRangeSums } from './range-sums.js';
import { createLauncher, WEIGHTED_CARRIED, withColumnSums, withRowMeans } from './staircase.js';

const READOUTS = {
  toSources: {
    u: 'vec4(dOutput(int(entries(i).index)), entries(i).weight, 0, 0)',
    v: 'vec2(carried(j), 0)',
  },
  toTargets: {
    u: WEIGHTED_CARRIED,
    v: 'received(j).mass > 0. ? dOutput(j) / received(j).mass * vec2(1, received(j).mean) : vec2(0)',
  },
};

/** `atEnd` is the change for the atom's last step. `rise`, kept once an atom, is that less its first step's. */
const EDGES = `
  Atom atom = atoms(k);
  vec4 sums = sourcesBetween(int(atom.first), int(atom.end));
  if (!(sums.y > 0.)) return vec4(0);
  vec2 factors = vec2(sums.x / sums.y, -1);
  vec2 last = atTarget(targetReaching(atom.high)), first = atTarget(targetReaching(atom.low));
  float rise = k == int(atom.first) ? dot(factors, last - first) : 0.;
  return pack(Edges(factors.x, dot(factors, last - means(k).xy), rise));`;

export function exactGradients(
  inputs: LineInputs,
  grids: Grids,
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): LineGradients {
  const names = variableInputs(inputs, settings);
  const toTargets = settings.readout === 'toTargets';
  const { u, v } = READOUTS[toTargets ? 'toTargets' : 'toSources'];
  const movesEdges = names.includes('weights') || names.includes('targetWeights');
  const movesCarried = names.includes('carried');
  let gl = createLauncher(inputs, settings, dOutput);
  const { n, m } = sizesOf(gl);

  if (movesEdges || (movesCarried && toTargets)) {
    gl = withRowMeans(gl, grids, v);
    grids.means = gl.grid(n, grids, 'return vec4(rowMean(atoms(k)), 0, 0);');
  }
  if (movesEdges || (movesCarried && !toTargets)) gl = withColumnSums(gl, grids, u);
  if (movesCarried && !toTargets) grids.dCarried = gl.grid(m, grids, 'return columnSum(k);');
  if (movesEdges) grids.edges = gl.grid(n, grids, EDGES);
  if (names.includes('weights')) differentiateWeights(gl, grids);
  if (names.includes('targetWeights')) differentiateTargetWeights(gl, grids);
  if (names.includes('weights') || (movesCarried && toTargets)) {
    grids.positions = gl.grid(n, grids, 'return vec4(positionOf(k));');
  }

  const perWeight = '(topLevel() / summary(0).totalWeight)';
  // At a fixed Π, a weight is in both the numerator and the denominator of each mean.
  const directDa = toTargets ? 'dot(means(int(positions(k))).xy, vec2(carried(k), -1))' : '0.';
  return writeGradients(gl, grids, inputs, settings, {
    x: '0.',
    weights: `(da(int(positions(k))) - meanDa(0) + ${directDa}) * ${perWeight}`,
    targetWeights:
      'targetWeights(k) > 0. ? (db(k) - meanDb(0)) * topLevel() / cuts(k).totalWeight : 0.',
    carried: toTargets ? `weights(k) * ${perWeight} * means(int(positions(k))).x` : 'dCarried(k).x',
  });
}

/** Adds the grids `da` and `meanDa`. Up to a constant, the later edges sum to minus the earlier ones. */
function differentiateWeights(gl: Launcher, grids: Grids): void {
  const { n } = sizesOf(gl);
  const summed = withRangeSums(gl, grids, 'rises', 'n', 'vec4(edges(i).rise)');
  grids.da = summed.grid(n, grids, 'return edges(k).atEnd - risesBetween(0, int(atoms(k).end));');
  grids.meanDa = gl.reduce(grids, {
    width: 1,
    length: n,
    term: 'vec4 term = vec4(entries(i).weight * da(i));',
    finish: 'return total / topLevel();',
  });
}

/** Adds the grids `db` and `meanDb`. */
function differentiateTargetWeights(gl: Launcher, grids: Grids): void {
  const { m } = sizesOf(gl);
  const acrossCut =
    'vec4(dot(vec2(edges(atomAtCut(i)).factor, -1), atTarget(min(i + 1, m - 1)) - atTarget(i)))';
  const summed = withRangeSums(gl, grids, 'crossings', 'm', acrossCut);
  grids.db = summed.grid(m, grids, 'return crossingsBetween(0, k);');
  grids.meanDb = gl.reduce(grids, {
    width: 1,
    length: m,
    term: 'vec4 term = vec4(massOf(i) * db(i));',
    finish: 'return total / topLevel();',
  });
}
