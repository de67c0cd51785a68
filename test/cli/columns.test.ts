import { join } from 'node:path';
import { loadForFit } from '../../src/cli/tables/for-fit.js';
import { loadForTransform } from '../../src/cli/tables/for-transform.js';
import { terminal } from '../../src/cli/terminal.js';
import { toRows } from '../formats/samples.js';
import { scratch } from '../support/scratch.js';
import { run } from './run.js';

const salmon = (reads) =>
  `Name\tLength\tEffectiveLength\tTPM\tNumReads\ng\t900\t750\t7\t${reads}\nh\t400\t250\t3\t1\n`;
const folder = scratch({
  'liver.counts.txt': 'g\t5\nh\t15\n__no_feature\t900\n',
  'lung.counts.txt': 'h\t30\ng\t10\n__no_feature\t700\n',
  'liver/quant.sf': salmon(5),
  'lung/quant.sf': salmon(9),
  'gut.kreport': '90\t9\t9\tS\t562\tE. coli\n10\t1\t1\tS\t1280\tS. aureus\n',
  'skin.kreport': '100\t4\t4\tS\t1280\tS. aureus\n',
  'coded.csv': 'code,batch,p,q\n70,1,5,9\n46,2,1,3\n',
  'coded-later.csv': 'code,r\n46,2\n70,8\n',
  'indexed.csv': ',gene,p,q\n1,g,5,9\n2,h,1,3\n',
  'reordered.csv': ',gene,p,q\n1,h,1,3\n2,g,5,9\n',
  'batch.csv': 'gene,r,s\ng,5,9\nh,1,3\n',
  'timed.csv': 'a,b,when\n0.5,0,7\n1,2,30\n',
  'plain.csv': 'a,b\n0.5,0\n1,2\n',
});
const at = (...names) => names.map((name) => join(folder, name));
const note = jest.spyOn(terminal, 'note').mockImplementation(() => {});
jest.spyOn(terminal, 'progress').mockImplementation(() => {});

test.each([
  [
    ['liver.counts.txt', 'lung.counts.txt'],
    ['liver', 'lung'],
    [
      [5, 10],
      [15, 30],
    ],
  ],
  [
    ['liver/quant.sf', 'lung/quant.sf'],
    ['liver', 'lung'],
    [
      [5, 9],
      [1, 1],
    ],
  ],
  [
    ['gut.kreport', 'skin.kreport'],
    ['gut', 'skin'],
    [
      [9, 0],
      [1, 4],
    ],
  ],
])('%j are joined side by side, in a fit and after it', async (names, samples, rows) => {
  const { table, recipe } = await loadForFit(at(...names), {});
  const placed = (await loadForTransform(at(...names), {}, recipe)).table;
  for (const joined of [table, placed]) {
    expect(joined.columnNames).toEqual(samples);
    expect(toRows(joined)).toEqual(rows);
  }
});

test('joined files are prepared as one table, and share their notes', async () => {
  const { table } = await loadForFit(at('liver.counts.txt', 'lung.counts.txt'), {
    normalize: 'depth',
  });
  expect(table.values).toBeAllClose([10, 10, 30, 30], 1e-12);
  expect(note).toHaveBeenCalledWith(expect.stringMatching(/and 1 more file: .*'__no_feature'/));
});

test('a taxon that a new report lacks is zero', async () => {
  const { recipe } = await loadForFit(at('gut.kreport', 'skin.kreport'), {});
  expect(toRows((await loadForTransform(at('skin.kreport'), {}, recipe)).table)).toEqual([
    [0],
    [4],
  ]);
});

test('a column that the fit dropped by its number may be a sample later', async () => {
  const { recipe } = await loadForFit(at('batch.csv'), { dropColumns: ['2'] });
  expect((await loadForTransform(at('batch.csv'), {}, recipe)).table.columnNames).toEqual([
    'r',
    's',
  ]);
  expect(note).toHaveBeenCalledWith(expect.stringMatching(/--drop-columns 2 is not repeated/));
});

test('batches of the same features are not simply told to turn', async () => {
  await expect(loadForFit(at('indexed.csv', 'batch.csv'), {})).rejects.toThrow(/join the files/);
});

test('transform repeats the columns of the fit, where a file has them', async () => {
  const fit = await loadForFit(at('coded.csv'), { nameColumn: 'code', dropColumns: ['batch'] });
  const recipe = JSON.parse(JSON.stringify(fit.recipe));
  const place = async (name, flags = {}) => (await loadForTransform(at(name), flags, recipe)).table;
  expect((await place('coded.csv')).columnNames).toEqual(['p', 'q']);
  expect(toRows(await place('coded-later.csv'))).toEqual([[8], [2]]);
  expect((await place('coded.csv', { keepColumns: ['batch'] })).shape).toEqual([2, 3]);
  await expect(place('coded.csv', { dropColumns: ['bacth'] })).rejects.toThrow(/no column 'bacth'/);
});

test('rows are matched by name, or by number for a model that an earlier release fitted so', async () => {
  const { table, recipe } = await loadForFit(at('indexed.csv'), {});
  expect((await loadForTransform(at('reordered.csv'), {}, recipe)).table.values).toEqual(
    table.values,
  );
  const tables = [{ name: 'indexed.csv', features: ['1', '2'], rows: 2 }];
  const earlier = { version: 1, log: false, transpose: false, tables };
  expect((await loadForTransform(at('indexed.csv'), {}, earlier)).table.values).toEqual(
    table.values,
  );
  expect(note).toHaveBeenCalledWith(expect.stringMatching(/features are row numbers/));
});

test('compare drops a column from the files that have it', () => {
  const { json } = run(folder, 'compare timed.csv plain.csv --drop-columns when --json');
  expect(json.distances[0][1]).toBe(0);
  expect(json.notes.join()).toMatch(/plain.csv: there is no column 'when' for --drop-columns/);
});
