// Chooses the kernels for the line on a WebGPU device, and how many slices they take at a time.
import { FEW_TARGETS, MAX_DEVICE_ENTRIES } from '../../line-method.js';
import type { LineInputs, LineKernels, LineKernelSettings } from '../../line.js';
import { checkFits, maxEntries } from '../launcher.js';
import { entropicKernels } from './entropic/kernels.js';
import { EntropicLayout } from './entropic/layout.js';
import { exactKernels, exactEntries } from './exact/kernels.js';
import { inParts } from './parts.js';

interface Choice {
  kernels: LineKernels;
  /** What a slice takes of the largest buffer. */
  entries: number;
  /** The most slices that are quick enough for one dispatch. */
  maxSlices?: number;
}

/** Our shaders if they `mayFuse` and can, or else `portable`. Either way the device's limits hold. */
export function webgpuLineKernels(
  inputs: LineInputs,
  settings: LineKernelSettings,
  portable: LineKernels,
  mayFuse: boolean,
): LineKernels {
  const [count, n] = inputs.x.shape;
  const m = inputs.targetWeights.shape[1]!;
  const whole = settings.readout === 'plan' ? n * m : Math.max(n, m);
  checkFits(`a batch of ${count} × ${n} values with ${m} targets`, count * whole);
  const fused = mayFuse ? fusedChoice(n, m, settings) : undefined;
  const choice = fused ?? { kernels: portable, entries: portableEntries(n, m, settings) };
  const { kernels, entries, maxSlices = Infinity } = choice;
  if (!fused && settings.epsilon > 0) checkPortable(n, m, entries, mayFuse);
  checkFits(`a slice of ${n} values with ${m} targets`, entries);
  const size = Math.min(maxSlices, Math.floor(maxEntries() / entries));
  return count <= size ? kernels : inParts(kernels, size);
}

function fusedChoice(n: number, m: number, settings: LineKernelSettings): Choice | undefined {
  if (settings.readout === 'plan') return undefined;
  if (settings.epsilon === 0)
    return { kernels: exactKernels, entries: exactEntries(n, m, settings) };
  const { entries, maxSlices } = new EntropicLayout(n, m, settings);
  return maxSlices > 0 ? { kernels: entropicKernels, entries, maxSlices } : undefined;
}

function portableEntries(n: number, m: number, { epsilon, readout }: LineKernelSettings): number {
  if (epsilon > 0) return Math.max(n, FEW_TARGETS) * m;
  // A sort pads its rows to a power of two, and an exact plan takes a sort for each column.
  return 2 * (n + m) * (readout === 'plan' ? m : 1);
}

function checkPortable(n: number, m: number, entries: number, mayFuse: boolean): void {
  const limit = Math.min(MAX_DEVICE_ENTRIES, maxEntries());
  if (entries <= limit) return;
  const unless = mayFuse
    ? ', except with the logistic squash, an epsilon of at least 0.001 and no whole plan'
    : ' with the portable kernels';
  throw new RangeError(
    `tfjs-ot: ${n} values × ${m} targets is past the limit of ${limit} that a slice has on this ` +
      `WebGPU device${unless}. Use fewer targets (numTargets), or setKernels('host')`,
  );
}
