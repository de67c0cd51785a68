// Which shaders serve a problem on the line.
import type { LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { MAX_DEVICE_ENTRIES } from '../../line-method.js';
import { withPadding } from '../../portable/line/padding.js';
import { withExactPlans } from '../../portable/line/repeats.js';
import { MAX_TURNS } from '../launcher.js';
import { exactShaders } from './exact/kernels.js';
import { entropicShaders } from './kernels.js';
import { nodeShaders } from './nodes/kernels.js';
import { MIN_NODE_EPSILON } from './nodes/problem.js';

/** Past this many targets, nodes are worth their small error. */
const MANY_TARGETS = 2048;
/** A grid keeps an index as a float. */
const MAX_SORTED = 2 ** 24;

const exactPlanShaders = withExactPlans(exactShaders);

/** The shaders for this problem, if there are any. */
export function lineShaders(
  { x, targetWeights, mask, targetCounts }: LineInputs,
  { epsilon, squash, readout, withPotential }: LineKernelSettings,
): LineKernels | undefined {
  const [n, m] = [x.shape[1]!, targetWeights.shape[1]!];
  if (epsilon === 0) {
    if (Math.max(n, m) > MAX_SORTED) return undefined;
    if (readout !== 'plan') return exactShaders;
    return mask || targetCounts ? withPadding(exactPlanShaders) : exactPlanShaders;
  }
  const fitsNodes = epsilon >= MIN_NODE_EPSILON && readout !== 'plan' && !withPotential;
  // Values that are not squashed may span more than the nodes resolve, so nodes are a last resort.
  const needsNodes = n * m > MAX_DEVICE_ENTRIES || (squash && m > MANY_TARGETS);
  if (fitsNodes && needsNodes) return nodeShaders;
  return m <= MAX_TURNS && n * m <= MAX_DEVICE_ENTRIES ? entropicShaders : undefined;
}
