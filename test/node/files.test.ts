import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { readGraphs, readMesh, readTable } from 'tfjs-ot/node';
import { writeAtomically } from '../../src/node/atomic-write.js';
import { meshes, tenX, tu } from '../formats/samples.js';
import { scratch } from '../support/scratch.js';

const prefixed = (prefix) =>
  Object.fromEntries(
    Object.entries(tenX).map(([name, text]) => [`${prefix}${name}.gz`, gzipSync(text)]),
  );

test('a 10x folder is read by its own name or by its matrix', async () => {
  const folder = scratch({ ...prefixed(''), 'notes.txt': 'x', '._matrix.mtx.gz': 'x' });
  for (const path of [folder, join(folder, 'matrix.mtx.gz')]) {
    expect((await readTable(path)).rowNames).toEqual(['TP53', 'MYC']);
  }
});

test('runs that share a folder are told apart by their prefix', async () => {
  const folder = scratch({
    ...prefixed('a_'),
    ...prefixed('b_'),
    'b_barcodes.tsv.gz': 'x\ny\nz\n',
  });
  expect((await readTable(join(folder, 'b_matrix.mtx.gz'))).columnNames).toEqual(['x', 'y', 'z']);
  await expect(readTable(folder)).rejects.toThrow(/b_matrix.mtx lies beside it/);
});

test('meshes and graphs are read from paths and URLs', async () => {
  const folder = scratch({ ...tu, 'a.off': meshes['a.off'] });
  expect(await readGraphs(folder)).toHaveLength(2);
  expect((await readMesh(pathToFileURL(join(folder, 'a.off')))).vertices).toHaveLength(15);
  await expect(readTable(folder)).rejects.toThrow(/this is a folder/);
});

test('the bundled tables read whole', async () => {
  const { shape, values } = await readTable('data/tcga-acc/mirna.tsv');
  expect(shape).toEqual([471, 79]);
  expect(values.subarray(0, 2)).toBeAllClose([76213, 45441], 0);
});

test('a failure while writing changes no file and leaves none behind', () => {
  const folder = scratch({ a: 'old' });
  function* failing() {
    yield 'half';
    throw new Error('disk full');
  }
  const write = (second) =>
    writeAtomically([
      [join(folder, 'a'), 'new'],
      [join(folder, 'b'), second],
    ]);
  const contents = () =>
    readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(() => write(failing())).toThrow('disk full');
  expect(contents()).toEqual(['old']);
  write(['in ', 'pieces']);
  expect(contents()).toEqual(['new', 'in pieces']);
});

test.each([0, 1, 2])('if file %i cannot be replaced, none is, and the error names it', (index) => {
  const folder = scratch({ 'old.csv': 'old', 'blocked.csv/x': '' });
  const names = ['old.csv', 'new/model/new.json'];
  names.splice(index, 0, 'blocked.csv');
  const write = () => writeAtomically(names.map((name) => [join(folder, name), 'new']));
  expect(write).toThrow(`cannot write ${join(folder, 'blocked.csv')}: `);
  expect(readdirSync(folder)).toEqual(['blocked.csv', 'old.csv']);
  expect(readFileSync(join(folder, 'old.csv'), 'utf8')).toBe('old');
});
