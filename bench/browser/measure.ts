// One forward and backward pass of softQuantileNormalize on WebGL or WebGPU, three ways.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-webgpu';
import { setKernels, softQuantileNormalize } from 'tfjs-ot';
import { rendererName } from '../../examples/demo/site/renderer.js';
import { unrolledQuantileNormalize } from '../../test/support/unrolled.js';
import { webglCost } from '../../test/support/webgl-cost.js';
import { webgpuCost } from './webgpu-cost.js';

/** The page's address can set the size, as in ?rows=512&n=1024. */
const query = new URLSearchParams(location.search);
const [ROWS, N] = [Number(query.get('rows') ?? 64), Number(query.get('n') ?? 256)];
const EPSILON = 0.01;
/** Unrolled Sinkhorn gets the fewest iterations, in tens, that bring it this near the host. */
const ACCURACY = 1e-3;

export interface Measurement {
  work: string;
  method: string;
  ms: number;
  launches: number;
  /** The growth of the textures or buffers in use, at its peak. */
  megabytes: number;
  /** The largest difference of the result or its gradient from the host's, over the largest entry. */
  error: number;
}

type Operator = (x: tf.Tensor) => tf.Tensor;

export const BACKENDS = { webgl: 'WebGL', webgpu: 'WebGPU' };

/** Starts a backend, and names what draws for it. */
export async function start(backend: keyof typeof BACKENDS): Promise<string> {
  tf.env().set('SOFTWARE_WEBGL_ENABLED', true);
  tf.env().set('WEBGL_CPU_FORWARD', false);
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  if (!tf.findBackendFactory(backend) || !(await tf.setBackend(backend))) {
    throw new Error(`This browser has no ${BACKENDS[backend]}.`);
  }
  return rendererName();
}

async function medianMs(run: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (let spent = 0; times.length < 3 || spent < 1000; spent += times.at(-1)!) {
    await new Promise((resolve) => setTimeout(resolve));
    const begun = performance.now();
    await run();
    times.push(performance.now() - begun);
  }
  return times.sort((a, b) => a - b)[times.length >> 1];
}

/** The shaders first, then their two peers. */
export async function measure(m: number): Promise<Measurement[]> {
  const [x, upstream] = [1, 2].map((seed) => tf.randomNormal([ROWS, N], 0, 1, 'float32', seed));
  const quantiles = tf.tensor([Array.from({ length: m }, (_, j) => (j / m) ** 2)]);
  const queue = (operator: Operator) => tf.tidy(() => tf.valueAndGrad(operator)(x, upstream));
  // Reading the results waits for the GPU.
  const read = async (results: ReturnType<typeof queue>) => {
    const values = await Promise.all(
      [results.value, results.grad].map((one) => one.data<'float32'>()),
    );
    tf.dispose(results);
    return values;
  };
  const pass = (operator: Operator) => read(queue(operator));
  const using =
    (kernels: 'auto' | 'host' | 'portable'): Operator =>
    (input) => {
      setKernels(kernels);
      return softQuantileNormalize(input, quantiles, { epsilon: EPSILON });
    };
  const unrolled =
    (steps: number): Operator =>
    (input) =>
      unrolledQuantileNormalize(input, quantiles, tf.ones([1, N]), tf.ones([1, m]), EPSILON, steps);

  const expected = await pass(using('host'));
  const largest = (values: Float32Array) =>
    values.reduce((top, v) => Math.max(top, Math.abs(v)), 0);
  const errorOf = async (operator: Operator) =>
    Math.max(
      ...(await pass(operator)).map(
        (values, k) => largest(values.map((v, i) => v - expected[k][i])) / largest(expected[k]),
      ),
    );
  // The error falls geometrically, so two runs nearly tell how many iterations it takes.
  const early = await errorOf(unrolled(10));
  const late = await errorOf(unrolled(30));
  let steps = 10 * Math.floor(3 + (2 * Math.log(ACCURACY / late)) / Math.log(late / early));
  while ((await errorOf(unrolled(steps))) > ACCURACY) steps += 10;

  const methods = {
    shaders: using('auto'),
    'portable kernels': using('portable'),
    [`unrolled Sinkhorn, ${steps} iterations`]: unrolled(steps),
  };
  const work = `[${ROWS}, ${N}] onto ${m} quantiles, ε = ${EPSILON}`;
  const results: Measurement[] = [];
  for (const [method, operator] of Object.entries(methods)) {
    // This first pass also compiles the shaders.
    const error = await errorOf(operator);
    const costOf = tf.getBackend() === 'webgl' ? webglCost : webgpuCost;
    const { result, launches, bytes } = costOf(() => queue(operator));
    await read(result);
    results.push({
      work,
      method,
      ms: await medianMs(() => pass(operator)),
      launches,
      megabytes: bytes / 1e6,
      error,
    });
  }
  tf.dispose([x, upstream, quantiles]);
  return results;
}

export const TARGET_COUNTS = [8, 16];
