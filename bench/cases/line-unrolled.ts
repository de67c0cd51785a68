// Quantile normalisation beside autograd through unrolled Sinkhorn, in PyTorch and in stock tf ops.
import { agreement, medianTime, pythonPeer } from '../harness.js';
import type { Row } from '../harness.js';
import {
  gradientWork,
  plain,
  quantiles,
  threads,
  PEER_TOLERANCE as tolerance,
  usage,
} from '../line-work.js';

async function* besideUnrolled(shape: number[], epsilon: number): AsyncIterable<Row> {
  const options = { epsilon, tolerance };
  const work = await gradientWork('normalize', shape, options);
  const gradient = work();
  const ours = await medianTime(work);
  const memory = { ours: usage('normalize', shape, options).megabytes, unit: 'MB' as const };
  const label = `softQuantileNormalize, [${shape.join(', ')}], ε = ${epsilon}`;
  const arrays = {
    x: plain(work.x),
    quantiles,
    cotangent: plain(work.cotangent),
  };
  let steps = 0;
  for (const logDomain of [true, false]) {
    const peer = pythonPeer('line_torch', arrays, { epsilon, tolerance, logDomain });
    const beside = `PyTorch, unrolled, ${logDomain ? 'log domain' : 'kernel scaling'}`;
    const note = `${threads(peer)}; ${peer.iterations} iterations; ${agreement(gradient, peer.output, 1e-2)}`;
    yield {
      work: `${label}, forward and backward`,
      beside,
      ours,
      peer: peer.ms,
      note,
    };
    yield { work: 'the same, working memory', beside, ...memory, peer: peer.megabytes };
    steps = peer.iterations as number;
  }
  const stock = usage('unrolled', shape, { epsilon, steps });
  const stockWork = await gradientWork('unrolled', shape, { epsilon, steps });
  const beside = 'stock tf ops on wasm, unrolled';
  const note = `threads 1 : 1; ${agreement(gradient, stockWork(), 1e-2)}`;
  const peer = await medianTime(stockWork);
  yield { work: `${label}, forward and backward`, beside, ours, peer, note };
  yield { work: 'the same, working memory', beside, ...memory, peer: stock.megabytes };
}

export default () => besideUnrolled([64, 512], 0.01);
