import { execFileSync } from 'node:child_process';
import { pairwiseDistances } from 'tfjs-ot/node';
import {
  anchorEnergy,
  anchorWasserstein,
  gromovWasserstein,
  pairwiseAnchorEnergy,
  prepare,
} from 'tfjs-ot/sweep';
import { randomSpace } from '../sweep/naive';

const uniform = [5, 9, 9, 4, 7, 6].map((size, seed) => randomSpace(seed, size));
const mixed = [...uniform, randomSpace(9, 6, { weighted: true })];

test.each([
  ['ae', anchorEnergy],
  ['aw', (...given) => anchorWasserstein(...given).transportCost],
  ['gw', (...given) => gromovWasserstein(...given).transportCost],
])('%s fills the matrix pair by pair', async (distance, measure) => {
  const pair = (i, j) => measure(mixed[Math.min(i, j)], mixed[Math.max(i, j)], { robust: true });
  const expected = mixed.map((_, i) => mixed.map((_, j) => (i === j ? 0 : pair(i, j))));
  expect(await pairwiseDistances(mixed, { distance, robust: true, threads: 1 })).toEqual(expected);
});

test('pairwiseAnchorEnergy gives the same, prepared or not', async () => {
  const prepared = mixed.map((space) => prepare(space));
  expect(pairwiseAnchorEnergy(prepared, { p: 2 })).toEqual(
    await pairwiseDistances(mixed, { p: 2, threads: 1 }),
  );
  expect(await pairwiseDistances([])).toEqual([]);
  expect(await pairwiseDistances([uniform[0]])).toEqual([[0]]);
});

// Workers load the built package, so these run it in a process of its own.
test.each([
  ['module', "import { pairwiseDistances } from 'tfjs-ot/node';"],
  ['commonjs', "const { pairwiseDistances } = require('tfjs-ot/node');"],
])('worker threads match one thread, report progress and stop, in a %s', (type, load) => {
  const script = `${load}
    let workers = 0;
    process.on('worker', () => workers++);
    const run = async (spaces, distance, threads) => {
      const steps = [];
      const onProgress = (done, total) => steps.push([done, total]);
      return [await pairwiseDistances(spaces, { distance, threads, onProgress }), steps.at(-1)];
    };
    (async () => {
      const results = [];
      for (const job of ${JSON.stringify([
        [uniform, 'ae'],
        [mixed, 'aw'],
        [uniform, 'gw'],
      ])}) {
        results.push([await run(...job, 1), await run(...job, 2)]);
      }
      const started = workers;
      const stop = new AbortController();
      const options = { threads: 2, signal: stop.signal, onProgress: () => stop.abort('enough') };
      const reason = await pairwiseDistances(${JSON.stringify(mixed)}, options).catch((error) => error);
      console.log(JSON.stringify({ results, started, reason }));
    })();`;
  const printed = execFileSync(process.execPath, [`--input-type=${type}`, '-e', script], {
    timeout: 60_000,
  });
  const { results, started, reason } = JSON.parse(printed);
  for (const [alone, threaded] of results) expect(threaded).toEqual(alone);
  expect(results[0][1]).toEqual([pairwiseAnchorEnergy(uniform), [15, 15]]);
  expect([started, reason]).toEqual([6, 'enough']);
});

test.each([
  [[uniform[0], [[1, 2]]], {}, /spaces\[1\] must be a square matrix/],
  [uniform, { distance: 'emd' }, /distance must be 'ae' or 'aw' or 'gw'/],
  [uniform, { epsilon: 1 }, /'ae' has no option 'epsilon'/],
  [uniform, { threads: 0 }, /threads must be an integer ≥ 1/],
])('bad input %# is refused', async (spaces, options, message) => {
  await expect(pairwiseDistances(spaces, options)).rejects.toThrow(message);
});
