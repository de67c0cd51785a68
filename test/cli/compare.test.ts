import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch.js';
import { expectRefusal, parseCsv, readCsv, run } from './run.js';

const ring = (n) => Array.from({ length: n }, (_, i) => `${i} ${(i + 1) % n}\n`).join('');
const star = (n) => Array.from({ length: n }, (_, i) => `hub ${i}\n`).join('');
const family = (name, make) =>
  Object.fromEntries([4, 5, 6, 7, 8].map((n) => [`${name}/${name}${n}.edges`, make(n)]));

// The same three points on a line, in each way that a file can give them.
const folder = scratch({
  'line.csv': 'name,x,y\na,0,0\nb,0,1\nc,0,3\n',
  'line.tsv': '0\t1\t3\n1\t0\t2\n3\t2\t0\n',
  'line.edges': 'far mid 2\nmid near 1\n',
  'line.obj': 'v 0 0 0\nv 1 0 0\nv 3 0 0\n',
  'double.csv': 'x,y\n0,0\n0,2\n0,6\n',
  '=pair.edges': 'p q 2\n',
  'pairs.txt': '1 2\n2 3\n3 4\n',
  ...family('rings', ring),
  ...family('stars', star),
  'stars/index.tsv': 'not\ta shape\n',
});

test('every kind of file gives the same space', () => {
  const { json } = run(folder, 'compare line.csv line.tsv line.edges line.obj =pair.edges --json');
  // By hand, from the rows (0, 1, 3), (0, 1, 2) and (0, 2, 3), against (0, 2) twice.
  expect(json.distances[0]).toBeAllClose([0, 0, 0, 0, 2 * (5 / 9) - 8 / 27], 1e-12);
});

test('--robust ignores scale', () => {
  const between = (flags) =>
    parseCsv(run(folder, `compare line.csv double.csv${flags}`).stdout)[1][2];
  expect(between('')).toBeGreaterThan(0.5);
  expect(between(' --robust')).toBe(0);
});

test('folders are compared on several threads as on one', () => {
  const { json } = run(
    folder,
    'compare rings stars =pair.edges --distance aw --threads 2 --out out --json',
  );
  expect(
    run(folder, 'compare rings stars =pair.edges --distance aw --threads 1 --json').json.distances,
  ).toEqual(json.distances);
  const [header, ...rows] = readCsv(folder, 'out/distances.csv');
  expect(header.at(-1)).toBe("'=pair.edges");
  expect(rows.map((row) => row.slice(1))).toEqual(json.distances);
  const nearest = readCsv(folder, 'out/neighbours.csv').find(([name]) => name === 'stars8.edges');
  expect(nearest.slice(1, 3)).toEqual([1, 'stars7.edges']);
  expect(readFileSync(join(folder, 'out/report.html'), 'utf8')).toContain('data:image/png');
});

test('the two-sample test tells rings from stars, and not from themselves', () => {
  const { tests } = run(folder, 'compare rings stars --test --out test --json').json;
  expect(tests[0].pValue).toBeLessThan(0.02);
  const page = readFileSync(join(folder, 'test/report.html'), 'utf8');
  expect(/class="lead">(.*)/.exec(page)[1]).toMatch(/^rings and stars differ in degree/);
  expect(readCsv(folder, 'test/test.csv')[1]).toEqual(Object.values(tests[0]));
  expect(run(folder, 'compare stars stars --test --json').json.tests[0].pValue).toBe(1);
});

test.each([
  ['compare line.csv', 1, /only one shape/],
  ['compare rings stars pairs.txt --threads 2', 1, /pairs.txt: .*Set --kind to edges or points/],
  ['compare line.csv line.tsv --out line.csv', 1, /needs a folder/],
  ['compare line.csv line.tsv --epsilon 1', 2, /for --distance aw or gw/],
  ['compare line.csv line.edges --test', 1, /line.csv is not a graph/],
])('%s is refused', (line, code, message) => {
  expectRefusal(run(folder, line), code, message);
});

test('--version and --help', () => {
  expect(run(folder, '--version').stdout.trim()).toBe(
    JSON.parse(readFileSync('package.json', 'utf8')).version,
  );
  expect(run(folder, 'match --help')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Examples:'),
  });
});
