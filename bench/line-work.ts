// The work that the benchmarks on the line measure: an operator's forward and backward pass.
import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { randomLcg, randomNormal } from 'd3-random';
import { softQuantileNormalize, softRank, softSort } from 'tfjs-ot';
import { unrolledQuantileNormalize } from '../test/support/unrolled.js';
import { isolatedUsage, medianTime } from './harness.js';
import type { PeerResult, Usage } from './harness.js';

/** The marginal error at which both sides stop, where the peer solves the same problem. */
export const PEER_TOLERANCE = 1e-4;
export const TARGETS = 16;
export const quantiles = {
  values: Float32Array.from({ length: TARGETS }, (_, j) => (j / (TARGETS - 1)) ** 2),
  shape: [TARGETS],
};

export interface Settings {
  epsilon?: number;
  tolerance?: number;
  /** The iterations of the unrolled operator. */
  steps?: number;
}

const operators = {
  softRank,
  softSort,
  normalize: (x: tf.Tensor, settings: Settings) =>
    softQuantileNormalize(x, quantiles.values, settings),
  unrolled(x: tf.Tensor, { epsilon, steps }: Settings) {
    const [a, b] = [tf.ones([1, x.shape[1]!]), tf.ones([1, TARGETS])];
    return unrolledQuantileNormalize(x, tf.tensor([quantiles.values]), a, b, epsilon, steps);
  },
};

export type OperatorName = keyof typeof operators;

export const plain = (tensor: tf.Tensor) => ({ values: tensor.dataSync(), shape: tensor.shape });
export const threads = (peer: PeerResult) => `threads 1 : ${peer.threads}`;
const gaussian = (shape: number[], seed: number) => tf.randomNormal(shape, 0, 1, 'float32', seed);

/** A forward and a backward pass, on `x` or on another input of its shape. */
export async function gradientWork(name: OperatorName, shape: number[], settings: Settings = {}) {
  tf.enableProdMode();
  await tf.setBackend(name === 'unrolled' ? 'wasm' : 'cpu');
  const [x, cotangent] = [gaussian(shape, 1), gaussian(shape, 2)];
  const operator = (input: tf.Tensor) => operators[name](input, settings);
  const work = (input: tf.Tensor = x) => {
    const gradient = tf.tidy(() => tf.grad(operator)(input, cotangent));
    const values = gradient.dataSync();
    gradient.dispose();
    return values;
  };
  return Object.assign(work, { x, cotangent, output: () => operator(x).dataSync() });
}

/** One cold pass in a fresh process. */
export function usage(...args: Parameters<typeof gradientWork>): Usage {
  return isolatedUsage(import.meta.url, 'gradientWork', ...args);
}

/** Inputs to take in turn: too many values for a branch predictor to learn their order. */
export function variedInputs(shape: number[]): Float32Array[] {
  const size = tf.util.sizeFromShape(shape);
  const count = Math.max(3, Math.ceil(2 ** 19 / size));
  const normal = randomNormal.source(randomLcg(0.5))();
  return Array.from({ length: count }, () => new Float32Array(size).map(normal));
}

/** The time that each side gets for a row on varied inputs. */
export const BUDGET_MS = 700;

/** The median milliseconds of a pass, on each of `inputs` in turn. */
export async function timeInTurn(
  name: OperatorName,
  shape: number[],
  inputs: Float32Array[],
  settings?: Settings,
): Promise<number> {
  const work = await gradientWork(name, shape, settings);
  let turn = 0;
  let input: tf.Tensor | undefined;
  const ms = await medianTime(
    () => work(input),
    BUDGET_MS,
    () => {
      input?.dispose();
      input = tf.tensor(inputs[turn++ % inputs.length].slice(), shape);
    },
  );
  tf.dispose([input!, work.x, work.cotangent]);
  return ms;
}
