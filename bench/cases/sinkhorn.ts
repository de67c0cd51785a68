// Transport with any cost, beside POT.
import * as tf from '@tensorflow/tfjs';
import { sinkhorn } from 'tfjs-ot';
import { agreement, isolatedUsage, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';

const SIZE = 512;
const tolerance = 1e-5;

/** Squared distances between two Gaussian clouds, and an ε that is a share of their mean. */
export async function solveWork(n: number, dimensions: number, share: number) {
  tf.enableProdMode();
  await tf.setBackend('cpu');
  const [x, y] = [1, 2].map((seed) =>
    tf.randomNormal([n, dimensions], 0, 1, 'float32', seed).dataSync(),
  );
  const values = new Float32Array(n * n).map((_, at) => {
    const [i, j] = [Math.floor(at / n) * dimensions, (at % n) * dimensions];
    let sum = 0;
    for (let k = 0; k < dimensions; k++) sum += (x[i + k] - y[j + k]) ** 2;
    return sum;
  });
  const epsilon = (share * values.reduce((sum, entry) => sum + entry)) / values.length;
  const cost = tf.tensor(values, [n, n]);
  const work = () => {
    // Not tf.tidy, which would search the array that it returns for tensors, entry by entry.
    const result = sinkhorn(cost, { epsilon, tolerance });
    const plan = result.plan.dataSync();
    tf.dispose(result);
    return plan;
  };
  return Object.assign(work, { epsilon, cost: { values, shape: [n, n] } });
}

/** At a large ε nothing of POT's is faster than its plain method. */
const PEERS = [
  { share: 1, methods: ['sinkhorn'] },
  { share: 0.1, methods: ['sinkhorn'] },
  { share: 0.01, methods: ['sinkhorn', 'sinkhorn_stabilized', 'sinkhorn_log'] },
];

async function* besidePot(n: number, dimensions: number): AsyncIterable<Row> {
  for (const { share, methods } of PEERS) {
    const work = await solveWork(n, dimensions, share);
    const ours = await medianTime(work);
    const settings = { epsilon: work.epsilon, tolerance, methods };
    const peer = pythonPeer('sinkhorn_pot', { cost: work.cost }, settings);
    yield {
      work: `sinkhorn, ${n}×${n}, clouds in ${dimensions}-D, ε = ${share} of the mean cost`,
      beside: `POT's ${peer.method}`,
      ours,
      peer: peer.ms,
      note: `threads 1 : ${peer.threads}; ${agreement(work(), peer.output, 1e-2)}`,
    };
  }
}

export default async function* (): AsyncIterable<Row> {
  yield* besidePot(SIZE, 2);
  yield* besidePot(4 * SIZE, 2);
  yield* besidePot(SIZE, 32);

  const work = `sinkhorn, ${SIZE}×${SIZE}, clouds in 2-D, ε = 0.01 of the mean cost`;
  const ours = await medianTime(await solveWork(SIZE, 2, 0.01));
  const sharp = await medianTime(await solveWork(SIZE, 2, 1e-7));
  yield { work, beside: 'itself at ε = 1e-7 of the mean cost', ours, peer: sharp };

  const sizes = [SIZE, 10 * SIZE];
  const beside = `itself at ${sizes[1]}×${sizes[1]}`;
  const peer = await medianTime(await solveWork(sizes[1], 2, 0.01));
  yield { work, beside, ours, peer, note: 'a hundred times the entries' };
  const [small, large] = sizes.map(
    (n) => isolatedUsage(import.meta.url, 'solveWork', n, 2, 0.01).megabytes,
  );
  yield { work: 'the same, working memory', beside, ours: small, peer: large, unit: 'MB' };
}
