// How the time and the working memory of one long slice grow with its length.
import { medianTime } from '../harness.js';
import type { Row } from '../harness.js';
import { BUDGET_MS, gradientWork, usage } from '../line-work.js';
import type { OperatorName, Settings } from '../line-work.js';

/** Linear growth is a ratio of 10. */
async function* tenfold(name: OperatorName, n: number, settings: Settings = {}) {
  const [small, large] = [n, 10 * n].map((length) => usage(name, [1, length], settings));
  const work = `${name}, ε = ${settings.epsilon ?? 'default'}, n = ${n}, forward and backward`;
  const beside = `itself at n = ${10 * n}`;
  const time = async (length: number) =>
    medianTime(await gradientWork(name, [1, length], settings), BUDGET_MS);
  yield { work, beside, ours: await time(n), peer: await time(10 * n), note: 'linear is 10×' };
  yield {
    work: 'the same, working memory',
    beside,
    ours: small.megabytes,
    peer: large.megabytes,
    unit: 'MB' as const,
  };
}

export default async function* (): AsyncIterable<Row> {
  for (const name of ['softRank', 'softSort'] as const) {
    yield* tenfold(name, 1e6);
    yield* tenfold(name, 1e4, { epsilon: 1e-6 });
  }
  yield* tenfold('normalize', 1e5);
  yield* tenfold('softSort', 1e5, { epsilon: 0 });
}
