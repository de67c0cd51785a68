import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';

import { scratch } from '../support/scratch.js';
import { expectRefusal, MAIN, parseCsv, readCsv, run } from './run.js';

// A table of rank 2, with names that a page or a spreadsheet could take for code.
const features = [
  '<img src=x onerror=alert(1)>',
  '=1+1',
  ...Array.from({ length: 18 }, (_, i) => `g${i}`),
];
const samples = ['@SUM(A1)', '</svg><script>', ...Array.from({ length: 14 }, (_, j) => `s${j}`)];
const x = features.map((_, i) =>
  samples.map((_, j) => (i % 5) * (1 + (j % 4)) + ((i * 3) % 7) * (j % 3)),
);
const toCsv = (rows) => [['id', ...samples], ...rows].join('\n');
const named = x.map((row, i) => [features[i], ...row]);
/** Counts that simply add up, whose last sample is `times` as deep as it would be. */
const deep = (times) =>
  features.map((name, i) => [
    name,
    ...samples.map((_, j) => (20 + 3 * i + ((i * j) % 3)) * (j === 15 ? times : 1)),
  ]);
const folder = scratch({
  'x.csv': toCsv(named),
  'reversed.csv': toCsv(named.toReversed()),
  'negative.csv': 'id,a,b,c\ng1,1,2,0\n\ng2,3,-4,1\ng3,1,1,5\n',
  'gap.csv': toCsv(named)
    .replace(/\n/, ',empty\n')
    .replace(/\d(?=\n|$)/g, '$&,'),
  'deep.csv': toCsv(deep(100)),
  'shallow.csv': toCsv(deep(1)),
  'tiny.csv': 'id,a\ng,1\n',
  'taken/report.html': 'mine',
});

describe('a fit of several ranks', () => {
  let result;
  beforeAll(
    () => (result = run(folder, 'factorize x.csv --model nmf --rank 1,2 --out nmf --json')),
  );

  test('keeps the rank of lowest held-out loss, quietly', () => {
    expect(result.stderr).toBe('');
    expect(result.json).toMatchObject({ model: 'nmf', rank: 2, features: 20, samples: 16 });
    expect(readdirSync(join(folder, 'nmf'))).toEqual([
      'features.csv',
      'model',
      'report.html',
      'samples.csv',
    ]);
  });

  test('writes factors whose product has the loss that it prints', () => {
    const [u, v] = ['features.csv', 'samples.csv'].map((name) =>
      readCsv(folder, 'nmf', name).slice(1),
    );
    const y = u.map(([, a, b]) => v.map(([, c, d]) => a * c + b * d));
    expect(y).toBeAllClose(x, 0.3, 0.05);
    const loss = x
      .flat()
      .reduce(
        (sum, value, k) =>
          sum + (value && value * Math.log(value / y.flat()[k])) - value + y.flat()[k],
        0,
      );
    expect(result.json.loss).toBeAllClose(loss, 2e-3, 1e-3);
  });

  test('keeps names as text', () => {
    expect(readCsv(folder, 'nmf/features.csv')[2][0]).toBe("'=1+1");
    expect(readCsv(folder, 'nmf/samples.csv')[1][0]).toBe("'@SUM(A1)");
    const page = readFileSync(join(folder, 'nmf/report.html'), 'utf8');
    expect(page).not.toMatch(/<script|<img|(src|href)="(?!data:)|NaN|undefined/);
    expect(page).toContain('&#60;/svg&#62;&#60;script&#62;');
  });

  test('transform puts the same samples in the same place', () => {
    const placed = parseCsv(run(folder, 'transform nmf reversed.csv').stdout);
    const fitted = readCsv(folder, 'nmf/samples.csv');
    expect(placed.map(([name]) => name)).toEqual(fitted.map(([name]) => name));
    const [got, want] = [placed, fitted].map((rows) => rows.slice(1).map((row) => row.slice(1)));
    expect(got).toBeAllClose(want, 0.02 * Math.max(...want.flat()));
  });
});

test('QMF is set beside NMF, and a seed repeats it on another backend', () => {
  const line =
    'factorize negative.csv --rank 1 --loss frobenius --epochs 3 --validation-fraction 0.3 --out qmf --json';
  const { fits } = run(folder, line).json;
  expect(fits.map(({ model }) => model)).toEqual(['nmf', 'qmf']);
  expect(readFileSync(join(folder, 'qmf/report.html'), 'utf8')).toMatch(
    /Training entries.*Held-out entries.*Samples.*Top features.*Quantile functions/s,
  );
  expect(run(folder, `${line} --force --backend wasm`).json.fits).toEqual(fits);
});

describe('with one sample far deeper than the rest', () => {
  test('QMF is saved with a warning, which comes first', () => {
    const { stdout } = run(folder, 'factorize deep.csv --rank 1 --out deep');
    expect(stdout).toMatch(/^NMF suits this table better.*--model nmf --rank 1.*--normalize depth/);
    const page = readFileSync(join(folder, 'deep/report.html'), 'utf8');
    expect(/class="lead">(.*)/.exec(page)[1]).toMatch(/^NMF suits/);
  });

  test('--model auto saves NMF, at a rank of its own', () => {
    const { json } = run(folder, 'factorize deep.csv --model auto --out auto --json');
    const page = readFileSync(join(folder, 'auto/report.html'), 'utf8');
    expect(Number(/its loss is (\S+) times that of QMF/.exec(page)[1])).toBeGreaterThan(0);
    expect([json.model, json.warning, json.shares.length]).toEqual(['nmf', undefined, json.rank]);
  });

  test('transform repeats --normalize depth', () => {
    run(folder, 'factorize deep.csv --normalize depth --log --rank 2 --epochs 1 --out equal');
    const [asFitted, shallow] = ['deep.csv', 'shallow.csv'].map(
      (name) => run(folder, `transform equal ${name} --json`).json.factors,
    );
    expect(shallow).toBeAllClose(asFitted, 1e-5);
    const saved = readCsv(folder, 'equal/samples.csv')
      .slice(1)
      .map((row) => row.slice(1));
    expect(asFitted).toBeAllClose(saved, 1e-4, 0.05);
  });
});

test('--patience keeps a start that no epoch beats', () => {
  const table = resolve('data/tcga-acc/expression.tsv');
  const line = `factorize ${table} --rank 20 --learning-rate 0.5 --patience 1 --out start --force --json`;
  run(folder, line);
  expect(readFileSync(join(folder, 'start/report.html'), 'utf8')).toContain('curve is one point');
});

test('a table too small to hold anything out is still fitted', () => {
  const { json } = run(
    folder,
    'factorize tiny.csv --rank 1 --validation-fraction 0.001 --out tiny --json',
  );
  expect(json.notes).toEqual([expect.stringContaining('no trial')]);
  expect(json.fits.map(({ model }) => model)).toEqual(['nmf', 'qmf']);
});

test('Ctrl-C saves the model so far', async () => {
  const args = 'factorize gap.csv --rank 2 --epochs 100000000 --out stopped'.split(' ');
  const child = spawn(process.execPath, [MAIN, ...args], { cwd: folder });
  // The note on the empty sample comes just before the fit.
  await once(child.stderr, 'data');
  await setTimeout(700);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([130, null]);
  expect(readFileSync(join(folder, 'stopped/report.html'), 'utf8')).toContain('Interrupted');
  expect(run(folder, 'transform stopped/model x.csv --json').json.factors).toHaveLength(16);
});

test('a model that version 1 of the recipe describes still places samples', () => {
  const saved = resolve('test/fixtures/command-1');
  const rows = parseCsv(run(saved, 'transform model table.csv').stdout);
  const [got, want] = [rows, readCsv(saved, 'samples.csv')].map((all) =>
    all.slice(1).map((row) => row.slice(1)),
  );
  // A factor that is zero comes out as whatever tiny number the solver stopped at.
  expect(got).toBeAllClose(want, 1e-6, 1e-3);
});

test.each([
  ['factorize x.csv --model auto --validation-fraction 0 --out new', 2, /auto needs held-out/],
  ['factorize negative.csv --loss frobenius --normalize depth --out new', 1, /depth takes no neg/],
  ['factorize x.csv --rank 2,x --out new', 2, /must be an integer/],
  ['factorize x.csv --rank 2 --model nmf --epsilon 1 --out new', 2, /nmf has no --epsilon/],
  ['factorize nothing.csv --rank 2 --out new', 1, /nothing.csv: no such file/],
  [
    'factorize negative.csv --rank 2 --out new',
    1,
    /line 4: row 'g2' has -4 in column 'b'.*--loss frobenius/,
  ],
  ['factorize x.csv --rank 17 --out new', 1, /at most 16/],
  ['factorize x.csv --rank 2 --out taken', 1, /report.html exists.*--force/],
  ['transform taken x.csv', 1, /no model in taken/],
])('%s is refused', (line, code, message) => {
  expectRefusal(run(folder, line), code, message);
  expect(existsSync(join(folder, 'new'))).toBe(false);
  expect(readFileSync(join(folder, 'taken/report.html'), 'utf8')).toBe('mine');
});

test('if the model cannot be replaced, no other output is', () => {
  const folder = scratch({
    'table.csv': 'gene,a,b,c\nx,1,2,3\ny,2,4,7\nz,5,1,1\n',
    'out/features.csv': 'old',
    'out/model/model.json/blocker': '',
  });
  const line = 'factorize table.csv --model nmf --rank 1 --validation-fraction 0 --out out --force';
  const { status, stderr } = run(folder, line);
  expect(stderr).toMatch(/error: cannot write out.model.model\.json: .* No file was changed/);
  expect(status).toBe(1);
  expect(readdirSync(join(folder, 'out'))).toEqual(['features.csv', 'model']);
  expect(readdirSync(join(folder, 'out/model'))).toEqual(['model.json']);
  expect(readFileSync(join(folder, 'out/features.csv'), 'utf8')).toBe('old');
});

test('a trial that serves as the rehearsal gives the model that the library fits', async () => {
  const { json } = run(folder, 'factorize x.csv --rank 2 --threads 2 --out same --json');
  const { QMF } = await import('tfjs-ot');
  const model = new QMF({ rank: 2 });
  await model.fit(x);
  expect(json.loss).toBeAllClose(x.flat().length * (await model.evaluate(x)), 0, 1e-6);
});
