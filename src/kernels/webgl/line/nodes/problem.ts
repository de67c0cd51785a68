// A long slice as a small problem between nodes. Each row of Π is a smooth function of its source's
// position, and each column over b one of its target's. So each side's weights go to its nodes as
// the transpose of interpolation takes them. Those of the source nodes may be negative.
import type * as tf from '@tensorflow/tfjs-core';
import type { LineInputs, LineKernelSettings } from '../../../line.js';
import { methodParameters, MIN_MASS } from '../../../line-method.js';
import { float } from '../../launcher.js';
import type { Grids, Launcher } from '../../launcher.js';
import { sizesOf } from '../inputs.js';
import { createLauncher } from '../plan.js';
import { normalizeTargets, placeSources } from '../start.js';
import { INTERPOLATION, STENCIL, sumOntoSourceNodes, sumOntoTargetNodes } from './interpolation.js';

/** The plan's density changes by a factor of e over ε / 2 at the least. */
const NODES_PER_EPSILON = 2.56;
const MIN_NODES = 32;
const MAX_NODES = 1024;
export const MIN_NODE_EPSILON = NODES_PER_EPSILON / MAX_NODES;

/** One launcher over a slice's own points, and one over its nodes. */
export interface Launchers {
  points: Launcher;
  nodes: Launcher;
}

export function createLaunchers(
  inputs: LineInputs,
  settings: LineKernelSettings,
  dOutput?: tf.Tensor,
): Launchers {
  const gl = createLauncher(inputs, settings, dOutput);
  const sourceNodes = Math.max(MIN_NODES, Math.ceil(NODES_PER_EPSILON / settings.epsilon));
  const targetNodes = Math.min(sourceNodes, sizesOf(gl).m);
  return {
    points: gl.with({ integers: { sourceNodes, targetNodes }, functions: INTERPOLATION }),
    nodes: gl.with({
      integers: { n: sourceNodes, m: targetNodes },
      floats: { kappa: methodParameters(targetNodes, settings).kappa },
      functions: { targetWeights: 'float targetWeights(int j) { return onTargets(j).x; }' },
    }),
  };
}

/** The grids as the launcher over the nodes names them. */
export function ofNodes(grids: Grids): Grids {
  return { ...grids, sources: grids.nodeSources };
}

/**
 * The grids of `placeSources`, and those of the nodes. `onSources` and `onTargets` have each node's
 * weight, and then its weight times what is carried, which is measured from `centre`.
 */
export function coarsen({ points, nodes }: Launchers, settings: LineKernelSettings): Grids {
  const { n, m } = sizesOf(points);
  const toSources = settings.readout === 'toSources';
  const grids = placeSources(points, settings.squash);
  grids.span = points.reduce(grids, {
    width: 1,
    length: n,
    maxima: true,
    term: 'vec4 term = hasSource(i) ? sources(i).w * vec4(0, 0, 1, -1) : vec4(0, 0, -3e38, -3e38);',
    finish: `
      float width = max(total.z + total.w, 1e-3);
      return pack(Span(-total.w, float(sourceNodes - 1) / width, width));`,
  });
  grids.centre = points.reduce(grids, {
    width: 1,
    length: toSources ? m : n,
    term: `vec4 term = ${toSources ? 'targetWeights(i)' : 'sources(i).a'} * vec4(1, carried(i), 0, 0);`,
    finish: 'return vec4(total.y / total.x);',
  });

  const fromSource = toSources ? '0' : 'share * (carried(i) - centre(0))';
  grids.onSources = sumOntoSourceNodes(
    points,
    grids,
    `sources(i).a * vec4(share, ${fromSource}, max(1. - abs(at - float(k)), 0.), 0)`,
  );
  grids.nodeSources = nodeSources(nodes, grids, 'onSources(k).x');

  grids.roughness = findRoughness(points, grids);
  const fromTarget = toSources ? 'carried(j) - centre(0)' : '0';
  grids.onTargets = sumOntoTargetNodes(
    points,
    grids,
    `targetWeights(j) * targetShare(k, j, targetStencil()) * vec4(1, ${fromTarget}, 0, 0)`,
  );
  grids.targets = normalizeTargets(nodes, grids);
  return grids;
}

/** The source nodes with weights that are never negative, as the quantile start needs. */
export function positiveSources(nodes: Launcher, grids: Grids): tf.Tensor {
  return nodeSources(nodes, grids, 'onSources(k).z');
}

function nodeSources(nodes: Launcher, grids: Grids, weight: string): tf.Tensor {
  const body = `
    float w = span(0).least + float(k) / span(0).nodesPerUnit;
    return pack(Source(w, ${weight}, 0., sliceKappa() * w));`;
  return nodes.grid(sizesOf(nodes).n, grids, body);
}

/** How many target nodes the full stencil would leave with too little weight. The solver needs none. */
function findRoughness(points: Launcher, grids: Grids): tf.Tensor {
  const bothWays = sumOntoTargetNodes(
    points,
    grids,
    `targetWeights(j) * vec4(targetShare(k, j, ${STENCIL}), targetShare(k, j, 2), 0, 0)`,
  );
  return points.reduce(
    { bothWays },
    {
      width: 1,
      length: points.batch.integers!.targetNodes,
      term: 'vec4 term = vec4(bothWays(i).x <= .1 * bothWays(i).y);',
    },
  );
}

/** The mean error of the stencil over a cell, for a sixth difference of 1. */
const STENCIL_ERROR = 191 / 60480;

/**
 * One for the slice: the nodes' own marginal error, and an estimate of how far interpolation leaves
 * the plan from the true one in all. That bounds what it adds to the marginal error.
 */
export function estimateError({ points, nodes }: Launchers, grids: Grids): tf.Tensor {
  const { n } = sizesOf(nodes);
  // Of Π along the sources, and of Π / b along the targets. A row takes one difference for each target.
  const differences = nodes.reduce(ofNodes(grids), {
    width: n,
    length: sizesOf(nodes).m,
    turnsPerTerm: STENCIL + 1,
    setup: `int firstRow = clamp(k - ${STENCIL / 2}, 0, n - ${STENCIL + 1});`,
    term: `
      int firstColumn = max(min(i - ${STENCIL / 2}, m - ${STENCIL + 1}), 0);
      vec2 difference = vec2(0);
      float binomial = 1.;
      for (int step = 0; step <= ${STENCIL}; step++) {
        int j = min(firstColumn + step, m - 1);
        difference += binomial * vec2(planAt(firstRow + step, i), planAt(k, j) / max(targets(j).b, ${MIN_MASS}));
        binomial *= float(step - ${STENCIL}) / float(step + 1);
      }
      vec4 term = vec4(abs(difference) * vec2(1, targets(i).b), 0, 0);`,
  });
  const { targetNodes } = points.batch.integers!;
  return points.reduce(
    { ...grids, differences },
    {
      width: 1,
      length: Math.max(n, targetNodes),
      term: `
        float missed = i < targetNodes ? abs(columns(i) - targets(i).b) : 0.;
        vec4 term = vec4(onSources(i).z * differences(i).xy, missed, 0);`,
      finish: `
        // A straight line has no differences to go by, so it is charged for the steepest density.
        float steepest = targets(0).kappa * span(0).width;
        int size = targetStencil();
        float ofTargets = size == 1 ? 0. : size == 2 ? steepest * steepest / 12. : ${float(STENCIL_ERROR)} * total.y;
        return vec4(total.z + min(${float(STENCIL_ERROR)} * total.x + ofTargets, 2.));`,
    },
  );
}
