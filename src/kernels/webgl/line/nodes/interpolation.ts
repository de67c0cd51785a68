// Between the points of each side and its evenly spaced nodes, by the polynomial through the six
// nearest nodes. A point's `place` is its position in units of the nodes' spacing.
import type * as tf from '@tensorflow/tfjs-core';
import type { Grids, Launcher } from '../../launcher.js';
import { sizesOf } from '../inputs.js';

export const STENCIL = 6;

/** The weight of a node for a point. With a `size` of 2 it is never negative, but less accurate. */
const LAGRANGE = `
  float lagrange(int node, float place, int nodes, int size) {
    int first = firstOfStencil(place, nodes, size);
    if (node < first || node >= first + size) return 0.;
    float numerator = 1., denominator = 1.;
    for (int other = first; other < first + size; other++) {
      if (other == node) continue;
      numerator *= place - float(other);
      denominator *= float(node - other);
    }
    return numerator / denominator;
  }`;

/** For a launcher over the points, with the uniforms `sourceNodes` and `targetNodes`. */
export const INTERPOLATION = {
  firstOfStencil: `
    int firstOfStencil(float place, int nodes, int size) {
      return clamp(int(place) + 1 - size / 2, 0, nodes - size);
    }`,
  lagrange: LAGRANGE,
  sourcePlace: `
    float sourcePlace(int i) {
      return hasSource(i) ? (sources(i).w - span(0).least) * span(0).nodesPerUnit : 0.;
    }`,
  // A slice with few targets has them as its nodes.
  nodesPerTarget: `
    float nodesPerTarget() {
      return targetCount() > targetNodes ? float(targetNodes - 1) / float(targetCount() - 1) : 1.;
    }`,
  targetStencil: `
    int targetStencil() {
      return targetCount() <= targetNodes ? 1 : roughness(0).x > 0. ? 2 : ${STENCIL};
    }`,
  targetShare: `
    float targetShare(int node, int j, int size) {
      if (targetCount() <= targetNodes) return float(node == j);
      return lagrange(node, float(j) * nodesPerTarget(), targetNodes, size);
    }`,
};

/** Statements that declare `vec4 value`: the `atNode` of `node`, interpolated at source k. */
export function atSource(atNode: string): string {
  return `
    float at = sourcePlace(k);
    int first = firstOfStencil(at, sourceNodes, ${STENCIL});
    vec4 value = vec4(0);
    for (int node = first; node < first + ${STENCIL}; node++) {
      value += lagrange(node, at, sourceNodes, ${STENCIL}) * (${atNode});
    }`;
}

/** The same at target k. */
export function atTarget(atNode: string): string {
  return `
    int size = targetStencil();
    int first = size > 1 ? firstOfStencil(float(k) * nodesPerTarget(), targetNodes, size) : k;
    vec4 value = vec4(0);
    for (int node = first; node < min(first + size, targetNodes); node++) {
      value += targetShare(node, k, size) * (${atNode});
    }`;
}

/** For each source node k, the sum over the sources i of a vec4 `term`, which may use `share` and `at`. */
export function sumOntoSourceNodes(gl: Launcher, grids: Grids, term: string): tf.Tensor {
  return gl.reduce(grids, {
    width: gl.batch.integers!.sourceNodes,
    length: sizesOf(gl).n,
    turnsPerTerm: STENCIL,
    setup: 'Span nodes = span(0);',
    // A fragment cannot scatter, so each node looks at every source.
    term: `
      float at = (sources(i).w - nodes.least) * nodes.nodesPerUnit;
      if (abs(at - float(k)) >= ${STENCIL}.) continue;
      float share = lagrange(k, at, sourceNodes, ${STENCIL});
      vec4 term = ${term};`,
  });
}

/** For each target node k, the sum over the targets j near it of a vec4 `term`. */
export function sumOntoTargetNodes(gl: Launcher, grids: Grids, term: string): tf.Tensor {
  const { targetNodes } = gl.batch.integers!;
  const targetsPerNode = (sizesOf(gl).m - 1) / Math.max(targetNodes - 1, 1);
  return gl.reduce(grids, {
    width: targetNodes,
    // A stencil at either end reaches to one side only.
    length: Math.ceil(2 * STENCIL * Math.max(targetsPerNode, 1)),
    turnsPerTerm: 2 * STENCIL,
    setup: `int nearest = int(float(max(k - ${STENCIL}, 0)) / nodesPerTarget());`,
    term: `
      int j = nearest + i;
      if (j >= targetCount()) break;
      vec4 term = ${term};`,
  });
}
