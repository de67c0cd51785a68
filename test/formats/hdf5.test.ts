import { gunzipSync } from 'node:zlib';
import { isSparse, parseGraphsAsync, parseShapesAsync, parseTableAsync } from 'tfjs-ot/formats';
import { fixture, rowsOf, withNotes } from './fixtures.js';
import { filesOf } from './samples.js';

const COUNTS = [
  [1, 0, 2, 0],
  [0, 0, 3, 4],
  [5, 6, 0, 7],
];
const DOUBLED = COUNTS.map((row) => row.map((count) => 2 * count));
const NAMES = { rowNames: ['TP53', 'MYC', 'β2M'], columnNames: ['c1', 'c2', 'c3', 'c4'] };
const read = (name, options) => parseTableAsync(fixture(`${name}.gz`), options);

test.each([
  ['dense', false],
  ['csr', true],
  ['csc', true],
  ['indexes', true],
  ['0.6', true],
  ['0.7', false],
])('%s.h5ad has genes in rows', async (name, sparse) => {
  const table = await read(`${name}.h5ad`);
  expect(rowsOf(table)).toEqual(COUNTS);
  expect(table).toMatchObject(NAMES);
  expect(isSparse(table)).toBe(sparse);
});

test('stored zeros, repeats and order make no difference', async () => {
  expect(await read('untidy.h5ad')).toEqual(await read('csr.h5ad'));
});

test('a scaled X is read with a note of where the counts are', async () => {
  const { result, notes } = await withNotes(parseTableAsync, fixture('scaled.h5ad.gz'));
  expect(rowsOf(result)).toEqual(COUNTS.slice(0, 2).map((row) => row.map((count) => count - 2.5)));
  expect(notes).toMatch(/X was read, and is scaled.* set the option `layer` to 'raw'/);
});

test('the option `layer` reads raw, which has genes of its own, or a layer', async () => {
  const raw = await read('scaled.h5ad', { layer: 'raw' });
  expect([rowsOf(raw), raw.rowNames]).toEqual([COUNTS, NAMES.rowNames]);
  expect(rowsOf(await read('scaled.h5ad', { layer: 'log' }))[1][2]).toBeCloseTo(Math.log(4), 12);
  expect(rowsOf(await read('0.6.h5ad', { layer: 'raw' }))).toEqual(DOUBLED);
  await expect(read('scaled.h5ad', { layer: 'counts' })).rejects.toThrow(
    /one of 'X', 'log', 'raw'/,
  );
});

test('the option `nameColumn` names the genes by a column of var', async () => {
  expect((await read('scaled.h5ad', { nameColumn: 'symbol' })).rowNames).toEqual(['p53', 'Myc']);
  await expect(read('0.6.h5ad', { nameColumn: 'symbol' })).rejects.toThrow(/are 'index', 'n'/);
});

test.each(['v2.h5', 'v3.h5'])('%s is the table of its 10x folder', async (name) => {
  const entries = COUNTS.flatMap((row, i) => row.map((count, j) => `${i + 1} ${j + 1} ${count}\n`));
  const folder = filesOf({
    'matrix.mtx': `%%MatrixMarket matrix coordinate integer general\n3 4 12\n${entries.join('')}`,
    'features.tsv': 'E1\tTP53\nE2\tMYC\nE3\tTP53\n',
    'barcodes.tsv': 'c1\nc2\nc3\nc4\n',
  });
  expect(await read(name)).toEqual(await parseTableAsync(folder));
});

test.each(['csr.h5ad', 'v3.h5'])(
  'the option `dropColumns` leaves cells out of %s',
  async (name) => {
    expect(rowsOf(await read(name, { dropColumns: ['c1'] }))).toEqual(
      COUNTS.map((row) => row.slice(1)),
    );
  },
);

test('of two genomes, one must be chosen', async () => {
  await expect(read('genomes.h5')).rejects.toThrow(/`layer` to one of 'hg19', 'mm10'/);
  expect(rowsOf(await read('genomes.h5', { layer: 'mm10' }))).toEqual(DOUBLED);
});

test.each([
  ['lzf.h5ad', /compressed with lzf. Save it again with gzip/],
  ['huge.h5ad', /30,000,000,000 entries are more than the limit/],
  ['stray.h5ad', /the indices of X do not fit it/],
  ['cells.loom', /this is a loom file/],
])('%s is refused', async (name, message) => {
  await expect(read(name)).rejects.toThrow(message);
});

test('a file that is cut short is refused, and those read at the same time are whole', async () => {
  const bytes = gunzipSync(fixture('csr.h5ad.gz').bytes);
  const cut = (length) => parseTableAsync({ name: 'a.h5ad', bytes: bytes.subarray(0, length) });
  const outcomes = await Promise.allSettled([8, 3000, bytes.length - 1, bytes.length].map(cut));
  expect(rowsOf(outcomes.pop().value)).toEqual(COUNTS);
  for (const { reason } of outcomes) expect(reason.message).toMatch(/^a.h5ad: .*cut short/);
});

test('a dense matrix is points, and no graph', async () => {
  const [{ points }] = await parseShapesAsync(fixture('dense.h5ad.gz'));
  expect(rowsOf(points)).toEqual(COUNTS);
  await expect(parseGraphsAsync(fixture('dense.h5ad.gz'))).rejects.toThrow(
    /where a graph is needed/,
  );
});
