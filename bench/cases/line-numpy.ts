// The operators on the line, beside the same transport solved by Sinkhorn in NumPy and in POT.
import { agreement, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';
import { gradientWork, PEER_TOLERANCE, plain, quantiles, TARGETS, threads } from '../line-work.js';

const PEERS = {
  normalize: {
    label: `softQuantileNormalize, ${TARGETS} targets`,
    script: 'line_numpy',
    peerName: 'batched NumPy',
  },
  softSort: { label: 'softSort', script: 'line_pot', peerName: 'POT' },
};

async function besideSinkhorn(
  name: keyof typeof PEERS,
  shape: number[],
  epsilon: number,
): Promise<Row> {
  const { label, script, peerName } = PEERS[name];
  const settings = { epsilon, tolerance: PEER_TOLERANCE };
  const work = await gradientWork(name, shape, settings);
  const ours = await medianTime(work);
  const peer = pythonPeer(script, { x: plain(work.x), quantiles }, settings);
  return {
    work: `${label}, [${shape.join(', ')}], ε = ${epsilon}, forward and backward`,
    beside: `${peerName} in ${peer.dtype}, forward only`,
    ours,
    peer: peer.ms,
    note: `${threads(peer)}; ${agreement(work.output(), peer.output, 2e-3)}`,
  };
}

export default async function* (): AsyncIterable<Row> {
  yield besideSinkhorn('normalize', [64, 512], 0.01);
  yield besideSinkhorn('normalize', [64, 512], 0.001);
  yield besideSinkhorn('softSort', [1, 1024], 0.01);
}
