import { join } from 'node:path';
import { readTable } from 'tfjs-ot/node';
import { loadForFit } from '../../src/cli/tables/for-fit.js';
import { loadForTransform } from '../../src/cli/tables/for-transform.js';
import { prepareTable } from '../../src/cli/tables/prepare.js';
import { dispersions } from '../../src/cli/tables/top-features.js';
import { terminal } from '../../src/cli/terminal.js';
import { tenX, toRows } from '../formats/samples.js';
import { scratch } from '../support/scratch.js';

const folder = scratch({
  'genes.csv': 'id,p,q,r\nA,1,3,7\nB,0,15,0\n',
  'copies.csv': 'id,r,s,p\nA,1,2,3\nB,4,4,4\n',
  'later.csv': 'id,t\nZ,9\nB,3\nA,1\n',
  'turned.csv': 'id,B\nt,3\n',
  'cells.csv': 'id,AC-1,AA-1,AA-1.1\nage,30,0,50\n',
  'counts.csv':
    'id,a,b,c,d\nabundant,100,200,400,100\nmarker,0,0,0,12\nflat,1,NA,4,1\nnone,0,0,0,0\n',
  'negative.csv': 'id,a,b\nA,1,-1\n',
  'two.csv': '1,2\n3,4\n',
  'three.csv': '1,2,5\n3,4,6\n7,8,9\n',
  ...tenX,
});
const at = (...names) => names.map((name) => join(folder, name));
const note = jest.spyOn(terminal, 'note').mockImplementation(() => {});
jest.spyOn(terminal, 'progress').mockImplementation(() => {});

test('tables are stacked by sample name, and absent samples are missing', async () => {
  const { table } = await loadForFit(at('genes.csv', 'copies.csv'), {});
  expect(table.columnNames).toEqual(['p', 'q', 'r', 's']);
  expect(toRows(table)).toEqual([
    [1, 3, 7, NaN],
    [0, 15, 0, NaN],
    [3, NaN, 1, 2],
    [4, NaN, 4, 4],
  ]);
  expect(note).toHaveBeenCalledWith(expect.stringMatching(/genes.csv lacks 1 sample \('s'\)/));
});

test('tables that share no sample, or do not name them, are refused', async () => {
  await expect(loadForFit(at('genes.csv', 'later.csv'), {})).rejects.toThrow(/shares no sample/);
  await expect(loadForFit(at('two.csv', 'three.csv'), {})).rejects.toThrow(
    /does not name its samples/,
  );
});

test('the top features are those of highest variance after the logarithm', async () => {
  const { table } = await loadForFit(at('genes.csv'), { log: true, topFeatures: 1 });
  expect(table.rowNames).toEqual(['B']);
  expect(table.values).toBeAllClose([0, 4, 0], 1e-12);
});

test('dispersion passes over a feature that is only abundant', async () => {
  const topBy = 'dispersion';
  const top = async (flags, name = 'counts.csv') =>
    (await loadForFit(at(name), { topFeatures: 1, ...flags })).table.rowNames;
  expect(await top({})).toEqual(['abundant']);
  expect(await top({ topBy })).toEqual(['marker']);
  expect(await top({ topBy, log: true, normalize: 'depth' })).toEqual(['marker']);
  await expect(top({ topBy }, 'negative.csv')).rejects.toThrow('dispersion takes no negatives');
});

test("the dispersions are those of R's Poisson regression on each sample's total", async () => {
  const table = await readTable(at('counts.csv')[0]);
  // For each row x, with depth the column sums: fit <- glm(x ~ offset(log(depth)), family = poisson),
  // and then mean(pmin(residuals(fit, "pearson")^2, ifelse(fit$y > 0, 4, Inf))).
  const expected = [0.293711, 3.585575, 0.003505, 0];
  expect(dispersions(table)).toBeAllClose(expected, 1e-6);
  expect(dispersions(prepareTable('', table, { transpose: true }), true)).toBeAllClose(
    expected,
    1e-6,
  );
});

test('a sparse table stays sparse', async () => {
  const stacked = (await loadForFit(at('.', 'cells.csv'), { topFeatures: 2 })).table;
  expect(toRows(stacked)).toEqual([
    [4, 5, 0],
    [0, 30, 50],
  ]);
  expect(stacked.values).toHaveLength(4);
  const turned = (await loadForFit(at('.'), { transpose: true })).table;
  expect(toRows(turned)).toEqual([
    [1, 4],
    [0, 5],
    [3, 0],
  ]);
  expect(turned.values).toHaveLength(4);
});

describe('new samples', () => {
  const place = async (fitted, fitFlags, given, flags = {}) => {
    const { recipe } = await loadForFit(at(...fitted), fitFlags);
    return toRows((await loadForTransform(at(...given), flags, recipe)).table);
  };

  test('are matched by feature name and prepared alike', async () => {
    expect(await place(['genes.csv'], { log: true }, ['later.csv'])).toBeAllClose(
      [[1], [2]],
      1e-12,
    );
    expect(await place(['genes.csv'], {}, ['turned.csv'], { transpose: true })).toEqual([
      [NaN],
      [3],
    ]);
  });

  test('may come in batches', async () => {
    expect(await place(['genes.csv'], {}, ['later.csv', 'genes.csv'])).toEqual([
      [1, 1, 3, 7],
      [3, 0, 15, 0],
    ]);
    await expect(place(['genes.csv'], {}, ['genes.csv', 'copies.csv'])).rejects.toThrow(
      /both give 'A'/,
    );
  });

  test('follow the file name where feature names repeat', async () => {
    const rows = await place(['genes.csv', 'copies.csv'], {}, ['copies.csv']);
    expect(rows).toEqual([
      [NaN, NaN, NaN],
      [NaN, NaN, NaN],
      [1, 2, 3],
      [4, 4, 4],
    ]);
  });

  test('may include a table of which no feature was kept', async () => {
    const both = ['.', 'cells.csv'];
    expect(await place(both, { topFeatures: 1 }, both)).toEqual([[30, 0, 50]]);
  });

  test('are refused when their features cannot be told', async () => {
    await expect(place(['genes.csv'], {}, ['turned.csv'])).rejects.toThrow(
      /none of the model's.*--transpose/,
    );
    await expect(place(['two.csv'], {}, ['three.csv'])).rejects.toThrow(
      /has 3 where two.csv had 2/,
    );
  });
});
