import { spawnSync } from 'node:child_process';
import { MAIN } from '../cli/run.js';
import { scratch } from '../support/scratch.js';

function runLimited(kilobytes, args, cwd) {
  const shell = ['-c', `ulimit -v ${kilobytes} && exec "$@"`, 'sh', process.execPath, ...args];
  const { status, stdout, stderr } = spawnSync('sh', shell, { cwd, encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

const PROGRAM = `
  let refusals = 0;
  WebAssembly.Memory = new Proxy(WebAssembly.Memory, {
    construct(Memory, args) {
      try { return new Memory(...args); } catch (error) { refusals++; throw error; }
    },
  });
  const tf = require('@tensorflow/tfjs');
  const ot = require('tfjs-ot');
  const x = Array.from({ length: 200 }, (_, i) => Math.sin(i));
  const cost = ot.spaces.fromPoints(x.slice(0, 40)).cost;
  const other = ot.spaces.fromPoints(x.slice(40, 70)).cost;
  (async () => {
    const values = [
      ot.softRank(x).dataSync()[1],
      ot.sinkhorn(cost).transportCost.arraySync(),
      ot.anchorEnergy(cost, other).arraySync(),
      ot.anchorWasserstein(cost, other).transportCost.arraySync(),
      ot.gromovWasserstein(cost, other).transportCost.arraySync(),
    ];
    for (const Model of [ot.NMF, ot.QMF, ot.QMFQ]) {
      const model = new Model({ rank: 2 });
      await model.fit(other, { epochs: 3 });
      values.push(tf.mean(model.factors().v).arraySync());
    }
    console.log(JSON.stringify({ values, refusals }));
  })();
`;

(process.platform === 'linux' ? describe : describe.skip)('under ulimit -v', () => {
  let expected;
  beforeAll(() => {
    expected = runLimited('$(ulimit -v)', ['-e', PROGRAM]).values;
  });

  test.each([8e6, 32e6])('%i kB gives the same values, and asks in vain at most once', (limit) => {
    const { values, refusals } = runLimited(limit, ['-e', PROGRAM]);
    values.forEach((value, k) => expect(value / expected[k]).toBeCloseTo(1, 2));
    expect(refusals).toBeLessThanOrEqual(1);
  });

  test.each([8e6, 32e6])('%i kB lets the command compare on threads', (limit) => {
    const files = Array.from({ length: 8 }, (_, k) => [`${k}.xyz`, `0 0 0\n${k + 1} 0 0\n`]);
    const args = [MAIN, 'compare', '.', '--threads', '16', '--json'];
    const { distances } = runLimited(limit, args, scratch(Object.fromEntries(files)));
    expect(distances[0][7]).toBeCloseTo(7, 9);
  });
});
