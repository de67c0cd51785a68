// The divergence between point clouds, with its gradient: its time beside NumPy, and its memory.
import * as tf from '@tensorflow/tfjs';
import { sinkhornDivergence } from 'tfjs-ot';
import { agreement, isolatedUsage, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';

/** About the default ε for these clouds. */
const SETTINGS = { epsilon: 0.3, tolerance: 1e-5 };

/** Two Gaussian clouds in 3-D. */
export async function divergenceWork(n: number) {
  tf.enableProdMode();
  await tf.setBackend('cpu');
  const x = tf.randomNormal([n, 3], 0, 1, 'float32', 1);
  const y = tf.randomNormal([n, 3], 0.5, 1, 'float32', 2);
  const gradient = tf.grad((points) => sinkhornDivergence(points, y, SETTINGS));
  const arrays = {
    x: { values: x.dataSync(), shape: x.shape },
    y: { values: y.dataSync(), shape: y.shape },
  };
  return Object.assign(() => gradient(x).dataSync(), { arrays });
}

const describe = (n: number): string => `the divergence with its gradient, ${n} a side in 3-D`;

export default async function* (): AsyncIterable<Row> {
  const { ms, totalMegabytes } = isolatedUsage(import.meta.url, 'divergenceWork', 20000);
  yield {
    work: `${describe(20000)}, the whole process`,
    ours: totalMegabytes,
    unit: 'MB',
    note: `in ${(ms / 1000).toFixed(1)} s`,
  };

  const work = await divergenceWork(3000);
  const ours = await medianTime(work);
  const peer = pythonPeer('divergence', work.arrays, SETTINGS);
  yield {
    work: describe(3000),
    beside: 'POT and NumPy in float32',
    ours,
    peer: peer.ms,
    note: `threads 1 : ${peer.threads}; ${agreement(work(), peer.output, 1e-2)}`,
  };
}
