import * as tf from '@tensorflow/tfjs-core';
import { getKernels } from './backend.js';
import type { DenseKernels } from './dense.js';
import { hostDenseKernels } from './host/dense.js';
import { hostLineKernels } from './host/line.js';
import type { LineInputs, LineKernels, LineKernelSettings } from './line.js';
import { portableDenseKernels } from './portable/dense/kernels.js';
import { portableLineKernels } from './portable/line/kernels.js';
import { withPadding } from './portable/line/padding.js';
import { webglLineKernels } from './webgl/line/kernels.js';

/** Some shaders loop over the targets for each target, which past this could stall the GPU. */
const MAX_SHADER_TARGETS = 8192;

/** The kernels for the current backend. */
export function lineKernels(
  { targetWeights, mask, targetCounts }: LineInputs,
  { epsilon }: LineKernelSettings,
): LineKernels {
  const kernels = checkedKernels();
  if (kernels === 'host') return hostLineKernels;
  const fused = kernels === 'webgl' && epsilon > 0 && targetWeights.shape[1]! <= MAX_SHADER_TARGETS;
  const onDevice = fused ? webglLineKernels : portableLineKernels;
  return mask || targetCounts ? withPadding(onDevice) : onDevice;
}

export function denseKernels(): DenseKernels {
  return checkedKernels() === 'host' ? hostDenseKernels : portableDenseKernels;
}

function checkedKernels(): ReturnType<typeof getKernels> {
  const kernels = getKernels();
  if (tf.getBackend() === 'webgl' && !tf.env().getBool('WEBGL_RENDER_FLOAT32_ENABLED')) {
    throw new RangeError(
      'tfjs-ot: WebGL has only 16-bit textures here, which are too coarse for transport. ' +
        "Call await tf.setBackend('wasm') or tf.setBackend('cpu') first",
    );
  }
  return kernels;
}
