import * as tf from '@tensorflow/tfjs-core';
import { getKernels } from './backend.js';
import type { DenseKernels } from './dense.js';
import { fusedDenseKernels } from './fused/dense/kernels.js';
import { hostDenseKernels } from './host/dense.js';
import { hostLineKernels } from './host/line.js';
import type { LineInputs, LineKernels, LineKernelSettings } from './line.js';
import { MAX_DEVICE_ENTRIES } from './line-method.js';
import { portableDenseKernels } from './portable/dense/kernels.js';
import { portableLineKernels } from './portable/line/kernels.js';
import { withPadding } from './portable/line/padding.js';
import { webglDevice } from './webgl/dense/device.js';
import { lineShaders } from './webgl/line/select.js';
import { webgpuDevice } from './webgpu/dense/device.js';
import { webgpuLineKernels } from './webgpu/line/kernels.js';

/** The kernels for the current backend. */
export function lineKernels(inputs: LineInputs, settings: LineKernelSettings): LineKernels {
  const kernels = checkedKernels();
  if (kernels === 'host') return hostLineKernels;
  const isPadded = inputs.mask || inputs.targetCounts;
  const portable = isPadded ? withPadding(portableLineKernels) : portableLineKernels;
  if (tf.getBackend() === 'webgpu') {
    return webgpuLineKernels(inputs, settings, portable, kernels === 'webgpu');
  }
  const [n, m] = [inputs.x.shape[1]!, inputs.targetWeights.shape[1]!];
  const fused = kernels === 'webgl' ? lineShaders(inputs, settings) : undefined;
  if (fused) return fused;
  if (settings.epsilon > 0 && n * m > MAX_DEVICE_ENTRIES) {
    throw new RangeError(
      `tfjs-ot: ${n} values × ${m} targets is past the limit of ${MAX_DEVICE_ENTRIES} for a slice ` +
        "on this GPU, at this epsilon or for a whole plan. Use fewer targets (numTargets), or setKernels('host')",
    );
  }
  return portable;
}

export function denseKernels(): DenseKernels {
  const kernels = checkedKernels();
  if (kernels === 'host') return hostDenseKernels;
  if (kernels === 'portable') return portableDenseKernels;
  return fusedDenseKernels(kernels === 'webgl' ? webglDevice : webgpuDevice);
}

/** As `getKernels`, but it refuses a device that cannot run them. */
export function checkedKernels(): ReturnType<typeof getKernels> {
  const kernels = getKernels();
  if (kernels === 'host' || tf.getBackend() !== 'webgl') return kernels;
  const advice =
    "Call await tf.setBackend('wasm') or tf.setBackend('cpu') first, or setKernels('host')";
  if (!tf.env().getBool('WEBGL_RENDER_FLOAT32_ENABLED')) {
    throw new RangeError(
      `tfjs-ot: WebGL has only 16-bit textures here, which are too coarse for transport. ${advice}`,
    );
  }
  if (tf.env().getNumber('WEBGL_VERSION') < 2) {
    throw new RangeError(`tfjs-ot: WebGL 1 can be too coarse for the portable kernels. ${advice}`);
  }
  return kernels;
}
