// Runs in the page, and reports on the compute shaders for the line. The results are plain data.
import * as tf from '@tensorflow/tfjs';
import { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import * as ot from 'tfjs-ot';
import { allocate, launch } from '../../src/kernels/webgpu/launcher.js';
import { transportOnLine } from '../../src/ops/line/transport.js';
import { measureLineCases, normal, onDevice, table, tied, withZeros } from './webgpu-line-cases.js';

const deviceErrors = [];

/** Moves to a device with only the limits that WebGPU promises. tf.js asks for the adapter's best. */
export async function useDefaultLimits() {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  device.onuncapturederror = ({ error }) => deviceErrors.push(error.message);
  tf.removeBackend('webgpu');
  tf.registerBackend('webgpu', () => new WebGPUBackend(device));
  await tf.setBackend('webgpu');
}

export function describeDevice() {
  return { bindingLimit: tf.backend().device.limits.maxStorageBufferBindingSize, deviceErrors };
}

/** As text, which leaves a page far more quickly than long arrays do. */
export async function lineCases() {
  return JSON.stringify(await measureLineCases());
}

const normals = (shape) =>
  onDevice(Float32Array.from({ length: shape[0] * shape[1] }, normal), shape);

/** How often `action` calls a method of WebGPU's own. */
function countCalls(prototype, method, action) {
  const original = prototype[method];
  let calls = 0;
  prototype[method] = function (...args) {
    calls++;
    return original.apply(this, args);
  };
  try {
    tf.tidy(() => void action());
  } finally {
    prototype[method] = original;
  }
  return calls;
}

const differentiate = (op, x) => tf.grad((input) => op(input).square().sum())(x);
const rank = (x) => ot.softRank(x, { numTargets: 16 });
const exactQuantiles = (x) => ot.softQuantile(x, [0.25, 0.5, 0.75], { epsilon: 0 });

/** The dispatches of an op, its loss and their gradient. */
export function countLaunches() {
  const launches = (op, shape) =>
    tf.tidy(() => {
      const x = normals(shape);
      return countCalls(GPUComputePassEncoder.prototype, 'dispatchWorkgroups', () =>
        differentiate(op, x),
      );
    });
  return { softRank: launches(rank, [64, 512]), softQuantile: launches(exactQuantiles, [32, 64]) };
}

/** The shaders that a second shape needs. */
export function countNewShaders() {
  const run = (shape) =>
    tf.tidy(() => {
      const [x, upstream] = [normals(shape), normals(shape)];
      return countCalls(GPUDevice.prototype, 'createComputePipeline', () => {
        tf.grad(rank)(x, upstream);
        tf.grad((input) => ot.softSort(input, { epsilon: 0 }))(x, upstream);
      });
    });
  run([8, 40]);
  return run([5, 33]);
}

async function readAll(compute) {
  const tensors = tf.tidy(compute);
  const arrays = await Promise.all(tensors.map((tensor) => tensor.array()));
  tf.dispose(tensors);
  return arrays;
}

/** The marginal errors of one iteration at most, of the default, and of a huge cap. */
export function errorsUnderCaps() {
  const inputs = { x: table(1, 200, tied), targetWeights: table(1, 16, () => 1) };
  return readAll(() => {
    const [x, targetWeights] = Object.values(inputs).map((rows) => tf.tensor(rows));
    const settings = { epsilon: 0.01, squash: true, tolerance: 1e-5, readout: 'toTargets' };
    return [1, undefined, 1e9].map(
      (maxIterations) =>
        transportOnLine('test', { x, targetWeights, carried: x }, { ...settings, maxIterations })
          .marginalError,
    );
  });
}

/** Only the slice that holds a NaN is spoilt. */
export async function rowsWithNaN() {
  const rows = await readAll(() => {
    const x = onDevice([
      [1, NaN, 3],
      [1, 2, 3],
    ]);
    return [0, 0.01].flatMap((epsilon) => [
      ot.softRank(x, { epsilon }),
      ot.softSort(x, { epsilon }),
    ]);
  });
  return rows.map((result) => result.map((row) => row.filter(Number.isNaN).length));
}

/** The wrong entries in an exact sort of many short slices. */
export async function countMissorted(slices) {
  const pattern = [3, 1, 4, 2];
  const x = onDevice(
    Float32Array.from({ length: 4 * slices }, (_, k) => pattern[k % 4]),
    [slices, 4],
  );
  const sorted = ot.softSort(x, { epsilon: 0 });
  const values = await sorted.data();
  tf.dispose([x, sorted]);
  return values.filter((value, k) => value !== 1 + (k % 4)).length;
}

/** What a shader of our own reads from a float32 tensor that tf.js has cast from integers. */
export function copyOfCast() {
  return readAll(() => {
    const [cast, copy] = [tf.tensor([1, -2, 3], [3], 'int32').toFloat(), allocate([3])];
    const source = 'fn main(group: i32, thread: i32) { copy[group] = given[group]; }';
    launch({
      name: 'copy',
      source,
      threads: 1,
      groups: 3,
      reads: { given: cast },
      writes: { copy },
    });
    return [copy];
  });
}

/** Runs `action` as if the device had these limits, and gives the largest buffer that it bound. */
async function underLimits(limits, action) {
  const { device } = tf.backend();
  const own = {};
  for (const name in device.limits) own[name] = device.limits[name];
  let largest = 0;
  const { createBindGroup } = device;
  Object.defineProperty(device, 'limits', { value: { ...own, ...limits }, configurable: true });
  device.createBindGroup = (descriptor) => {
    largest = Math.max(largest, ...descriptor.entries.map(({ resource }) => resource.buffer.size));
    return createBindGroup.call(device, descriptor);
  };
  try {
    return { found: await action(), largest };
  } finally {
    delete device.limits;
    delete device.createBindGroup;
  }
}

/** A fused solve, an exact one and a whole plan, with gradients: in one piece, and on a tiny device. */
export async function splitBatches(bytes) {
  const [rows, targetWeights] = [table(17, 21, normal), table(1, 6, withZeros)[0]];
  const ops = [
    (x, targetWeights) => ot.softRank(x, { targetWeights }),
    (x, targetWeights) => ot.softRank(x, { targetWeights, epsilon: 0 }),
    (x, targetWeights) => ot.softTransport(x.slice(0, 7), { targetWeights, epsilon: 0 }).plan,
  ];
  const run = () =>
    readAll(() =>
      ops.flatMap((op) => {
        const inputs = [onDevice(rows), onDevice(targetWeights)];
        return [
          op(...inputs),
          ...tf.grads((...both) =>
            op(...both)
              .square()
              .sum(),
          )(inputs),
        ];
      }),
    );
  const limits = { maxStorageBufferBindingSize: bytes, maxComputeWorkgroupsPerDimension: 16 };
  return { whole: await run(), ...(await underLimits(limits, run)) };
}

/** The errors for what cannot fit, and the tensors that they leave. */
export function refusals() {
  const before = tf.memory().numTensors;
  const messages = [
    () => ot.softRank(tf.zeros([5e6])),
    () => ot.softRank(tf.zeros([1e4]), { squash: 'none' }),
    () => ot.softTransport(tf.zeros([160, 512])).plan,
  ].map((action) => {
    try {
      tf.tidy(action);
    } catch (error) {
      return error.message;
    }
  });
  return { messages, leaked: tf.memory().numTensors - before };
}
