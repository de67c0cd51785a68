import { coalesce, showCode } from '../site/dom.js';
import { connect, showReading } from '../site/engine.js';
import { createPlayground } from '../sorting/playground.js';
import type { SortingWorker } from '../sorting/worker.js';

const update = coalesce(async () => {
  const problem = structuredClone(playground.problem);
  const result = await worker.transport(problem);
  playground.showTransport({ ...problem, ...result });
  showCode(
    '#code',
    `// npm install ${new URL('tfjs-ot.tgz', location.href)} @tensorflow/tfjs
import { softQuantileNormalize } from 'tfjs-ot';

const x = [${problem.values.join(', ')}];
const quantiles = [${problem.quantiles.join(', ')}];
softQuantileNormalize(x, quantiles, { epsilon: ${problem.epsilon} }).print();
// [${Array.from(result.normalized, (value) => value.toFixed(2)).join(', ')}]`,
  );
  showReading(result);
});
const playground = createPlayground(update);
const worker = connect<SortingWorker>('sorting', update);
