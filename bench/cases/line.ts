// The operators on the line, beside POT, PyTorch and unrolled Sinkhorn in stock tf ops.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { softQuantileNormalize, softSort } from 'tfjs-ot';
import { unrolledQuantileNormalize } from '../../test/support/unrolled.js';
import { agreement, isolatedUsage, medianTime, pythonPeer } from '../harness.js';
import type { PeerResult, Row, Usage } from '../harness.js';

const tolerance = 1e-4;
const TARGETS = 16;

type Operator = (x: tf.Tensor) => tf.Tensor;

const gaussian = (shape: number[], seed: number) => tf.randomNormal(shape, 0, 1, 'float32', seed);
const quantiles = Float32Array.from({ length: TARGETS }, (_, j) => (j / (TARGETS - 1)) ** 2);
const plain = (tensor: tf.Tensor) => ({ values: tensor.dataSync(), shape: tensor.shape });
const threads = (peer: PeerResult) => `threads 1 : ${peer.threads}`;

const operators: Record<string, (epsilon: number, steps: number) => Operator> = {
  normalize: (epsilon) => (x) => softQuantileNormalize(x, quantiles, { epsilon, tolerance }),
  sort: (epsilon) => (x) => softSort(x, { epsilon, tolerance }),
  unrolled: (epsilon, steps) => (x) => {
    const [a, b] = [tf.ones([1, x.shape[1]!]), tf.ones([1, TARGETS])];
    return unrolledQuantileNormalize(x, tf.tensor([quantiles]), a, b, epsilon, steps);
  },
};

/** A forward and a backward pass, on inputs that are made beforehand. */
export async function gradientWork(name: string, shape: number[], epsilon: number, steps = 0) {
  tf.enableProdMode();
  await tf.setBackend(name === 'unrolled' ? 'wasm' : 'cpu');
  const [x, cotangent] = [gaussian(shape, 1), gaussian(shape, 2)];
  const operator = operators[name](epsilon, steps);
  const work = () => {
    const gradient = tf.tidy(() => tf.grad(operator)(x, cotangent));
    const values = gradient.dataSync();
    gradient.dispose();
    return values;
  };
  return Object.assign(work, { x, cotangent, output: () => operator(x).dataSync() });
}

function usage(...args: Parameters<typeof gradientWork>): Usage {
  return isolatedUsage(import.meta.url, 'gradientWork', ...args);
}

async function besidePot(name: string, shape: number[], epsilon: number, target: number) {
  const work = await gradientWork(name, shape, epsilon);
  const sort = name === 'sort';
  const arrays = {
    x: plain(work.x),
    quantiles: plain(sort ? work.x.flatten() : tf.tensor(quantiles)),
  };
  // The peer gets the best of several medians, so ours gets one on each side of it.
  const before = await medianTime(work);
  const peer = pythonPeer('line_pot', arrays, { epsilon, tolerance, sort });
  const label = sort ? 'softSort' : `softQuantileNormalize, ${TARGETS} targets`;
  return {
    work: `${label}, [${shape.join(', ')}], ε = ${epsilon}, forward and backward`,
    beside: `POT in ${peer.dtype}, forward only`,
    ours: Math.min(before, await medianTime(work)),
    peer: peer.ms,
    target,
    note: `${threads(peer)}; ${agreement(work.output(), peer.output, 2e-3)}`,
  };
}

async function* besideUnrolled(shape: number[], epsilon: number): AsyncIterable<Row> {
  const work = await gradientWork('normalize', shape, epsilon);
  const gradient = work();
  let ours = await medianTime(work);
  const memory = { ours: usage('normalize', shape, epsilon).megabytes, unit: 'MB' as const };
  const label = `softQuantileNormalize, [${shape.join(', ')}], ε = ${epsilon}`;
  const arrays = {
    x: plain(work.x),
    quantiles: plain(tf.tensor(quantiles)),
    cotangent: plain(work.cotangent),
  };
  let steps = 0;
  for (const logDomain of [true, false]) {
    const peer = pythonPeer('line_torch', arrays, { epsilon, tolerance, logDomain });
    ours = Math.min(ours, await medianTime(work));
    const beside = `PyTorch, unrolled, ${logDomain ? 'log domain' : 'kernel scaling'}`;
    const note = `${threads(peer)}; ${peer.iterations} iterations; ${agreement(gradient, peer.output, 1e-2)}`;
    yield {
      work: `${label}, forward and backward`,
      beside,
      ours,
      peer: peer.ms,
      target: 200,
      note,
    };
    yield { work: 'the same, working memory', beside, ...memory, peer: peer.megabytes, target: 20 };
    steps = peer.iterations as number;
  }
  const stock = usage('unrolled', shape, epsilon, steps);
  const stockGradient = (await gradientWork('unrolled', shape, epsilon, steps))();
  const beside = 'stock tf ops on wasm, unrolled';
  const note = `threads 1 : 1; ${agreement(gradient, stockGradient, 1e-2)}`;
  yield { work: `${label}, forward and backward`, beside, ours, peer: stock.ms, note };
  yield { work: 'the same, working memory', beside, ...memory, peer: stock.megabytes };
}

async function* growth(
  label: string,
  name: string,
  n: number,
  epsilon: number,
): AsyncIterable<Row> {
  const shapes = [[10 * n], [n]];
  const times = [];
  for (const shape of shapes)
    times.push(await medianTime(await gradientWork(name, shape, epsilon)));
  const [large, small] = shapes.map((shape) => usage(name, shape, epsilon).megabytes);
  const beside = `itself at n = ${10 * n}`;
  yield { work: `${label}, n = ${n}`, beside, ours: times[1], peer: times[0] };
  yield { work: 'the same, working memory', beside, ours: small, peer: large, unit: 'MB' };
}

export default async function* (): AsyncIterable<Row> {
  yield besidePot('normalize', [64, 512], 0.01, 30);
  yield besidePot('normalize', [64, 512], 0.001, 200);
  yield besidePot('sort', [1, 1024], 0.01, 2);
  yield* besideUnrolled([64, 512], 0.01);
  yield* growth(`softQuantileNormalize, ${TARGETS} targets`, 'normalize', 100_000, 0.01);
  yield* growth('softSort', 'sort', 410, 0.01);
  yield* growth('softSort, exact', 'sort', 100_000, 0);
}
