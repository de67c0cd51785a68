// As ../gradient.ts, on nodes. For both readouts the gradient of Π is G_ij = u_i v_j − a_i z_j:
//   toSources: u = dOutput, v = carried, z = 0;   toTargets: u = a carried, v = dOutput / c, z = v output.
// A source's gradients are then u_i and a_i times smooth functions of its position.
import type * as tf from '@tensorflow/tfjs-core';
import { variableInputs } from '../../../line.js';
import type { LineGradients, LineInputs, LineKernelSettings } from '../../../line.js';
import { MIN_MASS } from '../../../line-method.js';
import type { Grids } from '../../launcher.js';
import { dScore, solveAdjoint, throughSquash } from '../gradient.js';
import { sizesOf, writeGradients } from '../inputs.js';
import { atTargets, averageRows, sumColumns } from '../plan.js';
import { atSource, atTarget, sumOntoSourceNodes, sumOntoTargetNodes } from './interpolation.js';
import { createLaunchers, ofNodes } from './problem.js';

export function nodeGradients(
  inputs: LineInputs,
  grids: Grids,
  dOutput: tf.Tensor,
  settings: LineKernelSettings,
): LineGradients {
  const { points, nodes } = createLaunchers(inputs, settings, dOutput);
  const { n, m } = sizesOf(points);
  const toTargets = settings.readout === 'toTargets';
  const names = variableInputs(inputs, settings);

  const small = ofNodes(grids);
  small.dNodes = toTargets
    ? sumOntoTargetNodes(
        points,
        grids,
        'vec4(targetWeights(j) > 0. ? targetShare(k, j, targetStencil()) * dOutput(j) : 0.)',
      )
    : sumOntoSourceNodes(points, grids, 'vec4(share * dOutput(i))');
  const u = toTargets ? 'onSources(i).y' : 'dNodes(i).x';
  const vAndZ = toTargets
    ? 'dNodes(k).x / columns(k) * vec4(1, atNodes(k).x, 0, 0)'
    : 'vec4(onTargets(k).y / onTargets(k).x, 0, 0, 0)';
  small.factors = nodes.grid(
    sizesOf(nodes).m,
    small,
    `return targets(k).b > 0. ? ${vAndZ} : vec4(0);`,
  );
  small.factorMeans = averageRows(nodes, small, { term: 'vec4 term = factors(j);' });
  const centred = (channel: string): string =>
    `(${atTargets((j) => `factors(${j}).${channel}`)} - factorMeans(i).${channel})`;
  small.adjointRight = sumColumns(nodes, small, `${u} * ${centred('x')} - a * ${centred('y')}`);
  small.lambda = solveAdjoint(nodes, small);

  // Each row's means of v and of z + λ, and κ times their covariances with j.
  const terms = (j: string): string => `(factors(${j}).xy + vec2(0, lambda(${j})))`;
  small.rowCentres = averageRows(nodes, small, {
    setup: `vec2 atPivot = ${terms('pivot')};`,
    term: `vec4 term = vec4(${terms('j')} - atPivot, j - pivot, 0);`,
    finish: 'return vec4(total.xy + atPivot, total.z, 0);',
  });
  grids.coefficients = averageRows(nodes, small, {
    setup: 'vec4 means = rowCentres(i);',
    term: `vec4 term = vec4((${terms('j')} - means.xy) * (float(j - pivot) - means.z), 0, 0);`,
    finish: 'return vec4(means.xy, targets(0).kappa * total.xy);',
  });
  grids.adjoint = points.grid(
    n,
    grids,
    `${atSource('coefficients(node)')}
    Source source = sources(k);
    float own = ${toTargets ? 'carried(k) - centre(0)' : 'dOutput(k)'};
    float dw = ${toTargets ? 'source.a * ' : ''}own * value.z - source.a * value.w;
    float da = ${toTargets ? 'own * value.x ' : ''}- value.y;
    return pack(Adjoint(${dScore(settings.squash)}, da, source.a * value.x));`,
  );

  if (names.includes('targetWeights') || (!toTargets && names.includes('carried'))) {
    // Σ_i u_i Π_ij / b_j is smooth, and so is λ less its product with what is carried.
    const finish = `return vec4(targets(k).b > 0. ? sum / max(columns(k), ${MIN_MASS}) : 0.);`;
    if (!toTargets) small.density = sumColumns(nodes, small, u, { finish });
    const atNode = toTargets
      ? 'vec4(lambda(node), 0, 0, 0)'
      : 'vec4(lambda(node) - factors(node).x * density(node).x, density(node).x, 0, 0)';
    grids.ofTargets = points.grid(m, small, `${atTarget(atNode)} return value;`);
  }
  const viaCarried = toTargets ? '' : '+ (carried(k) - centre(0)) * ofTargets(k).y';
  return writeGradients(points, grids, inputs, settings, {
    ...throughSquash(points, grids, names, settings.squash),
    targetWeights: `targetWeights(k) > 0. ? (ofTargets(k).x ${viaCarried}) / targets(0).totalWeight : 0.`,
    carried: toTargets
      ? 'adjoint(k).dCarried'
      : 'targetWeights(k) / targets(0).totalWeight * ofTargets(k).y',
  });
}
