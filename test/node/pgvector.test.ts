import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readCsv, run } from '../cli/run.js';
import { scratch } from '../support/scratch.js';

/** The lists that the example prints, each as its title and its [name, distance] pairs. */
async function runExample(...flags) {
  const args = ['--import', 'tsx', 'examples/pgvector/main.ts', ...flags];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  return stdout.split(/\n(?=\S)/).map((list) => {
    const [title, ...lines] = list.trim().split('\n');
    return { title, rows: lines.map((line) => line.trim().split('  ')) };
  });
}

test('on PGlite, the example finds the exact neighbours from few distances', async () => {
  const [, pruned, all] = await runExample();
  expect(all.rows).toHaveLength(5);
  expect(pruned.rows).toEqual(all.rows);
  expect(Number(/\d+/.exec(pruned.title)[0])).toBeLessThan(30);
});

test('on a server, it searches what embed wrote', async () => {
  const server = spawn(process.execPath, ['test/node/pgvector-server.js'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const listening = once(server.stdout, 'data');
    const lengths = { a: 3, b: 9, "c'; --": 4, d: 6 };
    const folder = scratch(
      Object.fromEntries(
        Object.entries(lengths).map(([name, x]) => [`in/${name}.edges`, `p q 1\nq r ${x}\n`]),
      ),
    );
    run(folder, 'embed in --out out');
    const url = `postgres://postgres@${String(await listening).trim()}/postgres`;
    const [{ rows }] = await runExample('--url', url, '--vectors', join(folder, 'out/vectors.csv'));

    expect(rows.map(([name]) => name)).toEqual(['a.edges', "c'; --.edges", 'd.edges', 'b.edges']);
    const [, a, b] = readCsv(folder, 'out/vectors.csv').map((row) => row.slice(1));
    const squared = a.reduce((sum, value, d) => sum + (value - b[d]) ** 2, 0);
    expect(rows[3][1]).toBe(squared.toPrecision(4));
  } finally {
    server.kill();
  }
});
