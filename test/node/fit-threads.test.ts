// Threads need the built library, since a worker loads a file.
import { execFileSync } from 'node:child_process';
import { NMF } from 'tfjs-ot';

/** Runs `body` in a new process, where `fit` returns the factors and the history of a sparse table. */
function run(body, load = "const { NMF } = require('tfjs-ot');") {
  const script = `
    let workers = 0;
    process.on('worker', () => workers++);
    const shape = [900, 700];
    const values = new Float32Array(900 * 700).map((_, at) => {
      const draw = Math.abs(Math.sin(at) * 1e4) % 1;
      return draw < 0.01 ? NaN : draw < 0.7 ? 0 : 1 + ((at % 700) % 5) * (Math.floor(at / 700) % 3) * draw;
    });
    (async () => {
      ${load}
      const fit = async (loss, options) => {
        const model = new NMF({ rank: 5, loss });
        const { history } = await model.fit({ values, shape }, { validationFraction: 0.1, ...options });
        const { u, v } = model.factors();
        return [history, u.arraySync(), v.arraySync()];
      };
      const result = await (async () => { ${body} })();
      console.log(JSON.stringify({ result, workers }));
    })();`;
  const options = { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 26, timeout: 100_000 };
  return JSON.parse(execFileSync(process.execPath, ['-e', script], options).split('\n').at(-2));
}

test('a fit is the same, bit for bit, on any number of threads', () => {
  const { result, workers } = run(`
    const results = [];
    for (const loss of ['kl', 'frobenius']) {
      for (const threads of [1, 2, 3]) results.push(await fit(loss, { threads, epochs: 12 }));
    }
    return results;`);
  expect(workers).toBeGreaterThan(0);
  expect(result.slice(1, 3)).toEqual([result[0], result[0]]);
  expect(result.slice(4)).toEqual([result[3], result[3]]);
});

test('the workers end when a callback throws, and `import` has them too', () => {
  const { result, workers } = run(
    `let running = 0;
    process.on('worker', (worker) => { running++; worker.on('exit', () => running--); });
    const onEpochEnd = () => { throw new Error('enough'); };
    const message = await fit('kl', { threads: 2, callbacks: { onEpochEnd } }).catch((error) => error.message);
    return [message, running];`,
    "const { NMF } = await import('tfjs-ot');",
  );
  expect(workers).toBeGreaterThan(0);
  expect(result).toEqual(['enough', 0]);
});

test('a small table starts no worker', () => {
  expect(run('await new NMF({ rank: 1 }).fit([[1, 2], [3, 4]], { threads: 4 });').workers).toBe(0);
});

test('where there are no workers, it warns and runs on one thread', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const model = new NMF({ rank: 1 });
  await model.fit([[1, 2]], { threads: 2 });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('NMF.fit: it runs on one thread'));
  expect(model.reconstruct()).toBeAllClose([[1, 2]], 1e-4);
  await expect(model.fit([[1]], { threads: 0 })).rejects.toThrow('threads must be an integer ≥ 1');
  warn.mockRestore();
});
