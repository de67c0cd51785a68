// Transport and Gromov–Wasserstein without entropy beside POT, and assignment beside munkres.
import * as tf from '@tensorflow/tfjs';
import { munkres } from 'munkres';
import { sinkhorn } from 'tfjs-ot';
import { assignment, gromovWasserstein } from 'tfjs-ot/sweep';
import { agreement, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';

const cloud = (n: number, dimensions: number, seed: number): number[][] =>
  tf.randomNormal<tf.Rank.R2>([n, dimensions], 0, 1, 'float32', seed).arraySync();

const squaredDistances = (x: number[][], y: number[][]): number[][] =>
  x.map((u) => y.map((v) => u.reduce((sum, value, k) => sum + (value - v[k]) ** 2, 0)));

const flat = (rows: number[][]) => ({
  values: Float64Array.from(rows.flat()),
  shape: [rows.length, rows[0].length],
});

function weightsOf(n: number, isEqual: boolean, seed: number) {
  const weights = isEqual ? tf.ones([n]) : tf.randomUniform([n], 0, 1, 'float32', seed);
  return { values: weights.dataSync<'float32'>(), shape: [n] };
}

async function transport(n: number, dimensions: number, isEqual: boolean): Promise<Row> {
  const cost = tf.tensor(squaredDistances(cloud(n, dimensions, 1), cloud(n, dimensions, 2)));
  const weights = weightsOf(n, isEqual, 3);
  const targetWeights = weightsOf(n, isEqual, 4);
  const options = { epsilon: 0, weights: weights.values, targetWeights: targetWeights.values };
  const work = () => {
    const result = sinkhorn(cost, options);
    const value = result.value.dataSync();
    tf.dispose(result);
    return value;
  };
  const ours = await medianTime(work);
  const matrix = { values: cost.dataSync(), shape: cost.shape };
  const peer = pythonPeer('exact_pot', { cost: matrix, weights, targetWeights });
  return {
    work: `exact transport, ${n}×${n}, clouds in ${dimensions}-D, ${isEqual ? 'equal' : 'random'} weights`,
    beside: "POT's emd",
    ours,
    peer: peer.ms,
    note: `threads 1 : 1; ${agreement(work(), peer.output, 1e-5)}`,
  };
}

/** The two can end in different local minima, so their answers are compared and need not agree. */
async function gromov(n: number): Promise<Row> {
  const [first, second] = [cloud(n, 2, 1), cloud(n, 3, 2)].map((points) =>
    flat(squaredDistances(points, points).map((row) => row.map(Math.sqrt))),
  );
  const work = () => [gromovWasserstein(first, second, { epsilon: 0 }).transportCost];
  const ours = await medianTime(work);
  const weights = weightsOf(n, true, 0);
  const peer = pythonPeer('exact_pot', {
    first,
    second,
    weights,
    targetWeights: weights,
  });
  return {
    work: `exact Gromov–Wasserstein, ${n} points in 2-D and in 3-D`,
    beside: "POT's gromov_wasserstein",
    ours,
    peer: peer.ms,
    note: `threads 1 : ${peer.threads}; 14 starts : 1; our minimum is ${(work()[0] / peer.output[0]).toFixed(3)} of POT's`,
  };
}

const ASSIGNMENT_COSTS = {
  'uniform costs': (n: number, seed: number) =>
    tf.randomUniform<tf.Rank.R2>([n, n], 0, 1, 'float32', seed).arraySync(),
  'clouds in 2-D': (n: number, seed: number) =>
    squaredDistances(cloud(n, 2, 2 * seed), cloud(n, 2, 2 * seed + 1)),
};

/** Many different matrices, so that the processor cannot learn the branches of one. */
async function matching(n: number, kind: keyof typeof ASSIGNMENT_COSTS): Promise<Row> {
  const count = Math.ceil(2048 / n);
  const costs = Array.from({ length: count }, (_, k) => ASSIGNMENT_COSTS[kind](n, k + 1));
  const work = () => costs.map((cost) => assignment(cost).cost);
  const peerWork = () =>
    costs.map((cost) => munkres(cost).reduce((sum, [i, j]) => sum + cost[i][j], 0));
  return {
    work: `assignment, ${n}×${n}, ${kind}`,
    beside: "npm's munkres",
    ours: (await medianTime(work, 500)) / count,
    peer: (await medianTime(peerWork, 500)) / count,
    note: `nested arrays; the mean of ${count}; ${agreement(work(), peerWork(), 1e-12)}`,
  };
}

export default async function* (): AsyncIterable<Row> {
  tf.enableProdMode();
  await tf.setBackend('cpu');
  for (const n of [16, 128, 512]) {
    yield await matching(n, 'uniform costs');
    yield await matching(n, 'clouds in 2-D');
  }
  yield await gromov(500);
  for (const n of [512, 2048]) {
    yield await transport(n, 2, true);
    yield await transport(n, 32, false);
  }
}
