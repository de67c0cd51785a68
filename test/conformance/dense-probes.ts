// What dense.test.ts asks of a device. Runs in the browser.
import * as tf from '@tensorflow/tfjs';
import { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { setKernels, sinkhorn, sinkhornDivergence, softSort } from 'tfjs-ot';
import { webglDevice } from '../../src/kernels/webgl/dense/device.js';
import { webgpuDevice } from '../../src/kernels/webgpu/dense/device.js';
import { seededRandom } from '../../src/numeric/random.js';
import { COSTS, WEIGHTS } from '../support/hard-problems.js';
import { start as startBackend } from './in-browser.js';
import { afterPendingReads } from './measure.js';

/** On WebGPU, with only the limits that every device has. */
export async function start(backend) {
  if (backend === 'webgpu') {
    const adapter = await navigator.gpu.requestAdapter();
    const device = await adapter.requestDevice();
    tf.removeBackend('webgpu');
    tf.registerBackend('webgpu', () => new WebGPUBackend(device, adapter.info));
  }
  await startBackend(backend);
}

const isWebGL = () => tf.getBackend() === 'webgl';

/** The values of the tensors that `compute` makes. With `onHost`, from the float64 solver. */
async function evaluate(compute, onHost = false) {
  const backend = tf.getBackend();
  if (onHost) await tf.setBackend('cpu');
  try {
    const tensors = tf.tidy(() => compute(onHost ? { tolerance: 1e-9, maxIterations: 1000 } : {}));
    const values = await Promise.all(tensors.map(async (tensor) => [...(await tensor.data())]));
    tf.dispose(tensors);
    return values;
  } finally {
    await tf.setBackend(backend);
  }
}

const besideHost = async (compute) => ({
  got: await evaluate(compute),
  expected: await evaluate(compute, true),
});

function draw({ kind, weightKind = 'equal', shape: [count, n, m], seed = 1 }) {
  const random = seededRandom(seed);
  const costs = Array.from({ length: count }, () => [...COSTS[kind](n, m, random)]);
  const weights = (length) => Array.from({ length }, (_, i) => WEIGHTS[weightKind](random) || +!i);
  return [tf.tensor(costs.flat(), [count, n, m]), tf.tensor(weights(n)), tf.tensor(weights(m))];
}

const waves = (shape) =>
  tf.tensor(
    Float32Array.from({ length: tf.util.sizeFromShape(shape) }, (_, k) => Math.cos(k * k)),
    shape,
  );

/** One output of `sinkhorn`, and its gradients. */
export function differentiate(problem, output, options) {
  return besideHost((limits) => {
    let value;
    const gradients = tf.grads((cost, weights, targetWeights) => {
      value = tf.keep(sinkhorn(cost, { ...options, ...limits, weights, targetWeights })[output]);
      return value.mul(waves(value.shape)).sum();
    })(draw(problem));
    return [value, ...gradients];
  });
}

/** For each problem, the reported marginal error and that of the plan. */
export async function marginalErrors(problem, options, kernels = 'auto') {
  setKernels(kernels);
  const [reported, plan, a, b] = await evaluate(() => {
    const [cost, weights, targetWeights] = draw(problem);
    const { marginalError, plan } = sinkhorn(cost, { ...options, weights, targetWeights });
    return [marginalError, plan, weights, targetWeights];
  }).finally(() => setKernels('auto'));
  const [, n, m] = problem.shape;
  const actual = reported.map((_, s) => {
    const [rows, columns] = [a, b].map((weights) => {
      const total = weights.reduce((sum, weight) => sum + weight);
      return weights.map((weight) => weight / total);
    });
    for (let k = 0; k < n * m; k++) {
      rows[Math.floor(k / m)] -= plan[s * n * m + k];
      columns[k % m] -= plan[s * n * m + k];
    }
    return [...rows, ...columns].reduce((sum, gap) => sum + Math.abs(gap), 0);
  });
  return { reported, actual };
}

/** The launches of one output and its gradient for the cost. */
export async function launches(problem, output, options) {
  const [owner, method] = isWebGL()
    ? [tf.backend().gpgpu, 'executeProgram']
    : [tf.backend(), 'recordAndSubmit'];
  const original = owner[method];
  let count = 0;
  let forward;
  await evaluate(() => {
    const [cost] = draw(problem);
    owner[method] = (...args) => (count++, original.apply(owner, args));
    try {
      const loss = (cost) => {
        const result = sinkhorn(cost, options)[output];
        forward = count;
        return result;
      };
      return [tf.grad(loss)(cost)];
    } finally {
      owner[method] = original;
    }
  });
  return { forward, withGradient: count };
}

/** A batch of divergences, on a device that is said to hold only `maxEntries` in a tensor. */
export async function divergences(count, maxEntries, options) {
  const device = isWebGL() ? webglDevice : webgpuDevice;
  const original = device.maxEntries;
  device.maxEntries = () => maxEntries;
  const compute = (limits) => {
    const divergence = (x, y) => sinkhornDivergence(x, y, { ...limits, ...options });
    // Clouds of one size share their shaders.
    const clouds = [waves([count, 20, 2]), waves([count, 20, 2]).square()];
    const { value, grads } = tf.valueAndGrads(divergence)(clouds, tf.ones([count]));
    return [value, ...grads];
  };
  return besideHost(compute).finally(() => (device.maxEntries = original));
}

/** One cost for two rows of weights. A quarter of its pairs are forbidden, and all of a padded row. */
export function withForbiddenPairs() {
  return besideHost((limits) => {
    const entry = (k) => (k < 20 || k % 7 < 2 ? Infinity : Math.cos(k * k));
    const cost = tf.tensor(
      Array.from({ length: 600 }, (_, k) => entry(k)),
      [30, 20],
    );
    const weights = [1, 2].map((step) =>
      Array.from({ length: 30 }, (_, i) => i && 1 + ((i * step) % 3)),
    );
    const options = { ...limits, weights, epsilon: 0.02 };
    const { f, g, plan, transportCost } = sinkhorn(cost, options);
    // One step is enough only from a warm start.
    const again = sinkhorn(cost, { ...options, maxIterations: 1, initial: { f, g } });
    return [plan, transportCost, again.plan];
  });
}

export function withBadEntry(entry) {
  return evaluate(() => {
    const cost = tf.tensor([0, 1, 1, Number(entry), 0, 1, 1, 0], [2, 2, 2]);
    const { value, marginalError, plan } = sinkhorn(cost, { epsilon: 0.01 });
    return [value, marginalError, plan];
  });
}

/** What is warned of when solves are disposed of at once, and what they leave behind. */
export async function warnings(maxIterations) {
  const messages = [];
  const { warn } = console;
  console.warn = (message) => messages.push(message);
  const held = () => tf.memory().numTensors + tf.memory().numDataBuffers;
  const before = held();
  const values = Array.from({ length: 21 }, (_, i) => Math.exp(3 * Math.sin(i * i)));
  await evaluate(() => {
    const [cost] = draw({ kind: 'line', shape: [1, 20, 18] });
    sinkhorn(cost, { epsilon: 1e-3, maxIterations, tolerance: 0 });
    return [softSort(values, { numTargets: 6, epsilon: 0.002, maxIterations, tolerance: 0 })];
  });
  await afterPendingReads();
  console.warn = warn;
  return { messages, leaked: held() - before };
}
