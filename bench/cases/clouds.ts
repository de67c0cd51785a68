// The divergence between point clouds, with its gradient: its memory, and its time beside a release.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type * as Tf from '@tensorflow/tfjs';
import type * as Ot from 'tfjs-ot';
import { isolatedUsage, Skip } from '../harness.js';
import type { Row } from '../harness.js';

/** Two Gaussian clouds in 3-D, at the default ε. `checkout` is a built copy of this project. */
export async function divergenceWork(n: number, checkout = '.'): Promise<() => void> {
  const load = createRequire(resolve(checkout, 'package.json'));
  const tf: typeof Tf = load('@tensorflow/tfjs');
  const { sinkhornDivergence }: typeof Ot = load('tfjs-ot');
  tf.enableProdMode();
  await tf.setBackend('cpu');
  const x = tf.randomNormal([n, 3], 0, 1, 'float32', 1);
  const y = tf.randomNormal([n, 3], 0.5, 1, 'float32', 2);
  return () =>
    void tf
      .grad((points) => sinkhornDivergence(points, y))(x)
      .dataSync();
}

const describe = (n: number): string => `the divergence with its gradient, ${n} a side in 3-D`;

function medianColdTime(n: number, checkout: string): number {
  const time = (): number => isolatedUsage(import.meta.url, 'divergenceWork', n, checkout).ms;
  return [time(), time(), time()].sort((a, b) => a - b)[1];
}

export default async function* (): AsyncIterable<Row> {
  const { ms, totalMegabytes } = isolatedUsage(import.meta.url, 'divergenceWork', 20000);
  yield {
    work: `${describe(20000)}, the whole process`,
    beside: 'a budget',
    ours: totalMegabytes,
    peer: 400,
    unit: 'MB',
    target: 1,
    note: `in ${(ms / 1000).toFixed(1)} s`,
  };

  const release = process.env.RELEASE;
  if (!release) throw new Skip('Set RELEASE to a folder with a built checkout of version 0.1.0.');
  yield {
    work: describe(3000),
    beside: 'version 0.1.0',
    ours: medianColdTime(3000, '.'),
    peer: medianColdTime(3000, release),
    target: 3,
    note: 'the first call in a fresh process',
  };
}
