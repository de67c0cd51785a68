// The sliced distance with its gradient, beside POT's without one.
import * as tf from '@tensorflow/tfjs';
import { slicedWasserstein } from 'tfjs-ot';
import { agreement, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';
import { plain, threads } from '../line-work.js';

const projections = 64;

export default async function* (): AsyncIterable<Row> {
  tf.enableProdMode();
  await tf.setBackend('cpu');
  for (const [n, m] of [
    [1000, 1000],
    [10_000, 7000],
  ]) {
    const x = tf.randomNormal([n, 3], 0, 1, 'float32', 1);
    const y = tf.randomNormal([m, 3], 0, 3, 'float32', 2);
    const distance = (points: tf.Tensor) => slicedWasserstein(points, y, { projections, seed: 0 });
    const peer = pythonPeer('sliced', { x: plain(x), y: plain(y) }, { projections });
    yield {
      work: `\`slicedWasserstein\` with its gradient, ${n} and ${m} points in 3-D, ${projections} directions`,
      beside: 'POT on NumPy, without a gradient',
      ours: await medianTime(() => tf.grad(distance)(x).dispose()),
      peer: peer.ms,
      // The two draw different directions.
      note: `${threads(peer)}; ${agreement(distance(x).dataSync(), peer.output, 0.03)}`,
    };
  }
}
