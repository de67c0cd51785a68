// What the compute shaders for the line must get right, beyond the cases that every backend has.
import * as tf from '@tensorflow/tfjs';
import * as ot from 'tfjs-ot';
import { normalRandom, seededRandom } from '../../src/numeric/random.js';
import { transportOnLine } from '../../src/ops/line/transport.js';

const random = seededRandom(2);
const normal = normalRandom(random);
const table = (rows, columns, draw) =>
  Array.from({ length: rows }, () => Array.from({ length: columns }, (_, j) => draw(j)));

const heavyTailed = () => normal() / normal();
const clustered = () => (random() < 0.4 ? -1 : 1) + 0.02 * normal();
const tied = () => Math.floor(Math.exp(normal()));
const withZeros = (j) => (j % 4 === 1 ? 0 : 0.2 + random());
const ofEachKind = (n) => [heavyTailed, clustered, tied].flatMap((draw) => table(1, n, draw));

const N = 1500;
const mask = [N, 700, 0].map((count) => Array.from({ length: N }, (_, j) => j < count));
const padded = ofEachKind(N).map((row, s) => row.map((value, j) => (mask[s][j] ? value : NaN)));

/** As in ./cases.ts, each is a function and its inputs. */
export const LINE_CASES = {
  'the ranks of 100,000 values': [(limits, x) => ot.softRank(x, limits), table(1, 1e5, heavyTailed)],
  'long ranks': [(limits, x) => ot.softRank(x, limits), ofEachKind(N)],
  'a long padded sort': [(limits, x) => ot.softSort(x, { ...limits, mask }), padded],
  'a long sort by keys': [
    (limits, values, keys, weights) => ot.softSortBy(values, keys, { ...limits, weights }),
    table(3, N, normal),
    ofEachKind(N),
    table(3, N, withZeros),
  ],
  'many uneven targets, shared by the slices': [
    (limits, x, quantiles, targetWeights) =>
      ot.softQuantileNormalize(x, quantiles, { ...limits, targetWeights }),
    ofEachKind(N),
    table(1, 600, (j) => j + random())[0],
    table(1, 600, withZeros)[0],
  ],
  'light bins beside a heavy one': [(limits, x) => ot.softTopK(x, 300, limits), ofEachKind(N)],
  'a small epsilon': [
    (limits, x) => ot.softRank(x, { ...limits, epsilon: 1e-4, numTargets: 8 }),
    table(3, 200, normal),
  ],
  'a long exact sort with fractional weights': [
    (_, x, weights) => ot.softSort(x, { epsilon: 0, weights }),
    table(1, 20_000, normal),
    table(1, 20_000, withZeros),
  ],
  'long exact ranks, padded and weighted': [
    (_, x, weights) => ot.softRank(x, { epsilon: 0, mask, weights, numTargets: 37 }),
    padded,
    table(3, N, withZeros),
  ],
};

const onDevice = (values, shape) => tf.tidy(() => tf.tensor(values, shape).add(0));
const normals = (shape) => onDevice(Float32Array.from({ length: shape[0] * shape[1] }, normal), shape);

/** The output and the gradient of each case. `limits` go to the solvers. */
export async function measureLineCases(limits = {}) {
  const results = {};
  for (const [name, [op, ...arrays]] of Object.entries(LINE_CASES)) {
    const tensors = tf.tidy(() => {
      let output;
      const gradients = tf.grads((...inputs) => {
        output = tf.keep(op(limits, ...inputs));
        const upstream = Float32Array.from({ length: output.size }, (_, k) => Math.cos(k * k));
        return output.mul(tf.tensor(upstream, output.shape)).sum();
      })(arrays.map((array) => onDevice(array)));
      return [output, ...gradients];
    });
    // As text, which crosses from a page far more quickly than a long array does.
    const found = await Promise.all(tensors.map(async (tensor) => [...(await tensor.data())]));
    results[name] = found.map((values) => values.join());
    tf.dispose(tensors);
  }
  return results;
}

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
    return [0, 0.01].flatMap((epsilon) => [ot.softRank(x, { epsilon }), ot.softSort(x, { epsilon })]);
  });
  return rows.map((result) => result.map((row) => row.filter(Number.isNaN).length));
}

/** The wrong entries in an exact sort of more slices than a dispatch has workgroups along one axis. */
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
  const [rows, targetWeights] = [table(7, 21, normal), table(1, 6, withZeros)[0]];
  const ops = [
    (x, targetWeights) => ot.softRank(x, { targetWeights }),
    (x, targetWeights) => ot.softRank(x, { targetWeights, epsilon: 0 }),
    (x, targetWeights) => ot.softTransport(x, { targetWeights }).plan,
  ];
  const run = () =>
    readAll(() =>
      ops.flatMap((op) => {
        const inputs = [onDevice(rows), onDevice(targetWeights)];
        return [op(...inputs), ...tf.grads((...both) => op(...both).square().sum())(inputs)];
      }),
    );
  const limits = { maxStorageBufferBindingSize: bytes, maxComputeWorkgroupsPerDimension: 4 };
  return { whole: await run(), ...(await underLimits(limits, run)) };
}

/** The errors for what cannot fit, and the tensors that they leave. */
export function refusals() {
  const before = tf.memory().numTensors;
  const messages = [
    () => ot.softRank(tf.zeros([2 ** 25 / 8 + 1])),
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
