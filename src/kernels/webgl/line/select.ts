// Which shaders serve a problem on the line.
import type { LineKernels, LineKernelSettings } from '../../line.js';
import { MAX_DEVICE_ENTRIES } from '../../line-method.js';
import { MAX_TURNS } from '../launcher.js';
import { exactShaders } from './exact/kernels.js';
import { entropicShaders } from './kernels.js';
import { nodeShaders } from './nodes/kernels.js';
import { MIN_NODE_EPSILON } from './nodes/problem.js';

/** Past this many targets, nodes are worth their small error. */
const MANY_TARGETS = 2048;
/** A grid keeps an index as a float. */
const MAX_SORTED = 2 ** 24;

/** The shaders for slices of n values and m targets, if there are any. */
export function lineShaders(
  n: number,
  m: number,
  { epsilon, squash, readout, withPotential }: LineKernelSettings,
): LineKernels | undefined {
  if (epsilon === 0) {
    return readout === 'plan' || Math.max(n, m) > MAX_SORTED ? undefined : exactShaders;
  }
  const fitsNodes = epsilon >= MIN_NODE_EPSILON && readout !== 'plan' && !withPotential;
  // Values that are not squashed may span more than the nodes resolve, so nodes are a last resort.
  const needsNodes = n * m > MAX_DEVICE_ENTRIES || (squash && m > MANY_TARGETS);
  if (fitsNodes && needsNodes) return nodeShaders;
  return m <= MAX_TURNS && n * m <= MAX_DEVICE_ENTRIES ? entropicShaders : undefined;
}
