// One forward and backward pass of softQuantileNormalize on WebGL, three ways.
import * as tf from '@tensorflow/tfjs';
import { setKernels, softQuantileNormalize } from 'tfjs-ot';
import { unrolledQuantileNormalize } from '../../test/support/unrolled.js';
import { webglCost } from '../../test/support/webgl-cost.js';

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
  /** The growth of the textures in use, at its peak. */
  megabytes: number;
  /** The largest difference of the result or its gradient from the host's, over the largest entry. */
  error: number;
}

type Operator = (x: tf.Tensor) => tf.Tensor;

/** Starts WebGL, and names what draws it. */
export async function start(): Promise<string> {
  tf.env().set('SOFTWARE_WEBGL_ENABLED', true);
  tf.env().set('WEBGL_CPU_FORWARD', false);
  if (!(await tf.setBackend('webgl'))) throw new Error('This browser has no WebGL.');
  const gl: WebGL2RenderingContext = Reflect.get(tf.backend(), 'gpgpu').gl;
  const names = gl.getExtension('WEBGL_debug_renderer_info');
  return gl.getParameter(names?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
}

async function medianMs(run: () => unknown): Promise<number> {
  const times: number[] = [];
  for (let spent = 0; times.length < 3 || spent < 1000; spent += times.at(-1)!) {
    await new Promise((resolve) => setTimeout(resolve));
    const begun = performance.now();
    run();
    times.push(performance.now() - begun);
  }
  return times.sort((a, b) => a - b)[times.length >> 1];
}

/** The shaders first, then their two peers. */
export async function measure(m: number): Promise<Measurement[]> {
  const [x, upstream] = [1, 2].map((seed) => tf.randomNormal([ROWS, N], 0, 1, 'float32', seed));
  const quantiles = tf.tensor([Array.from({ length: m }, (_, j) => (j / m) ** 2)]);
  // Reading the results waits for the GPU.
  const pass = (operator: Operator) =>
    tf.tidy(() => {
      const { value, grad } = tf.valueAndGrad(operator)(x, upstream);
      return [value, grad].map((tensor) => tensor.dataSync<'float32'>());
    });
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

  const expected = pass(using('host'));
  const largest = (values: Float32Array) =>
    values.reduce((top, v) => Math.max(top, Math.abs(v)), 0);
  const errorOf = (operator: Operator) =>
    Math.max(
      ...pass(operator).map(
        (values, k) => largest(values.map((v, i) => v - expected[k][i])) / largest(expected[k]),
      ),
    );
  // The error falls geometrically, so two runs nearly tell how many iterations it takes.
  const [early, late] = [10, 30].map((count) => errorOf(unrolled(count)));
  let steps = 10 * Math.floor(3 + (2 * Math.log(ACCURACY / late)) / Math.log(late / early));
  while (errorOf(unrolled(steps)) > ACCURACY) steps += 10;

  const methods = {
    shaders: using('auto'),
    'portable kernels': using('portable'),
    [`unrolled Sinkhorn, ${steps} iterations`]: unrolled(steps),
  };
  const work = `[${ROWS}, ${N}] onto ${m} quantiles, ε = ${EPSILON}`;
  const results: Measurement[] = [];
  for (const [method, operator] of Object.entries(methods)) {
    // This first pass also compiles the shaders.
    const error = errorOf(operator);
    const { launches, bytes } = webglCost(() => pass(operator));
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
